// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/codec.h"
#include "link/frame_reader.h"

namespace gr::otfs_fading {

/// Takes a place where the scanner saw a chirp, measures carrier offset and timing there, and
/// reads the header.
class Acquirer {
public:
    explicit Acquirer(const Profile& profile);

    /// The samples that acquire() reads before and after the chirp's start.
    int reach_back() const { return 2 * air::training_symbols + d_margin + air::pulse_reach; }
    int reach_ahead() const { return d_to_header_end + d_margin + air::pulse_reach + 1; }

    std::optional<Burst> acquire(const Excerpt& samples, std::int64_t chirp);

    /// Whether the last call saw a true preamble, even if it could not read the header.
    bool saw_preamble() const { return d_saw_preamble; }

private:
    double carrier_offset(std::int64_t chirp) const;
    /// Places the delay window, from the channel's response to the chirp.
    bool find_timing(std::int64_t chirp, Burst& burst);

    Profile d_profile;
    /// Samples on each side of the chirp in which to look for paths.
    int d_search;
    int d_margin;
    int d_to_header_end;
    bool d_saw_preamble = false;
    FrontEnd d_front_end;
    FrameReader d_reader;
    Codec d_codec;
    Buffer<Complex> d_symbols;
    std::vector<float> d_powers;
    std::vector<float> d_sorted;
    std::vector<float> d_llr;
};

} // namespace gr::otfs_fading
