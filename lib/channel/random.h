// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Counter-based random numbers: each value is a function of a key and an index alone, so it does
// not matter in what order or in what pieces a stream is produced.

#include "core/types.h"

#include <cstdint>

namespace gr::otfs_fading {

/// A new key, or 64 random bits, from a key and an index (the SplitMix64 finaliser).
constexpr std::uint64_t derive(std::uint64_t key, std::int64_t index)
{
    std::uint64_t z = key + 0x9e3779b97f4a7c15U * (std::uint64_t(index) + 1);
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
}

/// Uniform on (0, 1).
inline double uniform(std::uint64_t key, std::int64_t index)
{
    return (double(derive(key, index) >> 12) + 0.5) * 0x1p-52;
}

/// Split real and imaginary arrays, which kernels may overrun by a vector.
struct Planes {
    Buffer<float> re;
    Buffer<float> im;

    explicit Planes(std::size_t size = 0) : re(size), im(size) {}
};

/// CN(mean, deviation²) samples with the indices from `first` on. It may overrun by a vector.
void gaussian(std::uint64_t key, std::int64_t first, int count, float mean, float deviation,
              float* re, float* im);

} // namespace gr::otfs_fading
