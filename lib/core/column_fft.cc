// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/column_fft.h"

#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/column_fft.cc"
#include <hwy/foreach_target.h>

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {
namespace {

/// (a, b) becomes (a + b, a − b).
HWY_INLINE void butterfly(CVec& a, CVec& b)
{
    const CVec sum = add(a, b);
    b = sub(a, b);
    a = sum;
}

/// (a, b) becomes (a − jb, a + jb).
HWY_INLINE void turned_butterfly(CVec& a, CVec& b)
{
    const CVec sum{a.re + b.im, a.im - b.re};
    b = {a.re - b.im, a.im + b.re};
    a = sum;
}

HWY_INLINE void dft(CVec (&x)[4])
{
    butterfly(x[0], x[2]);
    butterfly(x[1], x[3]);
    butterfly(x[0], x[1]);
    turned_butterfly(x[2], x[3]);
    std::swap(x[1], x[2]);
}

HWY_INLINE void dft(CVec (&x)[8])
{
    CVec even[] = {x[0], x[2], x[4], x[6]};
    CVec odd[] = {x[1], x[3], x[5], x[7]};
    dft(even);
    dft(odd);
    for (const int k : {1, 3})
        odd[k] = scale({odd[k].re + odd[k].im, odd[k].im - odd[k].re}, splat(0.70710678F));
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
        k < 2 ? butterfly(even[k], odd[k]) : turned_butterfly(even[k], odd[k]);
        x[k] = even[k];
        x[k + 4] = odd[k];
    }
}

/// One radix-4 step of Stockham's algorithm: `count` interleaved DFTs become 4·count shorter ones.
/// `row(i)` gives the input.
template <class Row>
HWY_INLINE void quarter(const Complex* turns, int rows, int count, Row row, float* HWY_RESTRICT out)
{
    const int part = rows / 4;
    for (int first = 0; first < part; first += count)
        for (int i = first; i < first + count; ++i) {
            CVec x[] = {row(i), row(i + part), row(i + 2 * part), row(i + 3 * part)};
            dft(x);
#pragma GCC unroll 4
            for (long k = 0; k < 4; ++k)
                store_split(k ? mul(x[k], splat(turns[k * first])) : x[k],
                            out + (i + 3 * first + k * count) * split);
        }
}

/// The last step. An inverse DFT is a forward one with its rows in the opposite order.
template <int Radix>
HWY_INLINE void finish(const ColumnFft::Plan& plan, const float* in, Vec gain, Complex* out)
{
    const int part = plan.rows / Radix;
    const int last = plan.rows - 1;
    const int sign = plan.inverse ? -1 : 1;
    const long pitch = plan.columns;
    for (long i = 0; i < part; ++i) {
        CVec x[Radix];
#pragma GCC unroll 8
        for (long k = 0; k < Radix; ++k)
            x[k] = load_split(in + (i + k * part) * split);
        dft(x);
#pragma GCC unroll 8
        for (long k = 0; k < Radix; ++k)
            store(scale(x[k], gain), out + (sign * (i + k * part) & last) * pitch);
    }
}

} // namespace

void column_fft(const ColumnFft::Plan& plan, const Complex* in, float gain, float* scratch,
                Complex* out)
{
    const int rows = plan.rows;
    const long pitch = plan.columns;
    for (int next = 0; next < plan.columns; next += lanes) {
        // The last columns overlap those before.
        const int left = std::min(next, plan.columns - lanes);
        float* now = scratch;
        float* spare = scratch + long(rows) * split;
        quarter(
            plan.turns.data(), rows, 1,
            [=](long i) HWY_ATTR { return load(in + left + i * pitch); }, now);
        int count = 4;
        for (; rows > 8 * count; count *= 4, std::swap(now, spare))
            quarter(
                plan.turns.data(), rows, count,
                [=](long i) HWY_ATTR { return load_split(now + i * split); }, spare);
        if (rows == 8 * count)
            finish<8>(plan, now, splat(gain), out + left);
        else
            finish<4>(plan, now, splat(gain), out + left);
    }
}

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::otfs_fading {

HWY_EXPORT(column_fft);

ColumnFft::ColumnFft(int rows, int columns, bool inverse)
    : d_plan{rows, columns, inverse, {}}, d_scratch(size_t(4) * rows * max_lanes)
{
    for (int i = 0; i < rows; ++i)
        d_plan.turns.push_back(phasor(-double(i) / rows));
}

void ColumnFft::operator()(const Complex* in, float gain, Complex* out) const
{
    HWY_DYNAMIC_DISPATCH(column_fft)(d_plan, in, gain, d_scratch.data(), out);
}

} // namespace gr::otfs_fading
#endif
