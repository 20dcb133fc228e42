// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Straight lines through knots that lie `spacing` samples apart, seen from sample `start` on.

#include "core/types.h"

namespace gr::otfs_fading {

void draw_lines(const Complex* knots, int spacing, int start, int count, Complex* out);

/// The adjoint: adds each sample to its two knots. It may read a vector past the samples' end.
void gather_lines(const Complex* samples, int spacing, int start, int count, Complex* knots);

} // namespace gr::otfs_fading
