// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <memory>
#include <new>
#include <vector>

namespace gr::otfs_fading {

using Complex = std::complex<float>;

constexpr double pi = 3.14159265358979323846;

/// Floats in the widest vector that any kernel uses.
constexpr int max_lanes = 16;

/// Aligns to the widest vector and allocates one more, so that a kernel may run past the end.
template <class T>
struct VectorAllocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{max_lanes * sizeof(float)};

    VectorAllocator() = default;
    template <class U>
    VectorAllocator(const VectorAllocator<U>& /*other*/)
    {
    }
    T* allocate(std::size_t count)
    {
        T* memory = static_cast<T*>(::operator new((count + max_lanes) * sizeof(T), alignment));
        std::uninitialized_value_construct_n(memory + count, max_lanes);
        return memory;
    }
    void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, alignment); }
    bool operator==(const VectorAllocator& /*other*/) const { return true; }
    bool operator!=(const VectorAllocator& /*other*/) const { return false; }
};

template <class T>
using Buffer = std::vector<T, VectorAllocator<T>>;

/// Enlarges a workspace if it must, so that steady running neither allocates nor clears.
template <class Vector>
auto* grow(Vector& buffer, std::size_t size)
{
    if (buffer.size() < size)
        buffer.resize(size);
    return buffer.data();
}

inline float* floats(Complex* values)
{
    return reinterpret_cast<float*>(values);
}

inline const float* floats(const Complex* values)
{
    return reinterpret_cast<const float*>(values);
}

constexpr int ceil_div(int a, int b)
{
    return (a + b - 1) / b;
}

constexpr int round_up(int a, int multiple)
{
    return ceil_div(a, multiple) * multiple;
}

/// a mod b in 0..b−1, for negative a too.
constexpr int wrap(int a, int b)
{
    return (a % b + b) % b;
}

/// e^{j2π·cycles}
inline Complex phasor(double cycles)
{
    return Complex(std::polar(1.0, 2 * pi * cycles));
}

} // namespace gr::otfs_fading
