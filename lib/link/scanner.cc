// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/scanner.h"

#include "link/kernels.h"

#include <cmath>

namespace gr::otfs_fading {
namespace {

/// Samples that are levelled together.
constexpr int stretch = 128;
/// Of peaks closer than this many samples, only the highest counts.
constexpr int neighbourhood = 2 * air::chirp_symbols;

} // namespace

Scanner::Scanner(const Profile& profile)
    : d_window(std::min(32, profile.max_delay() - air::pulse_room + 3)),
      d_hop(bins - air::chirp_symbols - round_up(d_window, 4)),
      // Noise gives a gamma variate of mean d_window, which exceeds this once in 10^7 lags.
      d_threshold(float(d_window + 5.2 * std::sqrt(d_window) + 10))
{
    std::copy_n(&air::preamble()[air::training_symbols], air::chirp_symbols, d_time.data());
    Fft::of_rows(1, bins, Fft::forward)(d_time.data(), d_matched.data());
    for (Complex& weight : d_matched)
        weight = std::conj(weight) / std::sqrt(float(bins * air::chirp_symbols));
}

void Scanner::restart(std::int64_t position)
{
    d_position = position;
    d_best_score = 0;
}

void Scanner::correlate(const Complex* samples)
{
    for (int i = 0; i < block; i += stretch)
        standardize(samples + i, stretch, &d_time[i]);
    d_forward(d_time.data(), d_spectrum.data());
    // Keeping the middle half of the spectrum filters, and leaves one sample for each symbol.
    constexpr int half = bins / 2;
    weigh_phases(d_spectrum.data(), d_matched.data(), half, d_spectrum.data());
    weigh_phases(&d_spectrum[block - half], &d_matched[half], half, &d_spectrum[half]);
    d_inverse(d_spectrum.data(), d_time.data());
    powers_of(d_time.data(), bins, d_powers.data());
}

void Scanner::report_before(std::int64_t index, std::vector<std::int64_t>& found)
{
    if (d_best_score > 0 && index - d_best > neighbourhood) {
        found.push_back(d_best);
        d_best_score = 0;
    }
}

void Scanner::step(const Excerpt& samples, std::vector<std::int64_t>& found)
{
    correlate(samples.at(d_position));
    if (window_sums(d_powers.data(), d_window, d_hop, d_scores.data()) > d_threshold)
        for (int lag = 0; lag < d_hop; ++lag) {
            report_before(d_position + 2L * lag, found);
            if (d_scores[lag] <= std::max(d_threshold, d_best_score))
                continue;
            const float* peak = std::max_element(&d_powers[lag], &d_powers[lag + d_window]);
            d_best = d_position + 2 * (peak - d_powers.data());
            d_best_score = d_scores[lag];
        }
    d_position += 2L * d_hop;
    report_before(d_position, found);
}

} // namespace gr::otfs_fading
