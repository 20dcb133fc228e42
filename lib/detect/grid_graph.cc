// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/grid_graph.h"

#include "core/arrays.h"

namespace gr::otfs_fading {

GridGraph::GridGraph(const Layout& layout, std::optional<int> span)
    : d_frame(layout.frame()), d_ofdm(d_frame.waveform() == Waveform::ofdm),
      d_bins(d_ofdm ? d_frame.delay_bins() : d_frame.doppler_bins()), d_span(span.value_or(d_bins)),
      d_mask(layout.data_mask()), d_data_share(d_frame.size() / d_bins), d_transform(d_frame),
      d_turns(d_bins), d_response(d_frame.size() + d_frame.delay_bins()), d_weights(d_frame.size()),
      d_powers(d_bins), d_dropped(d_data_share.size()), d_kept(d_bins),
      d_diagonal_of(d_frame.size(), -1), d_received(d_frame.size()), d_noise(d_frame.size())
{
    const int m = d_frame.delay_bins();
    for (int bin = 0; bin < d_frame.size(); ++bin)
        d_data_share[d_ofdm ? bin / m : bin % m] += float(d_mask[bin]) / float(d_bins);
    for (int i = 0; i < d_bins; ++i)
        d_turns[i] = phasor(-double(i) / d_bins);
}

long GridGraph::most_edges(long taps) const
{
    const long size = d_frame.size();
    if (d_ofdm)
        return size * 2 * std::min<long>(d_bins, taps * (2 * d_span + 1));
    return size * std::min(size, taps * std::min(d_bins, 2 * d_span + 2));
}

void GridGraph::build(const Observation& seen)
{
    const int size = d_frame.size();
    const int m = d_frame.delay_bins();
    const float scale = 1 / std::sqrt(seen.gain);
    for (const int shift : d_shifts)
        d_diagonal_of[shift] = -1;
    d_shifts.clear();
    std::fill(d_dropped.begin(), d_dropped.end(), 0.0F);
    for (int i = 0; i < seen.taps.size(); ++i) {
        d_transform.to_grid(seen.taps.rows[i], d_response.data());
        multiply(d_response.data(), scale / std::sqrt(float(d_bins)), d_response.data(), size);
        truncate(seen.taps.delays[i]);
        if (d_ofdm)
            add_ofdm_tap(seen.taps.delays[i]);
        else
            add_otfs_tap(seen.taps.delays[i]);
    }
    d_transform.to_grid(seen.received, d_received.data());
    multiply(d_received.data(), scale, d_received.data(), size);
    for (int row = 0; row < d_frame.doppler_bins(); ++row)
        for (int column = 0; column < m; ++column)
            d_noise[row * m + column] =
                seen.noise_var / seen.gain + d_dropped[d_ofdm ? row : column];
}

void GridGraph::truncate(int delay)
{
    const int m = d_frame.delay_bins();
    const int sets = int(d_dropped.size());
    const auto entry = [&](int bin, int set) -> Complex& {
        return d_response[d_ofdm ? set * m + bin : bin * m + set];
    };
    for (int bin = 0; bin < d_bins; ++bin) {
        d_powers[bin] = 0;
        for (int set = 0; set < sets; ++set)
            d_powers[bin] += std::norm(entry(bin, set));
    }
    const int peak = int(std::max_element(d_powers.begin(), d_powers.end()) - d_powers.begin());
    for (int bin = 0; bin < d_bins; ++bin) {
        const int distance = std::abs(bin - peak);
        // Below −120 dB a bin holds only the rounding of the FFT.
        d_kept[bin] =
            std::min(distance, d_bins - distance) <= d_span && d_powers[bin] > 1e-12F * float(sets);
        for (int set = 0; set < sets && !d_kept[bin]; ++set) {
            d_dropped[set] +=
                std::norm(entry(bin, set)) * d_data_share[d_ofdm ? set : wrap(set - delay, m)];
            entry(bin, set) = 0;
        }
    }
}

Complex* GridGraph::diagonal(int shift)
{
    const long size = d_frame.size();
    int& index = d_diagonal_of[shift];
    if (index < 0) {
        index = diagonals();
        d_shifts.push_back(shift);
        std::fill_n(grow(d_gains, d_shifts.size() * size) + index * size, size, Complex());
    }
    return &d_gains[index * size];
}

/// With ν the response, y[k, l] = Σ ν[k − k', l]·e^{−j2π·slots·k'/N}·x[k', l − delay], where
/// `slots` counts the slot boundaries that the delay crosses.
void GridGraph::add_otfs_tap(int delay)
{
    const int size = d_frame.size();
    const int m = d_frame.delay_bins();
    const int lag = delay % m;
    const bool crosses = d_frame.guard() == Guard::frame_cp;
    for (int k = 0; k < d_bins; ++k) {
        const int slots = delay / m;
        const Complex early = d_turns[slots * k % d_bins];
        const Complex late = crosses ? d_turns[(slots + 1) * k % d_bins] : early;
        for (int l = 0; l < m; ++l)
            d_weights[k * m + l] = float(d_mask[k * m + l]) * (l + lag < m ? early : late);
    }
    // Along a diagonal, the bins that wrap in delay land one row further on.
    std::copy_n(d_response.data(), m, &d_response[size]);
    for (int bin = 0; bin < d_bins; ++bin) {
        if (!d_kept[bin] && !(lag && d_kept[(bin + 1) % d_bins]))
            continue;
        const int shift = bin * m + lag;
        Complex* gains = diagonal(shift);
        for (int row = 0; row < size; row += m)
            multiply_add(&d_response[shift], &d_weights[row], 1, gains + row, m);
    }
}

/// Y[n, m] = Σ ν[n, m − m']·e^{−j2π·delay·m'/M}·X[n, m']
void GridGraph::add_ofdm_tap(int delay)
{
    const int size = d_frame.size();
    const int m = d_bins;
    for (int bin = 0; bin < size; ++bin)
        d_weights[bin] = float(d_mask[bin]) * d_turns[delay * (bin % m) % m];
    for (int offset = 1 - m; offset < m; ++offset) {
        if (!d_kept[wrap(offset, m)])
            continue;
        Complex* gains = diagonal(wrap(offset, size));
        const int first = std::max(0, -offset);
        for (int row = 0; row < size; row += m)
            add_scaled(&d_weights[row + first], d_response[row + wrap(offset, m)],
                       gains + row + first, m - std::abs(offset));
    }
}

} // namespace gr::otfs_fading
