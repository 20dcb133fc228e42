// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/model.h"
#include "channel/random.h"

namespace gr::otfs_fading {

/// A CN(0, 1) process with a jakes, gaussian or flat Doppler power spectrum. White noise is
/// shaped at a low rate, and a cubic B-spline runs through it. Unlike a sum of sinusoids it is
/// exactly Gaussian and never repeats; and any part of it can be had without the part before.
class DopplerProcess {
public:
    /// Knots in one cycle of the bandwidth. The spline's images stay below −65 dB.
    static constexpr int knots_per_cycle = 8;

    DopplerProcess(FadingKind spectrum, std::uint64_t key);

    /// Samples it, times `size`, at `position` knots and every `step` after. It may overrun by a
    /// vector.
    void sample(double position, double step, int count, float size, float* re, float* im);

private:
    /// Makes the four knots from `first` on available.
    void cover(std::int64_t first);

    const std::vector<float>* d_shape;
    std::uint64_t d_key;
    std::int64_t d_first = 0;
    bool d_filled = false;
    Planes d_white;
    Planes d_knots;
};

} // namespace gr::otfs_fading
