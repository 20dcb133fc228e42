// SPDX-License-Identifier: GPL-3.0-or-later
// LDLᴴ of one Hermitian band matrix in each SIMD lane. Compiled for each target.
#if defined(OTFS_BAND_FACTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_BAND_FACTOR_INL_H
#undef OTFS_BAND_FACTOR_INL_H
#else
#define OTFS_BAND_FACTOR_INL_H
#endif

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {

/// Band matrices are stored by column, as split vectors: entry t of column j is element
/// (j + t, j). The factor's diagonal entry holds D and 1/D. The template argument `Band` is the
/// half-width, which lets a narrow band live in registers, or 0 to take it from resize().
class BandFactor {
public:
    void resize(int size, int band)
    {
        d_size = size;
        d_band = band;
        for (d_window = 1; d_window <= band;)
            d_window *= 2;
        const size_t column = size_t(band + 1) * split;
        grow(d_weights, column);
        grow(d_inverse, d_window * column);
        // Zero columns around the factor and the solution spare the loops their edge cases.
        std::fill_n(grow(d_factor, (size + band) * column), band * column, 0.0F);
        std::fill_n(grow(d_solution, size_t(size + 2 * band + lanes) * split), band * split, 0.0F);
        std::fill_n(solution(size), band * split, 0.0F);
    }

    float* solution(int j) { return &d_solution[size_t(d_band + j) * split]; }

    /// Factors column j of `column` + ρ, and takes `rhs` through L·y = rhs. Call it for rising j.
    template <int Band>
    HWY_INLINE void eliminate(int j, const float* HWY_RESTRICT column, Vec rho, CVec rhs)
    {
        const int band = Band ? Band : d_band;
        const long step = long(band + 1) * split;
        float fixed[(Band + 1) * split];
        float* HWY_RESTRICT weights = Band ? fixed : d_weights.data();
        float* HWY_RESTRICT l = d_factor.data() + (band + j) * step;
        float* HWY_RESTRICT y = solution(j);
        Vec pivot = load(column) + rho;
#pragma GCC unroll 4
        for (int s = band; s >= 1; --s) {
            const CVec entry = load_split(l - s * step + s * split);
            const CVec weight = scale(entry, load(l - s * step));
            store_split(weight, weights + s * split);
            pivot = dot_sub(entry, weight, pivot);
            rhs = mul_sub(entry, load_split(y - s * split), rhs);
        }
        pivot = hn::Max(pivot, rho); // true in exact arithmetic
        const Vec reciprocal = splat(1.0F) / pivot;
        store_split({pivot, reciprocal}, l);
        store_split(rhs, y);
#pragma GCC unroll 4
        for (int t = 1; t <= band; ++t) {
            CVec sum = load_split(column + t * split);
#pragma GCC unroll 4
            for (int s = band - t; s >= 1; --s)
                sum = conj_mul_sub(load_split(weights + s * split),
                                   load_split(l - s * step + (t + s) * split), sum);
            store_split(scale(sum, reciprocal), l + t * split);
        }
    }

    /// Solves DLᴴ·x = y in place, and adds the diagonal of A⁻¹ in the first `used` lanes to
    /// `diagonal`, one vector for each column.
    template <int Band>
    HWY_NOINLINE void finish(int used, float* diagonal)
    {
        const int band = Band ? Band : d_band;
        const long step = long(band + 1) * split;
        const auto counted = hn::FirstN(df, used);
        std::fill_n(d_inverse.data(), d_window * step, 0.0F);
        for (int j = d_size - 1; j >= 0; --j) {
            const float* l = d_factor.data() + (band + j) * step;
            float* x = solution(j);
            CVec value = scale(load_split(x), load(l + lanes));
#pragma GCC unroll 4
            for (int t = band; t >= 1; --t)
                value = conj_mul_sub(load_split(l + t * split), load_split(x + t * split), value);
            store_split(value, x);
            float* sum = diagonal + long(j) * lanes;
            store(load(sum) + hn::IfThenElseZero(counted, invert<Band>(j, l)), sum);
        }
    }

    /// fᴴA⁻¹f = |D^-½·L⁻¹·f|² for the f that solution() holds, which it overwrites.
    Vec quadratic_form()
    {
        const long step = long(d_band + 1) * split;
        Vec sum = splat(0.0F);
        for (int j = 0; j < d_size; ++j) {
            const float* l = d_factor.data() + (d_band + j) * step;
            float* y = solution(j);
            CVec value = load_split(y);
            for (int s = d_band; s >= 1; --s)
                value =
                    mul_sub(load_split(l - s * (step - split)), load_split(y - s * split), value);
            store_split(value, y);
            sum = hn::MulAdd(norm(value), load(l + lanes), sum);
        }
        return sum;
    }

private:
    /// Element (j, j) of Z = A⁻¹. By Takahashi's recursion, column j of Z within the band is
    /// −Z[j+1.., j+1..]·L[j+1.., j], so a window of the last columns is enough.
    template <int Band>
    HWY_INLINE Vec invert(int j, const float* HWY_RESTRICT l)
    {
        const int band = Band ? Band : d_band;
        const long step = long(band + 1) * split;
        const int mask = d_window - 1;
        float* column = d_inverse.data() + (j & mask) * step;
        float fixed[(Band + 1) * split];
        float* z = Band ? fixed : column;
#pragma GCC unroll 4
        for (int b = band; b >= 1; --b) {
            const float* known = d_inverse.data() + ((j + b) & mask) * step;
            const CVec lb = load_split(l + b * split);
            CVec sum = scale(lb, hn::Neg(load(known)));
#pragma GCC unroll 4
            for (int a = b + 1; a <= band; ++a) {
                const CVec entry = load_split(known + (a - b) * split);
                store_split(mul_sub(entry, lb, load_split(z + a * split)), z + a * split);
                sum = conj_mul_sub(entry, load_split(l + a * split), sum);
            }
            store_split(sum, z + b * split);
        }
        Vec diagonal = load(l + lanes);
#pragma GCC unroll 4
        for (int t = band; t >= 1; --t) {
            const CVec entry = load_split(z + t * split);
            diagonal = dot_sub(entry, load_split(l + t * split), diagonal);
            if (Band && t < band)
                store_split(entry, column + t * split);
        }
        store(diagonal, column);
        return diagonal;
    }

    int d_size = 0;
    int d_band = 0;
    int d_window = 0;
    Buffer<float> d_factor;
    Buffer<float> d_solution;
    Buffer<float> d_inverse;
    Buffer<float> d_weights;
};

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
