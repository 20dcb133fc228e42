// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <mutex>

namespace gr::otfs_fading {
namespace {

fftwf_complex* fftw(const Complex* values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(values));
}

bool aligned(const Complex* values)
{
    return fftwf_alignment_of(*fftw(values)) == 0;
}

} // namespace

Fft Fft::of_rows(int rows, int columns, Direction direction)
{
    return {columns, 1, rows, columns, direction};
}

Fft Fft::of_columns(int rows, int columns, Direction direction)
{
    return {rows, columns, columns, 1, direction};
}

Fft::Fft(int length, int stride, int count, int distance, Direction direction)
    : d_size(length * count)
{
    const Buffer<Complex> in(d_size);
    const Buffer<Complex> out(d_size);
    const std::lock_guard lock(gr::fft::planner::mutex());
    d_plan.reset(fftwf_plan_many_dft(1, &length, count, fftw(in.data()), nullptr, stride, distance,
                                     fftw(out.data()), nullptr, stride, distance, direction,
                                     FFTW_ESTIMATE),
                 [](fftwf_plan plan) {
                     const std::lock_guard held(gr::fft::planner::mutex());
                     fftwf_destroy_plan(plan);
                 });
}

void Fft::operator()(const Complex* in, Complex* out) const
{
    if (!aligned(in)) {
        std::copy_n(in, d_size, grow(d_in, d_size));
        in = d_in.data();
    }
    Complex* target = aligned(out) ? out : grow(d_out, d_size);
    fftwf_execute_dft(d_plan.get(), fftw(in), fftw(target));
    if (target != out)
        std::copy_n(target, d_size, out);
}

} // namespace gr::otfs_fading
