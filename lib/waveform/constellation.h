// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/types.h"

#include <cstdint>
#include <string>

namespace gr::otfs_fading {

/// Gray-coded BPSK or square QAM of unit mean energy. Even bits set the real part and odd bits
/// the imaginary, as in 3GPP TS 38.211 section 5.1; BPSK is real. Bit 0 gives the positive side.
/// Soft inputs are unbiased estimates, each with the variance of its complex Gaussian error.
class Constellation {
public:
    static constexpr int max_levels = 16;
    static std::vector<std::string> names() { return {"bpsk", "qpsk", "16qam", "64qam", "256qam"}; }

    explicit Constellation(const std::string& name);

    int bits() const { return d_bits; }
    /// The points, indexed by their bits with the first bit highest.
    const std::vector<Complex>& points() const { return d_points; }
    /// The amplitudes of one axis, indexed likewise.
    const std::vector<float>& levels() const { return d_levels; }

    /// One bit per byte in, `count` symbols out.
    void map(const std::uint8_t* bits, Complex* symbols, int count) const;
    /// The nearest points.
    void decide(const Complex* estimates, Complex* symbols, int count) const;
    /// Exact log P(0)/P(1), bits() for each symbol.
    void demap(const Complex* estimates, const float* variances, float* llr, int count) const;
    /// Mean and variance of each symbol given its estimate. The outputs may be the inputs.
    void posterior(const Complex* estimates, const float* variances, Complex* means, float* spreads,
                   int count) const;

private:
    int d_bits;
    std::vector<float> d_levels;
    std::vector<Complex> d_points;
};

} // namespace gr::otfs_fading
