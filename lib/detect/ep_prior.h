// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/types.h"

#include <gnuradio/otfs_fading/layout.h>

namespace gr::otfs_fading {

/// The Gaussian prior that ep's denoiser hands to its linear half. Its variance is pooled, over
/// the frame or over each delay bin, since the DFT between the two halves averages it anyway.
class EpPrior {
public:
    EpPrior(const Layout& layout, bool by_delay_bin);

    /// Zero means and unit variance.
    void reset();

    /// Works out what the posterior's `spreads` add to estimates with these `variances`. Returns
    /// the mean spread. No variance will fall below `least`.
    float weigh(const float* spreads, const float* variances, float least);
    /// The mean distance of the variance from where weigh() would put it.
    float change() const { return d_change; }
    /// Goes the share `step` of the way to what the posterior's `means` add to the `estimates`.
    void move(float step, const Complex* means, const Complex* estimates);

    const Complex* means() const { return d_means.data(); }
    float mean_variance() const { return d_mean_variance; }
    /// For each delay bin, or null if one serves the frame.
    const float* bin_variances() const { return d_rows.empty() ? nullptr : d_variances.data(); }

private:
    /// Data symbols that lie side by side in a row of the grid.
    struct Stretch {
        int first;
        int delay_bin;
        int length;
    };

    void pool_by_bin(const float* spreads, const float* variances, float spread, float slope);

    Buffer<Complex> d_means;
    std::vector<Stretch> d_rows;
    // For each pool: its share of the data, its variance now and to come, and ∂mean/∂estimate.
    std::vector<float> d_weights;
    std::vector<float> d_variances;
    std::vector<float> d_targets;
    std::vector<float> d_slopes;
    float d_mean_variance = 1;
    float d_change = 0;
};

} // namespace gr::otfs_fading
