// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/detector.h"

#include "core/arrays.h"
#include "core/checks.h"
#include "core/denormals.h"
#include "detect/kernels.h"

#include <numeric>

namespace gr::otfs_fading {

Detector::Detector(const Layout& layout, const DetectorOptions& options)
    : d_layout(layout), d_constellation(options.constellation), d_transform(layout.frame()),
      d_equalizer(make_equalizer(layout, options)), d_pilots(layout.frame().size()),
      d_received(d_pilots.size()), d_estimates(layout.data_size()), d_variances(d_estimates.size()),
      d_decided(d_estimates.size()), d_spreads(d_estimates.size())
{
    d_transform.to_time(layout.known().data(), d_pilots.data());
    for (int q = 0; q < layout.frame().size(); ++q) {
        if (d_pilots[q] == Complex())
            continue;
        if (q % layout.frame().delay_bins() == 0 || d_pilots[q - 1] == Complex())
            d_pilot_spans.emplace_back(q, q);
        ++d_pilot_spans.back().second;
    }
    // Whole vectors are faster than a ragged end, so a span takes in some zeros before it.
    int covered = 0;
    for (auto& [begin, end] : d_pilot_spans) {
        const int slot = begin - begin % layout.frame().delay_bins();
        begin = std::max({covered, slot, end - round_up(end - begin, max_lanes)});
        covered = end;
    }
}

void Detector::check(const std::vector<int>& delays) const
{
    check_delays(d_layout.frame(), delays);
    d_equalizer->check(delays);
}

bool Detector::run(const Complex* grid, const Taps& taps, float noise_var)
{
    // Measured first, since a pass in order brings the grid into the cache faster than the FFT.
    const float power = energy(grid, int(d_received.size()));
    d_transform.to_time(grid, d_received.data());
    return detect(taps, noise_var, power);
}

bool Detector::run_on_samples(const Complex* received, const Taps& taps, float noise_var)
{
    std::copy_n(received, d_received.size(), d_received.data());
    return detect(taps, noise_var, energy(received, int(d_received.size())));
}

float Detector::tidy(const Taps& taps)
{
    const int size = d_layout.frame().size();
    d_order.resize(taps.size());
    std::iota(d_order.begin(), d_order.end(), 0);
    std::sort(d_order.begin(), d_order.end(), [&](int a, int b) {
        return std::pair(taps.delays[a], a) < std::pair(taps.delays[b], b);
    });
    d_taps.clear();
    float gain = 0;
    for (int i = 0; i < taps.size();) {
        const int delay = taps.delays[d_order[i]];
        const Complex* row = taps.rows[d_order[i]];
        for (++i; i < taps.size() && taps.delays[d_order[i]] == delay; ++i) {
            Complex* merged =
                grow(d_merged, size_t(taps.size()) * size) + long(d_taps.size()) * size;
            if (row != merged)
                std::copy_n(row, size, merged);
            add_scaled(taps.rows[d_order[i]], 1, merged, size);
            row = merged;
        }
        const float power = energy(row, size) / float(size);
        gain += power;
        if (power > 0)
            d_taps.add(delay, row);
    }
    return gain;
}

void Detector::cancel_pilots()
{
    for (int i = 0; i < d_taps.size(); ++i)
        for (const auto& [begin, end] : d_pilot_spans)
            for_each_stretch(
                d_layout.frame(), d_taps.delays[i], begin, end, [&](int q, int j, int count) {
                    multiply_add(d_taps.rows[i] + q, &d_pilots[j], -1, &d_received[q], count);
                });
}

bool Detector::detect(const Taps& taps, float noise_var, float power)
{
    d_erased = true;
    if (taps.size() == 0)
        return false;
    check(taps.delays);
    if (noise_var < 0)
        refuse("noise_var must not be negative, but is ", noise_var);
    const FlushDenormals flush;
    const float gain = tidy(taps);
    if (!(gain > 1e-24F && gain < 1e24F && std::isfinite(power + noise_var)))
        return false;
    cancel_pilots();
    d_noise_var = std::clamp(noise_var, Observation::noise_floor * gain, 1e5F * gain);
    d_equalizer->equalize({d_received.data(), d_taps, d_noise_var, gain}, d_estimates.data(),
                          d_variances.data());
    d_erased = !std::isfinite(energy(d_estimates.data(), d_layout.data_size()));
    return !d_erased;
}

template <class Write>
void Detector::spread_out(Complex* grid, Write write) const
{
    int done = 0;
    const Complex* data = d_estimates.data();
    for (size_t i = 0; !d_erased && i < d_layout.runs().size(); ++i) {
        const auto [start, length] = d_layout.runs()[i];
        std::fill(grid + done, grid + start, Complex());
        write(data, length, grid + start);
        data += length;
        done = start + length;
    }
    std::fill(grid + done, grid + d_layout.frame().size(), Complex());
}

void Detector::symbols(Complex* grid) const
{
    spread_out(grid, [&](const Complex* estimates, int count, Complex* out) {
        d_constellation.decide(estimates, out, count);
    });
}

void Detector::equalized(Complex* grid) const
{
    spread_out(grid, [](const Complex* estimates, int count, Complex* out) {
        std::copy_n(estimates, count, out);
    });
}

void Detector::llr(float* out) const
{
    if (d_erased)
        std::fill_n(out, bits(), 0.0F);
    else
        d_constellation.demap(d_estimates.data(), d_variances.data(), out, d_layout.data_size());
}

Doubt Detector::expected_samples(Complex* samples)
{
    const FlushDenormals flush;
    const int count = d_layout.data_size();
    d_constellation.posterior(d_estimates.data(), d_variances.data(), d_decided.data(),
                              d_spreads.data(), count);
    d_layout.place(d_decided.data(), d_received.data());
    d_transform.to_time(d_received.data(), samples);
    const auto [spread, slope] = mean_and_ratio(d_spreads.data(), d_variances.data(), count);
    return {float(count) * spread, float(count) * slope * d_noise_var};
}

} // namespace gr::otfs_fading
