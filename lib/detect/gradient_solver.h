// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/band_solver.h"

namespace gr::otfs_fading {

/// An approximate solver for a frame-cp frame with one ρ for all bins. Conjugate gradients cost
/// time in the number of taps, where a band costs the square of their span; but they need more
/// steps as ρ falls. The mean of A⁻¹'s diagonal comes from a random probe, by Lanczos quadrature,
/// whose one run serves every ρ.
class GradientSolver final : public BandSolver {
public:
    explicit GradientSolver(const Frame& frame);

    /// Whether this is cheaper than the band, for a channel of this power.
    static bool pays(const Frame& frame, const Taps& taps, float gain, float rho);

    void prepare(const Taps& taps, const Complex* received, bool again) override;
    void solve(const float* rho, const Complex* prior, bool exact, Complex* x,
               float* inverse) override;

private:
    /// d_between = H·x
    void apply_channel(const Complex* x);
    /// out = Hᴴ·d_between/d_gain
    void apply_adjoint(Complex* out);
    /// d_image = HᴴH·x/d_gain. All the work is at that scale, so any level fits a float.
    void apply_gram(const Complex* x);
    void run_lanczos(int steps);
    /// The mean of the diagonal of (HᴴH/d_gain + ρ)⁻¹.
    float mean_inverse(float rho) const;

    Frame d_frame;
    int d_size;
    const Taps* d_taps = nullptr;
    const Complex* d_received = nullptr;
    Taps d_adjoint;
    Buffer<Complex> d_adjoint_rows;
    /// The mean of HᴴH's diagonal over each delay bin, and over all.
    std::vector<float> d_bin_gains;
    float d_gain = 0;
    /// The diagonal and the off-diagonal of the Lanczos matrix.
    std::vector<std::pair<float, float>> d_tridiagonal;
    Buffer<Complex> d_probe;
    /// These two have room for a cyclic prefix and a cyclic suffix.
    Buffer<Complex> d_prefixed;
    Buffer<Complex> d_between;
    Buffer<Complex> d_image;
    Buffer<Complex> d_residual;
    Buffer<Complex> d_direction;
};

} // namespace gr::otfs_fading
