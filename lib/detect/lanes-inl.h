// SPDX-License-Identifier: GPL-3.0-or-later
// Moves slots, which are rows of a frame, into SIMD lanes and back. Compiled for each target.
#if defined(OTFS_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OTFS_LANES_INL_H
#undef OTFS_LANES_INL_H
#else
#define OTFS_LANES_INL_H
#endif

#include "core/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::otfs_fading::HWY_NAMESPACE {

/// One square of `lanes` floats from each of `lanes` rows, `pitch` floats apart.
HWY_NOINLINE inline void square_to_lanes(const float* from, long pitch, float* to, long step)
{
    Vec square[lanes];
    load_transposed(df, from, pitch, square);
#pragma GCC unroll 16
    for (int i = 0; i < lanes; ++i)
        store(square[i], to + i / 2 * step + i % 2 * lanes);
}

/// The same for fewer rows or fewer floats in each.
HWY_NOINLINE inline void edge_to_lanes(const float* from, long pitch, int rows, int count,
                                       float* to, long step)
{
    float edge[lanes][lanes];
    for (int i = 0; i < lanes; ++i)
        store(i < rows ? load_some(from + i * pitch, count) : splat(0.0F), edge[i]);
    float turned[lanes][lanes];
    square_to_lanes(edge[0], lanes, turned[0], split);
    for (int i = 0; i < std::min(lanes, count); ++i)
        store(load(turned[i]), to + i / 2 * step + i % 2 * lanes);
}

/// Turns `count` columns of `rows` rows, `pitch` apart, into split vectors `step` floats apart.
/// The lanes beyond the rows get zeros.
inline void to_lanes(const Complex* from, int pitch, int rows, int count, float* to, long step)
{
    for (int start = 0; start < 2 * count; start += lanes) {
        const int left = 2 * count - start;
        float* first = to + start / 2 * step + start % 2;
        if (rows >= lanes && left >= lanes)
            square_to_lanes(floats(from) + start, 2L * pitch, first, step);
        else
            edge_to_lanes(floats(from) + start, 2L * pitch, rows, left, first, step);
    }
}

/// The inverse, for split vectors that follow each other. It may read a square past their end.
inline void from_lanes(const float* from, int count, int rows, Complex* to, int pitch)
{
    for (int start = 0; start < 2 * count; start += lanes) {
        Vec square[lanes];
        load_transposed(df, from + long(start) * lanes, lanes, square);
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i)
            if (i < rows)
                store_some(square[i], floats(to + long(i) * pitch) + start, 2 * count - start);
    }
}

} // namespace gr::otfs_fading::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
