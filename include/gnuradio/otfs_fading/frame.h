// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::otfs_fading {

enum class Guard { frame_cp, slot_cp, zero_pad };
enum class Waveform { otfs, ofdm };

/// The shape of a frame. A grid is x[k, l], N rows of M, and time sample n·M + l lies in slot n.
/// For OFDM the same grid holds X[slot, subcarrier].
class Frame {
public:
    static constexpr int max_delay_bins = 8192;
    static constexpr int max_doppler_bins = 4096;
    static constexpr int max_size = 1 << 20;

    /// guard: frame-cp, slot-cp or zero-pad. waveform: otfs, or ofdm with slot-cp.
    Frame(long delay_bins, long doppler_bins, const std::string& guard = "frame-cp",
          long guard_length = 0, double subcarrier_spacing_hz = 15e3,
          const std::string& waveform = "otfs");

    int delay_bins() const { return d_delay_bins; }
    int doppler_bins() const { return d_doppler_bins; }
    Guard guard() const { return d_guard; }
    int guard_length() const { return d_guard_length; }
    double subcarrier_spacing_hz() const { return d_subcarrier_spacing_hz; }
    Waveform waveform() const { return d_waveform; }
    std::string guard_name() const;
    std::string waveform_name() const;

    /// Bins in the grid, M·N.
    int size() const { return d_delay_bins * d_doppler_bins; }
    /// Samples sent, prefixes included.
    int samples() const { return size() + prefix_length() * (size() / cycle_length()); }
    /// Delay bins before the zero padding.
    int used_delay_bins() const { return d_delay_bins - (d_guard_length - prefix_length()); }
    int prefix_length() const { return d_guard == Guard::zero_pad ? 0 : d_guard_length; }
    /// The span that one guard protects, within which a delayed sample wraps.
    int cycle_length() const { return d_guard == Guard::frame_cp ? size() : d_delay_bins; }
    double sample_rate() const { return d_delay_bins * d_subcarrier_spacing_hz; }

private:
    int d_delay_bins;
    int d_doppler_bins;
    Guard d_guard;
    int d_guard_length;
    double d_subcarrier_spacing_hz;
    Waveform d_waveform;
};

} // namespace gr::otfs_fading
