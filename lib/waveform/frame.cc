// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs_fading/frame.h>

#include "core/checks.h"

namespace gr::otfs_fading {
namespace {

std::vector<std::string> guard_names()
{
    return {"frame-cp", "slot-cp", "zero-pad"};
}

std::vector<std::string> waveform_names()
{
    return {"otfs", "ofdm"};
}

} // namespace

Frame::Frame(long delay_bins, long doppler_bins, const std::string& guard, long guard_length,
             double subcarrier_spacing_hz, const std::string& waveform)
    : d_delay_bins(check_count("delay_bins", delay_bins, 1, max_delay_bins)),
      d_doppler_bins(check_count("doppler_bins", doppler_bins, 1, max_doppler_bins)),
      d_guard(Guard(check_choice("guard", guard, guard_names()))),
      d_guard_length(check_count("guard_length", guard_length, 0,
                                 cycle_length() - (d_guard == Guard::zero_pad ? 1 : 0))),
      d_subcarrier_spacing_hz(
          check_range("subcarrier_spacing_hz", subcarrier_spacing_hz, 1e-3, 1e9)),
      d_waveform(Waveform(check_choice("waveform", waveform, waveform_names())))
{
    check_count("delay_bins * doppler_bins", size(), 1, max_size);
    if (d_waveform == Waveform::ofdm && d_guard != Guard::slot_cp)
        refuse("guard must be slot-cp for the ofdm waveform, not ", guard_name());
}

std::string Frame::guard_name() const
{
    return guard_names()[int(d_guard)];
}

std::string Frame::waveform_name() const
{
    return waveform_names()[int(d_waveform)];
}

} // namespace gr::otfs_fading
