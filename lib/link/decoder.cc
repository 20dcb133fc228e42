// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/decoder.h"

#include "core/denormals.h"

namespace gr::otfs_fading {
namespace {

/// Shannon's limit for the header's modulation and code. Below it no effort can help.
double least_snr_db(const air::Header& header)
{
    const double rate =
        8.0 * Profile::max_payload / air::coded_bits(header.code, Profile::max_payload);
    return 10 * std::log10(std::exp2(rate * air::bits_per_symbol(header.modulation)) - 1);
}

} // namespace

bool Decoder::attempt(const Excerpt& samples, const air::Plan& plan, Sync sync, Effort effort,
                      bool for_display, Packet& packet)
{
    const air::Header& header = packet.header;
    float* llr = grow(d_llr, plan.capacity);
    double signal = 1e-20;
    double noise = 1e-20;
    double spread = 0;
    for (const air::FramePlace& place : plan.frames) {
        const auto [first, last] = d_reader.span(sync, place);
        d_front_end.load(samples, first, last, sync.tones);
        d_front_end.tune(sync.carrier_offset);
        const int bits = d_reader.read(d_front_end, place, header.modulation, effort, sync, llr);
        if (for_display && llr == d_llr.data()) {
            packet.response = d_reader.response();
            packet.constellation = d_reader.constellation();
        }
        llr += bits;
        const ChannelEstimate& channel = d_reader.estimate();
        const double power = std::pow(d_front_end.level(), 2) * bits;
        signal += power * channel.gain;
        noise += power * channel.noise_var;
        spread += channel.bandwidth_hz * bits / plan.capacity;
    }
    packet.snr_db = 10 * std::log10(signal / noise);
    packet.carrier_offset_hz = d_reader.carrier_offset_hz();
    packet.doppler_spread_hz = spread;

    air::Bytes bytes =
        d_codec.decode(d_llr.data(), plan.capacity, header.code, header.length + air::crc_bytes);
    const air::Bytes crc = air::checksum(header, bytes.data());
    if (!std::equal(crc.begin(), crc.end(), bytes.begin() + header.length))
        return false;
    bytes.resize(header.length);
    packet.payload = std::move(bytes);
    return true;
}

Packet Decoder::decode(const Excerpt& samples, const Burst& burst, bool for_display)
{
    const FlushDenormals flush;
    const air::Plan plan(d_profile, burst.header);
    Packet packet;
    packet.header = burst.header;
    packet.sample = burst.start;
    Sync sync = burst.sync;
    // What the quick equaliser leaves is too much for dense constellations or bare bits.
    if (least_effort(d_profile) == Effort::quick && least_snr_db(burst.header) < 3 &&
        attempt(samples, plan, sync, Effort::quick, for_display, packet))
        return packet;
    if (attempt(samples, plan, sync, Effort::linear, for_display, packet))
        return packet;

    sync.tones = true;
    if (sync.early_origin < sync.origin - 2) {
        Sync early = sync;
        early.origin = sync.early_origin;
        Packet other = packet;
        if (attempt(samples, plan, early, Effort::linear, for_display, other))
            return other;
        if (other.snr_db > packet.snr_db + 1) {
            sync = early;
            packet = other;
        }
    }
    if (packet.snr_db <= least_snr_db(burst.header) ||
        attempt(samples, plan, sync, Effort::iterative, for_display, packet) ||
        least_effort(d_profile) == Effort::quick)
        return packet;
    sync.training_only = !sync.training_only;
    Packet other = packet;
    return attempt(samples, plan, sync, Effort::linear, for_display, other) ? other : packet;
}

} // namespace gr::otfs_fading
