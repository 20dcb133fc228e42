// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/types.h"

#include <memory>

struct fftwf_plan_s;

namespace gr::otfs_fading {

/// Unnormalised DFTs of a row-major matrix. Plans are estimated, never timed, so that results
/// repeat to the bit. Input and output must be different arrays; the input is kept.
class Fft {
public:
    enum Direction { forward = -1, inverse = 1 };

    static Fft of_rows(int rows, int columns, Direction direction);
    static Fft of_columns(int rows, int columns, Direction direction);

    void operator()(const Complex* in, Complex* out) const;

private:
    Fft(int length, int stride, int count, int distance, Direction direction);

    void by_tiles(const Complex* in, Complex* out) const;

    // Staging, for tiles, and for streams of odd-sized frames that lack FFTW's 16-byte alignment.
    mutable Buffer<Complex> d_in;
    mutable Buffer<Complex> d_out;
    int d_size;
    /// If not 0, the matrix has this many columns and the plan is for a transposed tile of them.
    int d_tiled_columns = 0;
    std::shared_ptr<fftwf_plan_s> d_plan;
};

} // namespace gr::otfs_fading
