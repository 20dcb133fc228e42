// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/transforms.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs_fading {
namespace {

Fft plan(const Frame& frame, Waveform waveform, Fft::Direction direction)
{
    const auto along = waveform == Waveform::otfs ? Fft::of_columns : Fft::of_rows;
    return along(frame.doppler_bins(), frame.delay_bins(), direction);
}

} // namespace

GridTransform::GridTransform(const Frame& frame, Waveform waveform)
    : d_inverse(plan(frame, waveform, Fft::inverse)),
      d_forward(plan(frame, waveform, Fft::forward)),
      d_scale(1 / std::sqrt(float(waveform == Waveform::otfs ? frame.doppler_bins()
                                                             : frame.delay_bins())))
{
}

void GridTransform::to_time(const Complex* grid, Complex* time) const
{
    d_inverse(grid, time, d_scale);
}

void GridTransform::to_grid(const Complex* time, Complex* grid) const
{
    d_forward(time, grid, d_scale);
}

Sfft::Sfft(const Frame& frame)
    : d_zak(frame, Waveform::otfs), d_slots(frame, Waveform::ofdm), d_time(frame.size())
{
}

void Sfft::inverse(const Complex* delay_doppler, Complex* time_frequency)
{
    d_zak.to_time(delay_doppler, d_time.data());
    d_slots.to_grid(d_time.data(), time_frequency);
}

void Sfft::forward(const Complex* time_frequency, Complex* delay_doppler)
{
    d_slots.to_time(time_frequency, d_time.data());
    d_zak.to_grid(d_time.data(), delay_doppler);
}

void add_prefix(const Frame& frame, const Complex* in, Complex* out, int width)
{
    const long body = long(frame.cycle_length()) * width;
    const long prefix = long(frame.prefix_length()) * width;
    for (int done = 0; done < frame.size(); done += frame.cycle_length(), in += body) {
        out = std::copy_n(in + body - prefix, prefix, out);
        out = std::copy_n(in, body, out);
    }
}

void remove_prefix(const Frame& frame, const Complex* in, Complex* out, int width)
{
    const long body = long(frame.cycle_length()) * width;
    const long prefix = long(frame.prefix_length()) * width;
    for (int done = 0; done < frame.size(); done += frame.cycle_length(), in += prefix + body)
        out = std::copy_n(in + prefix, body, out);
}

Modem::Modem(const Frame& frame) : d_frame(frame), d_transform(frame), d_time(frame.size()) {}

void Modem::modulate(const Complex* grid, Complex* samples)
{
    d_transform.to_time(grid, d_time.data());
    const int used = d_frame.used_delay_bins();
    for (int slot = 0; slot < d_frame.size(); slot += d_frame.delay_bins())
        std::fill_n(d_time.data() + slot + used, d_frame.delay_bins() - used, Complex());
    add_prefix(d_frame, d_time.data(), samples);
}

void Modem::demodulate(const Complex* samples, Complex* grid)
{
    remove_prefix(d_frame, samples, d_time.data());
    d_transform.to_grid(d_time.data(), grid);
}

} // namespace gr::otfs_fading
