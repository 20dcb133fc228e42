// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Vectorised element-wise steps of the equalisers.

#include "core/types.h"

namespace gr::otfs_fading {

/// Turns an LMMSE estimate into an unbiased one, in place. `variances` comes in as fᴴA⁻¹f, so
/// that the estimate's gain is μ = 1 − ρ·fᴴA⁻¹f. `prior` may be null.
void remove_bias(Complex* estimates, float* variances, const Complex* prior, float rho,
                 float noise_var, int count);

/// The means of a and of a/b.
std::pair<float, float> mean_and_ratio(const float* a, const float* b, int count);

/// out = a·x + b·y + c·out
void blend(float a, const Complex* x, float b, const Complex* y, float c, Complex* out, int count);

/// One-tap LMMSE in place: with w = 1/(|h|² + ρ), y becomes w·conj(h)·y, and `inverse` gets w.
void weigh_tones(const Complex* h, float rho, Complex* y, float* inverse, int count);

} // namespace gr::otfs_fading
