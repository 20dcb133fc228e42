// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/taps.h"

namespace gr::otfs_fading {

/// What an estimator has found. With no taps, the frame held nothing usable.
struct ChannelEstimate {
    /// The active taps only. The estimator owns their memory.
    Taps taps;
    /// The taps' total mean power.
    float gain = 0;
    float noise_var = 0;
    /// The expected power of the taps' error, which a detector sees as more noise.
    float error_var = 0;
    double bandwidth_hz = 0;

    float total_noise_var() const { return noise_var + error_var; }
    void clear()
    {
        taps.clear();
        gain = noise_var = error_var = 0;
        bandwidth_hz = 0;
    }
};

} // namespace gr::otfs_fading
