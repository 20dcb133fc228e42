// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::otfs_fading {

/// One path: √power·e^{j·phase}·γ[q]·e^{j2π(doppler·t + rate·t²/2)}·s[q − delay], where t is the
/// time of sample q − delay.
struct Path {
    /// In samples. It may be fractional.
    double delay = 0;
    /// Linear.
    double power = 1;
    double doppler_hz = 0;
    double doppler_rate_hz_s = 0;
    /// The ratio of steady to fading power, linear. Infinity gives a pure line of sight.
    double k_factor = 0;
    double phase_rad = 0;
};

/// The process γ, of unit power, that multiplies each path.
struct Fading {
    /// none, static, block, rayleigh, rician, jakes, gaussian, flat or supplied.
    std::string kind = "none";
    /// rician: the mean μ. The variance is 1 − μ².
    double mean = 0.8;
    /// jakes and flat: the highest frequency. gaussian: twice the standard deviation.
    double bandwidth_hz = 0;
    /// One γ for all paths.
    bool common = false;
    /// γ acts before the delay, as γ[q − delay], with the delay rounded to a sample.
    bool before_delay = false;
    /// supplied: one trace for all paths or one for each, repeated, and used at its own level.
    std::vector<std::vector<std::complex<float>>> traces;
    /// The rate of the traces, which are interpolated linearly. 0 is the sample rate.
    double trace_rate_hz = 0;
};

struct ChannelModel {
    double sample_rate = 1;
    std::vector<Path> paths = {Path()};
    Fading fading;

    /// Samples between the draws of static fading and of random paths. 0 draws once.
    std::int64_t frame_length = 0;
    /// Samples between the draws of block fading.
    std::int64_t slot_length = 0;
    /// Samples of a frame before its first slot. Doppler phase counts from there.
    std::int64_t slot_offset = 0;

    /// If not negative, each frame gives the paths distinct delays from 0 up to this.
    int random_max_delay = -1;
    /// How each frame draws a further Doppler shift for the paths that fade: none; cosine,
    /// max_doppler_hz·cos θ; or index, max_doppler_hz·i/doppler_steps with i in 0..steps−1.
    std::string random_doppler = "none";
    double max_doppler_hz = 0;
    int doppler_steps = 1;

    /// The length of the filter for fractional delays, even. If any delay is fractional, all
    /// paths come delay_taps/2 − 1 samples late.
    int delay_taps = 16;
    /// Scales that filter to unit energy instead of unit gain. A signal at one sample per symbol
    /// fills the band, and keeps its power only so.
    bool full_band = false;

    /// If positive, M of a slot-cp frame whose pulse is taken as ideal: Doppler phase stands still
    /// within a slot. No real pulse does this.
    int ideal_delay_bins = 0;
    /// The index of the first sample, to take up a stream in its middle.
    std::int64_t start_sample = 0;

    /// Throws std::invalid_argument, naming the member, if the model is not valid.
    void check() const;
    /// The samples by which every path is later than its delay.
    int filter_delay() const;
    /// The whole-sample delays that the paths can occupy, rising.
    std::vector<int> tap_delays() const;
};

} // namespace gr::otfs_fading
