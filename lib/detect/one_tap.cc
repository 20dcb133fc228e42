// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/one_tap.h"

#include "core/arrays.h"
#include "detect/kernels.h"
#include "detect/linear.h"

namespace gr::otfs_fading {

OneTapEqualizer::OneTapEqualizer(const Layout& layout)
    : d_layout(layout), d_columns(data_columns(layout)), d_slots(layout.frame(), Waveform::ofdm),
      d_sfft(layout.frame()), d_mean_taps(layout.frame().size()), d_response(d_mean_taps.size()),
      d_tones(d_mean_taps.size()), d_inverse(d_mean_taps.size())
{
}

float OneTapEqualizer::mean_response(const Observation& seen)
{
    const Frame& frame = d_layout.frame();
    const int bins = frame.delay_bins();
    const float scale = 1 / std::sqrt(float(bins)); // the mean, and the √M that d_slots takes out
    std::fill(d_mean_taps.begin(), d_mean_taps.end(), Complex());
    float modelled = 0;
    for (int i = 0; i < seen.taps.size(); ++i) {
        const int delay = seen.taps.delays[i];
        const int spilled = frame.guard() == Guard::frame_cp ? d_columns + delay - bins : 0;
        const float kept = 1 - 2 * float(std::clamp(spilled, 0, bins)) / float(bins);
        for (int slot = 0; slot < frame.size(); slot += bins) {
            const Complex mean = sum(seen.taps.rows[i] + slot, bins) * scale;
            d_mean_taps[slot + delay % bins] += mean;
            modelled += kept * std::norm(mean);
        }
    }
    d_slots.to_grid(d_mean_taps.data(), d_response.data());
    return std::max(0.0F, seen.gain - modelled / float(frame.size()));
}

void OneTapEqualizer::equalize(const Observation& seen, Complex* estimates, float* variances)
{
    const int size = d_layout.frame().size();
    const float noise_var = seen.noise_var + mean_response(seen);
    d_slots.to_grid(seen.received, d_tones.data());
    weigh_tones(d_response.data(), noise_var, d_tones.data(), d_inverse.data(), size);
    const Complex* grid = d_tones.data();
    if (d_layout.frame().waveform() == Waveform::otfs) {
        d_sfft.forward(d_tones.data(), d_response.data());
        grid = d_response.data();
        std::fill_n(d_inverse.data(), size,
                    mean_and_ratio(d_inverse.data(), d_inverse.data(), size).first);
    }
    remove_bias(d_layout, {grid, d_inverse.data(), noise_var, noise_var}, nullptr, estimates,
                variances);
}

} // namespace gr::otfs_fading
