// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/ep_prior.h"
#include "detect/linear.h"
#include "waveform/constellation.h"

namespace gr::otfs_fading {

/// Expectation propagation: LMMSE in time alternates with symbol-wise denoising on the grid, and
/// each passes on only what the other did not tell it.
class EpEqualizer final : public Equalizer {
public:
    EpEqualizer(const Layout& layout, Constellation constellation, int rounds, float damping);

    void check(const std::vector<int>& delays) const override { d_lmmse.check(delays); }
    void equalize(const Observation& seen, Complex* estimates, float* variances) override;

private:
    Lmmse d_lmmse;
    Constellation d_constellation;
    int d_rounds;
    float d_damping;
    EpPrior d_prior;
    Buffer<Complex> d_means;
    Buffer<float> d_spreads;
};

} // namespace gr::otfs_fading
