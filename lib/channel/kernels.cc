// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/kernels.h"

#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/kernels.cc"
#include <hwy/foreach_target.h>

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {

template <int Vectors>
HWY_INLINE void filter_vectors(const float* weights, int length, const float* re, const float* im,
                               float* out_re, float* out_im)
{
    CVec sums[Vectors];
    for (CVec& sum : sums)
        sum = czero();
    for (int u = 0; u < length; ++u)
        for (int v = 0; v < Vectors; ++v)
            sums[v] =
                scale_add(load(re + v * lanes - u, im + v * lanes - u), splat(weights[u]), sums[v]);
    for (int v = 0; v < Vectors; ++v)
        store(sums[v], out_re + v * lanes, out_im + v * lanes);
}

void filter_planes(const float* weights, int length, const float* re, const float* im, int count,
                   float* out_re, float* out_im)
{
    int i = 0;
    for (; i + 4 * lanes <= count; i += 4 * lanes)
        filter_vectors<4>(weights, length, re + i, im + i, out_re + i, out_im + i);
    for (; i < count; i += lanes)
        filter_vectors<1>(weights, length, re + i, im + i, out_re + i, out_im + i);
}

template <int Vectors>
HWY_INLINE void pair_vectors(const std::vector<float>& weights, const Planes* const* gains,
                             int offset, const float* re, const float* im, int i, Planes& sum)
{
    CVec sums[Vectors][2];
    for (auto& pair : sums)
        pair[0] = pair[1] = czero();
    for (long u = 0; u < long(weights.size() / 2); ++u)
        for (int v = 0; v < Vectors; ++v) {
            const long at = i + v * lanes - u;
            const CVec x{in_register(load(re + at)), in_register(load(im + at))};
            for (int p = 0; p < 2; ++p)
                sums[v][p] = scale_add(x, splat(weights[2 * u + p]), sums[v][p]);
        }
    for (int v = 0; v < Vectors; ++v, i += lanes) {
        CVec value = load(&sum.re[i], &sum.im[i]);
        for (int p = 0; p < 2; ++p)
            value = mul_add(load(&gains[p]->re[offset + i], &gains[p]->im[offset + i]), sums[v][p],
                            value);
        store(value, &sum.re[i], &sum.im[i]);
    }
}

void add_filtered_pair(const std::vector<float>& weights, const Planes* const* gains, int offset,
                       const float* re, const float* im, int count, Planes& sum)
{
    constexpr int vectors = lanes == 16 ? 4 : 2; // AVX-512 has twice the registers
    int i = 0;
    for (; i + vectors * lanes <= count; i += vectors * lanes)
        pair_vectors<vectors>(weights, gains, offset, re, im, i, sum);
    for (; i < count; i += lanes)
        pair_vectors<1>(weights, gains, offset, re, im, i, sum);
}

void add_products(const Planes& gain, int offset, const float* re, const float* im, int count,
                  Planes& sum)
{
    const float* gain_re = gain.re.data() + offset;
    const float* gain_im = gain.im.data() + offset;
    float* sum_re = sum.re.data();
    float* sum_im = sum.im.data();
    for (int i = 0; i < count; i += lanes)
        store(mul_add(load(gain_re + i, gain_im + i), load(re + i, im + i),
                      load(sum_re + i, sum_im + i)),
              sum_re + i, sum_im + i);
}

void evaluate_cubic(const Complex* c, float start, float step, int count, float* re, float* im)
{
    const CVec terms[4] = {splat(c[0]), splat(c[1]), splat(c[2]), splat(c[3])};
    for (int i = 0; i < count; i += lanes) {
        const Vec t = hn::MulAdd(hn::Iota(df, 0) + splat(float(i)), splat(step), splat(start));
        store(scale_add(scale_add(scale_add(terms[3], t, terms[2]), t, terms[1]), t, terms[0]),
              re + i, im + i);
    }
}

void turn_planes(Complex offset, double phase, double frequency, double chirp, int count, float* re,
                 float* im)
{
    const Vec lane = hn::Iota(df, 0);
    for (int i = 0; i < count; i += lanes) {
        // Whole cycles are dropped in double precision, which leaves floats only one vector.
        const double base = phase + (frequency + chirp * i) * i;
        const double slope = frequency + 2 * chirp * i;
        const Vec rate =
            hn::MulAdd(lane, splat(float(chirp)), splat(float(slope - std::rint(slope))));
        const Vec cycles = hn::MulAdd(lane, rate, splat(float(base - std::rint(base))));
        store(mul(add(load(re + i, im + i), splat(offset)), phasors(cycles - hn::Round(cycles))),
              re + i, im + i);
    }
}

void to_planes(const Complex* in, int count, float* re, float* im)
{
    for (int i = 0; i < count; i += lanes)
        store(load_some(in + i, count - i), re + i, im + i);
}

void from_planes(const Planes& in, int count, Complex* out)
{
    for (int i = 0; i < count; i += lanes)
        store_some(load(&in.re[i], &in.im[i]), out + i, count - i);
}

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs_fading {

HWY_EXPORT(filter_planes);
HWY_EXPORT(add_filtered_pair);
HWY_EXPORT(add_products);
HWY_EXPORT(evaluate_cubic);
HWY_EXPORT(turn_planes);
HWY_EXPORT(to_planes);
HWY_EXPORT(from_planes);

void filter_planes(const float* weights, int length, const float* re, const float* im, int count,
                   float* out_re, float* out_im)
{
    HWY_DYNAMIC_DISPATCH(filter_planes)(weights, length, re, im, count, out_re, out_im);
}

void add_filtered_pair(const std::vector<float>& weights, const Planes* const* gains, int offset,
                       const float* re, const float* im, int count, Planes& sum)
{
    HWY_DYNAMIC_DISPATCH(add_filtered_pair)(weights, gains, offset, re, im, count, sum);
}

void add_products(const Planes& gain, int offset, const float* re, const float* im, int count,
                  Planes& sum)
{
    HWY_DYNAMIC_DISPATCH(add_products)(gain, offset, re, im, count, sum);
}

void evaluate_cubic(const Complex* c, float start, float step, int count, float* re, float* im)
{
    HWY_DYNAMIC_DISPATCH(evaluate_cubic)(c, start, step, count, re, im);
}

void turn_planes(Complex offset, double phase, double frequency, double chirp, int count, float* re,
                 float* im)
{
    HWY_DYNAMIC_DISPATCH(turn_planes)(offset, phase, frequency, chirp, count, re, im);
}

void to_planes(const Complex* in, int count, float* re, float* im)
{
    HWY_DYNAMIC_DISPATCH(to_planes)(in, count, re, im);
}

void from_planes(const Planes& in, int count, Complex* out)
{
    HWY_DYNAMIC_DISPATCH(from_planes)(in, count, out);
}

} // namespace gr::otfs_fading
#endif
