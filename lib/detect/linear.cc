// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/linear.h"

#include "core/checks.h"
#include "detect/kernels.h"

namespace gr::otfs_fading {

int data_columns(const Layout& layout)
{
    int columns = 0;
    for (int bin = 0; bin < layout.frame().size(); ++bin)
        if (layout.data_mask()[bin])
            columns = std::max(columns, bin % layout.frame().delay_bins() + 1);
    return columns;
}

Lmmse::Lmmse(const Layout& layout)
    : d_layout(layout), d_transform(layout.frame()), d_columns(data_columns(layout)),
      d_has_data(layout.frame().delay_bins()), d_rho(d_has_data.size()),
      d_grid(layout.frame().size()), d_time(d_grid.size()), d_inverse(d_grid.size())
{
    const Frame& frame = layout.frame();
    for (int bin = 0; bin < frame.size(); ++bin)
        if (layout.data_mask()[bin])
            d_has_data[bin % frame.delay_bins()] = true;
    d_slots = make_slot_solver(frame, d_columns);
    if (frame.guard() == Guard::frame_cp)
        d_whole = make_frame_solver(frame);
}

void Lmmse::check(const std::vector<int>& delays) const
{
    const Frame& frame = d_layout.frame();
    const long padded_size = long(frame.delay_bins()) * (frame.doppler_bins() + 2 * max_lanes);
    const long limit = std::min(512L, (1L << 25) / padded_size);
    const auto [shortest, longest] = std::minmax_element(delays.begin(), delays.end());
    if (*longest - *shortest > limit)
        refuse("delays must span at most ", limit, " samples to detect a frame of this size");
}

void Lmmse::load(const Observation& seen, bool again)
{
    // Under frame-cp too the slots are independent, if known bins at their ends absorb the delays.
    const bool spills = d_columns + seen.taps.delays.back() > d_layout.frame().delay_bins();
    d_solver = d_whole && spills ? d_whole.get() : d_slots.get();
    d_solver->prepare(seen.taps, seen.received, again);
    d_noise_var = seen.noise_var;
    d_gain = seen.gain;
}

void Lmmse::estimate(const Complex* prior, float rho, bool exact, Complex* estimates,
                     float* variances)
{
    const float held = 1e8F * std::max(d_gain, rho);
    for (size_t l = 0; l < d_rho.size(); ++l)
        d_rho[l] = d_has_data[l] ? rho : held;
    if (prior) {
        d_layout.insert(prior, d_time.data());
        d_transform.to_time(d_time.data(), d_grid.data());
    }
    d_solver->solve(d_rho.data(), prior ? d_grid.data() : nullptr, exact, d_time.data(),
                    d_inverse.data());
    const float scale = d_transform.to_grid_unscaled(d_time.data(), d_grid.data());
    remove_bias(d_layout, {d_grid.data(), scale, d_inverse.data(), rho, d_noise_var}, prior,
                estimates, variances);
}

void LinearEqualizer::equalize(const Observation& seen, Complex* estimates, float* variances)
{
    d_lmmse.load(seen, false);
    d_lmmse.estimate(nullptr,
                     d_zero_forcing ? Observation::noise_floor * seen.gain : seen.noise_var, true,
                     estimates, variances);
}

} // namespace gr::otfs_fading
