// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs_fading/pilots.h>

#include "core/checks.h"
#include "waveform/sequences.h"

#include <cmath>

namespace gr::otfs_fading {
namespace {

/// Interpolation is accurate, to the ends of the frame too, when the fading fills at most this
/// share of the band that the pilots sample.
constexpr double comfortable_occupancy = 0.6;

double slot_rate_hz(const Frame& frame)
{
    const int prefix = frame.guard() == Guard::slot_cp ? frame.guard_length() : 0;
    return frame.sample_rate() / (frame.delay_bins() + prefix);
}

/// The most rows that leave a data bin between each two, beside the zero padding.
int most_rows(const Frame& frame, int max_delay)
{
    const int padding = frame.delay_bins() - frame.used_delay_bins();
    return frame.delay_bins() / (2 * max_delay + 2 + std::max(0, padding - max_delay));
}

int comfortable_rows(const Frame& frame, double bandwidth_hz)
{
    const double rows = 2 * bandwidth_hz / (comfortable_occupancy * slot_rate_hz(frame));
    return int(std::clamp(std::ceil(rows), 1.0, 1e6));
}

} // namespace

Pilots::Pilots(const Frame& frame, int max_delay, const PilotOptions& options)
    : Layout(frame), d_max_delay(check_count("max_delay", max_delay, 0, frame.delay_bins())),
      d_spread(check_choice("kind", options.kind, {"impulse", "spread"}) == 1)
{
    const int bins = frame.delay_bins();
    if (frame.waveform() != Waveform::otfs)
        refuse("pilots lie in the delay-Doppler grid, so the waveform must be otfs");
    if (max_delay > frame.guard_length())
        refuse("guard_length ", frame.guard_length(), " is shorter than max_delay ", max_delay);
    if (most_rows(frame, max_delay) < 1)
        refuse("pilots for max_delay ", max_delay, " leave no room for data in ", bins,
               " delay_bins");
    const int rows = check_count("pilot rows", options.rows, 1, most_rows(frame, max_delay));
    check_range("power", options.power.value_or(1), 1e-6, 1e9);

    // An impulse may share its trailing guard with the zero padding; a sequence must be sent.
    const int latest = d_spread ? frame.used_delay_bins() - 1 - max_delay
                                : std::min(frame.used_delay_bins(), bins - max_delay) - 1;
    const int earliest = (rows - 1) * bins / rows + (d_spread ? max_delay : 0);
    if (earliest > latest)
        refuse(rows, " pilot rows do not fit beside the zero padding in ", bins, " delay_bins");
    const int last = check_count("delay_bin", options.delay_bin.value_or(latest), earliest, latest);
    for (int row = rows - 1; row >= 0; --row)
        d_centres.push_back(last - row * bins / rows);

    if (d_spread)
        place_sequences(options);
    else
        place_impulses(options);
    index();
    if (data_size() == 0)
        refuse("the pilots leave no room for data in ", bins, " delay_bins");
}

void Pilots::place_impulses(const PilotOptions& options)
{
    const int slots = frame().doppler_bins();
    const int middle =
        check_count("doppler_bin", options.doppler_bin.value_or(slots / 2), 0, slots - 1);
    const int guard = check_count("doppler_guard", options.doppler_guard.value_or(slots), 0, slots);
    const int height = std::min(slots, 2 * guard + 1);
    if (height < slots) {
        if (rows() > 1)
            refuse("doppler_guard needs a single pilot row");
        d_doppler_window = guard / 2;
    }
    const auto amplitude = float(std::sqrt(options.power.value_or(height * (2 * d_max_delay + 1))));
    for (const int centre : d_centres) {
        for (int k = 0; k < height; ++k)
            for (int l = centre - d_max_delay; l <= centre + d_max_delay; ++l)
                reserve(wrap(middle - height / 2 + k, slots), wrap(l, frame().delay_bins()), 0);
        reserve(middle, centre, amplitude);
    }
}

void Pilots::place_sequences(const PilotOptions& options)
{
    if (options.doppler_bin || options.doppler_guard)
        refuse("a spread pilot fills the Doppler axis, and takes no doppler_bin or doppler_guard");
    const int slots = frame().doppler_bins();
    const auto amplitude = float(std::sqrt(options.power.value_or(1)));
    for (const int centre : d_centres)
        for (int k = 0; k < slots; ++k)
            for (int u = -d_max_delay; u <= d_max_delay; ++u)
                reserve(k, centre + u,
                        amplitude * zadoff_chu(k, slots) * zadoff_chu(u, d_max_delay + 1));
}

double Pilots::max_bandwidth_hz() const
{
    if (d_doppler_window)
        return (*d_doppler_window + 0.5) * slot_rate_hz(frame()) / frame().doppler_bins();
    return rows() * slot_rate_hz(frame()) / 2;
}

void Pilots::check_follows(double bandwidth_hz) const
{
    const int most = most_rows(frame(), d_max_delay);
    const double widest = most * slot_rate_hz(frame()) / 2;
    if (std::isinf(bandwidth_hz))
        refuse("pilots cannot follow fading that is drawn anew at each sample or slot; use static "
               "fading, or jakes, gaussian or flat fading within ±",
               int(widest), " Hz, or a known channel");
    if (check_range("bandwidth_hz", bandwidth_hz, 0, 1e12) <= max_bandwidth_hz() * (1 + 1e-9))
        return;
    std::ostringstream remedy;
    if (d_doppler_window)
        remedy << "widen doppler_guard";
    else if (bandwidth_hz <= widest)
        remedy << "use " << std::min(most, comfortable_rows(frame(), bandwidth_hz))
               << " pilot rows";
    else
        remedy << "this frame has room for " << most << " rows, which follow ±" << int(widest)
               << " Hz, so raise the sample rate or shorten the delay spread";
    refuse("fading of ±", std::lround(bandwidth_hz), " Hz aliases, since these pilots follow ±",
           std::lround(max_bandwidth_hz()), " Hz; ", remedy.str());
}

Pilots Pilots::plan(const Frame& frame, int max_delay, double bandwidth_hz, const std::string& kind,
                    std::optional<int> rows)
{
    check_count("max_delay", max_delay, 0, frame.delay_bins());
    PilotOptions options;
    options.kind = kind;
    if (std::isfinite(bandwidth_hz))
        options.rows = rows.value_or(std::max(
            1, std::min(comfortable_rows(frame, bandwidth_hz), most_rows(frame, max_delay))));
    else if (most_rows(frame, max_delay) < 1)
        max_delay = 0; // so that the fading gets the blame, which no larger frame would mend
    Pilots pilots(frame, max_delay, options);
    pilots.check_follows(bandwidth_hz);
    return pilots;
}

} // namespace gr::otfs_fading
