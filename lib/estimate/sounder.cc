// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimate/sounder.h"

#include "core/arrays.h"
#include "core/checks.h"
#include "waveform/transforms.h"

namespace gr::otfs_fading {

Sounder::Sounder(const Pilots& pilots, int max_delay)
    : d_frame(pilots.frame()), d_spread(pilots.spread()), d_reach(pilots.max_delay()),
      d_gap(d_frame.guard() == Guard::slot_cp ? d_frame.guard_length() : 0), d_sent(d_frame.size())
{
    if (check_count("max_delay", max_delay, 0, (1L << 26) / d_frame.size() - 1) > d_reach)
        refuse("max_delay ", max_delay, " is past the pilots' guard, which is for ", d_reach);
    check_count("pilot rows * doppler_bins", long(pilots.rows()) * d_frame.doppler_bins(), 1, 2048);
    GridTransform(d_frame).to_time(pilots.known().data(), d_sent.data());
    for (int slot = 0; slot < d_frame.size(); slot += d_frame.delay_bins())
        for (const int centre : pilots.centres()) {
            d_centres.push_back(slot + centre);
            d_times.push_back(time_of(slot + centre, 0) + (d_spread ? d_reach / 2.0 : 0));
        }
    d_energy = energy(&d_sent[d_centres[0]], d_spread ? d_reach + 1 : 1);
    for (auto value = d_sent.rbegin(); value != d_sent.rend(); ++value)
        d_matched.push_back(std::conj(*value) / d_energy);
    d_row.resize(max_delay + 1);
    d_readings.resize(long(d_centres.size()), max_delay + 1);
}

const Eigen::MatrixXcf& Sounder::read(const Complex* received)
{
    for (int j = 0; j < int(d_centres.size()); ++j) {
        const Complex* matched = &d_matched[d_frame.size() - 1 - d_centres[j]];
        const Complex* seen = received + d_centres[j];
        if (d_spread)
            convolve(seen, d_reach + 1, matched, d_row.data(), taps());
        for (int delay = 0; delay < taps(); ++delay)
            d_readings(j, delay) = d_spread ? d_row[delay] : *matched * seen[delay];
    }
    return d_readings;
}

} // namespace gr::otfs_fading
