// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/types.h"

namespace gr::otfs_fading {

/// Element n, for any integer n, of the Zadoff-Chu sequence e^{jπ·n·(n + length mod 2)/length}.
/// It has unit magnitude, as has its DFT, and is orthogonal to its cyclic shifts.
inline Complex zadoff_chu(int n, int length)
{
    const long index = wrap(n, length);
    return phasor(double(index * (index + length % 2)) / (2.0 * length));
}

} // namespace gr::otfs_fading
