// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/taps.h"

namespace gr::otfs_fading {

/// One frame as an equaliser sees it. All values are finite.
struct Observation {
    /// M·N time samples, without prefixes and with the pilots' contribution taken out.
    const Complex* received;
    /// Distinct, rising delays within the guard. There is at least one.
    const Taps& taps;
    /// Positive, and at least Observation::noise_floor times the gain.
    float noise_var;
    /// The channel's mean power, Σ_i mean|taps[i]|². Positive.
    float gain;

    /// Single precision cannot use a higher SNR than 60 dB.
    static constexpr float noise_floor = 1e-6F;
};

/// A detection method. Decisions and LLRs are derived from its output by Detector.
class Equalizer {
public:
    Equalizer() = default;
    Equalizer(const Equalizer&) = delete;
    Equalizer& operator=(const Equalizer&) = delete;
    virtual ~Equalizer() = default;

    /// Refuses delays, in any order, that the method cannot take. A running block cannot throw.
    virtual void check(const std::vector<int>& /*delays*/) const {}

    /// For each data bin, in the layout's order: an unbiased estimate and its error variance.
    /// Both arrays may be overrun by a vector.
    virtual void equalize(const Observation& seen, Complex* estimates, float* variances) = 0;
};

} // namespace gr::otfs_fading
