// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveform/weyl_heisenberg.h"

#include "core/arrays.h"
#include "core/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::otfs_fading {

WeylHeisenberg::WeylHeisenberg(const Frame& frame, const Pulse& pulse, std::optional<long> hop)
    : d_subcarriers(frame.delay_bins()), d_slots(frame.doppler_bins()),
      d_hop(check_count("hop", hop.value_or(d_subcarriers), 1, max_samples)),
      d_pulse(
          pulse.value_or(std::vector<Complex>(d_subcarriers, 1 / std::sqrt(float(d_subcarriers))))),
      d_inverse(Fft::of_rows(d_slots, d_subcarriers, Fft::inverse)),
      d_forward(Fft::of_rows(d_slots, d_subcarriers, Fft::forward)), d_periods(frame.size())
{
    const int length = check_count("the length of pulse", long(d_pulse.size()), 1, max_samples);
    d_samples = check_count("the samples in a frame of this pulse and hop",
                            (d_slots - 1L) * d_hop + std::max(length, d_hop), 1, max_samples);
    if (!std::isnormal(energy(d_pulse.data(), length)))
        refuse("pulse must be finite and not all zeros");
    for (const Complex value : d_pulse)
        d_conjugate.push_back(std::conj(value));
}

template <class Visit>
void WeylHeisenberg::for_each_piece(Visit visit)
{
    const int length = int(d_pulse.size());
    for (int n = 0; n < d_slots; ++n)
        for (int u = 0; u < length; u += d_subcarriers)
            visit(&d_periods[long(n) * d_subcarriers], n * d_hop + u, u,
                  std::min(d_subcarriers, length - u));
}

void WeylHeisenberg::modulate(const Complex* grid, Complex* samples)
{
    d_inverse(grid, d_periods.data());
    std::fill_n(samples, d_samples, Complex());
    for_each_piece([&](const Complex* slot, int q, int u, int count) {
        multiply_add(slot, &d_pulse[u], 1, samples + q, count);
    });
}

void WeylHeisenberg::demodulate(const Complex* samples, Complex* grid)
{
    std::fill(d_periods.begin(), d_periods.end(), Complex());
    for_each_piece([&](Complex* slot, int q, int u, int count) {
        multiply_add(samples + q, &d_conjugate[u], 1, slot, count);
    });
    d_forward(d_periods.data(), grid);
}

} // namespace gr::otfs_fading
