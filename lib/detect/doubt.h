// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::otfs_fading {

/// What a detector has left uncertain in a frame, with Σ the covariance of its symbols.
struct Doubt {
    /// tr Σ
    float sent;
    /// tr HΣHᴴ. It is less than the gain times tr Σ, as doubt gathers where the channel is weak.
    float received;
};

} // namespace gr::otfs_fading
