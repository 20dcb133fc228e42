// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace gr::otfs_fading {

/// Treats denormal floats as zero in this thread while it lives. Fill-in of a band factor and
/// the tails of likelihoods decay into that range, where some CPUs run 100 times slower.
class FlushDenormals {
public:
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;
#if defined(__SSE__)
    FlushDenormals() : d_saved(_mm_getcsr())
    {
        _mm_setcsr(d_saved | flush_and_read_as_zero);
    }
    ~FlushDenormals()
    {
        _mm_setcsr(d_saved);
    }

private:
    static constexpr unsigned flush_and_read_as_zero = 0x8040;
    unsigned d_saved;
#else
    FlushDenormals() {}
#endif
};

} // namespace gr::otfs_fading
