// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_format.h"
#include "link/viterbi.h"

#include <gnuradio/fec/generic_encoder.h>

namespace gr::otfs_fading {

/// Bytes to channel bits and back: gr-fec's K = 7 code, puncturing, interleaving, repetition to
/// fill the frames, and scrambling. `capacity` is at least the number of coded bits.
class Codec {
public:
    Codec();

    /// One bit in each byte.
    const air::Bytes& encode(const air::Bytes& bytes, int code, int capacity);
    /// Changes the LLRs.
    air::Bytes decode(float* llr, int capacity, int code, int bytes);

private:
    gr::fec::generic_encoder::sptr d_encoder;
    Viterbi d_viterbi;
    air::Bytes d_plain;
    air::Bytes d_coded;
    air::Bytes d_channel;
    Buffer<std::int16_t> d_soft;
    std::vector<std::int16_t> d_sorted;
};

} // namespace gr::otfs_fading
