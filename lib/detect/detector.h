// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/doubt.h"
#include "detect/methods.h"
#include "waveform/constellation.h"
#include "waveform/transforms.h"

namespace gr::otfs_fading {

/// Detects one frame at a time by any method: run it, then read the results that you need.
/// A frame that holds NaN or Inf, or whose channel is all zeros, is erased: its results are zero.
class Detector {
public:
    Detector(const Layout& layout, const DetectorOptions& options);

    const Layout& layout() const { return d_layout; }
    int bits() const { return d_layout.data_size() * d_constellation.bits(); }

    /// Refuses delays that this frame and method cannot take.
    void check(const std::vector<int>& delays) const;

    /// Returns false if the frame is erased.
    bool run(const Complex* grid, const Taps& taps, float noise_var);
    /// The same from M·N time samples.
    bool run_on_samples(const Complex* received, const Taps& taps, float noise_var);

    /// Grids, with zero in the bins that carry no data.
    void symbols(Complex* grid) const;
    void equalized(Complex* grid) const;
    /// bits() values.
    void llr(float* out) const;
    /// Writes the mean of the M·N sent samples, pilots included. The frame must not be erased.
    Doubt expected_samples(Complex* samples);

private:
    /// Fills d_taps with the taps that carry power, one for each delay. Returns their power.
    float tidy(const Taps& taps);
    void cancel_pilots();
    bool detect(const Taps& taps, float noise_var, float power);
    /// Calls write(estimates, count, bins) for each run of data, and clears the other bins.
    template <class Write>
    void spread_out(Complex* grid, Write write) const;

    Layout d_layout;
    Constellation d_constellation;
    GridTransform d_transform;
    std::unique_ptr<Equalizer> d_equalizer;
    Buffer<Complex> d_pilots;
    std::vector<std::pair<int, int>> d_pilot_spans;
    Taps d_taps;
    std::vector<int> d_order;
    Buffer<Complex> d_merged;
    Buffer<Complex> d_received;
    Buffer<Complex> d_estimates;
    Buffer<float> d_variances;
    Buffer<Complex> d_decided;
    Buffer<float> d_spreads;
    float d_noise_var = 0;
    bool d_erased = true;
};

} // namespace gr::otfs_fading
