// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The emulator's per-sample loops, on split arrays that they may overrun by a vector. Every
// sample goes through the same instructions, so results do not depend on where a call starts.

#include "channel/random.h"

namespace gr::otfs_fading {

/// out[i] = Σ_u weights[u]·x[i − u]
void filter_planes(const float* weights, int length, const float* re, const float* im, int count,
                   float* out_re, float* out_im);

/// sum[i] += Σ_p gains[p][offset + i]·Σ_u weights[2u + p]·x[i − u] for two paths p. Loads that
/// are not aligned are the cost of a filter, and here each serves twice.
void add_filtered_pair(const std::vector<float>& weights, const Planes* const* gains, int offset,
                       const float* re, const float* im, int count, Planes& sum);

/// sum[i] += gain[offset + i]·x[i]
void add_products(const Planes& gain, int offset, const float* re, const float* im, int count,
                  Planes& sum);

/// out[i] = Σ_p c[p]·(start + i·step)^p, p = 0..3
void evaluate_cubic(const Complex* c, float start, float step, int count, float* re, float* im);

/// x[i] = (x[i] + offset)·e^{j2π(phase + frequency·i + chirp·i²)}
void turn_planes(Complex offset, double phase, double frequency, double chirp, int count, float* re,
                 float* im);

/// These two do not overrun the interleaved array.
void to_planes(const Complex* in, int count, float* re, float* im);
void from_planes(const Planes& in, int count, Complex* out);

} // namespace gr::otfs_fading
