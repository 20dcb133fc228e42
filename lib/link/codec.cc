// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/codec.h"

#include "link/kernels.h"

#include <gnuradio/fec/cc_encoder.h>

#include <numeric>

namespace gr::otfs_fading {
namespace {

constexpr int max_bits = 8 * (Profile::max_payload + air::crc_bytes);
constexpr int scrambler_period = 32767;

/// x^15 + x^14 + 1, from all ones.
const air::Bytes& scrambler()
{
    static const air::Bytes bits = [] {
        air::Bytes made;
        for (unsigned state = 0x7fff; made.size() < scrambler_period;) {
            made.push_back((state >> 14 ^ state >> 13) & 1);
            state = (state << 1 | made.back()) & 0x7fff;
        }
        return made;
    }();
    return bits;
}

/// Calls mix(value, bit) for each value and its bit of the scrambler.
template <class T, class Mix>
void scramble(T* __restrict values, int count, Mix mix)
{
    const std::uint8_t* __restrict bits = scrambler().data();
    for (; count > 0; count -= scrambler_period, values += scrambler_period)
        for (int i = 0, run = std::min(count, scrambler_period); i < run; ++i)
            values[i] = mix(values[i], bits[i]);
}

/// Calls visit(i, place) for each bit i of the unpunctured code that is sent, with its place among
/// the `size` sent. A stride near the golden section puts any few neighbours far apart.
template <class Visit>
void for_each_sent(int code, int size, Visit visit)
{
    int stride = int(size * 382L / 1000);
    while (std::gcd(stride, 6 * size) != 1)
        ++stride;
    const bool punctured = code == air::rate_three_quarters;
    for (int sent = 0, place = 0; sent < size; ++sent) {
        // Of each six bits, rate 3/4 sends 0, 1, 2 and 5.
        visit(punctured ? sent + 2 * ((sent + 1) / 4) : sent, place);
        place = std::min(unsigned(place + stride), unsigned(place + stride - size));
    }
}

} // namespace

Codec::Codec()
    : d_encoder(gr::fec::code::cc_encoder::make(max_bits, 7, 2, {109, 79}, 0, CC_TERMINATED)),
      d_plain(max_bits), d_coded(air::coded_bits(air::rate_half, max_bits / 8))
{
}

const air::Bytes& Codec::encode(const air::Bytes& bytes, int code, int capacity)
{
    std::uint8_t* __restrict plain = code == air::uncoded ? d_coded.data() : d_plain.data();
    for (const std::uint8_t byte : bytes)
        for (int bit = 7; bit >= 0; --bit)
            *plain++ = byte >> bit & 1;
    if (code != air::uncoded) {
        d_encoder->set_frame_size(8 * bytes.size());
        d_encoder->generic_work(d_plain.data(), d_coded.data());
    }
    const int size = air::coded_bits(code, int(bytes.size()));
    d_channel.resize(capacity);
    for_each_sent(code, size, [to = d_channel.data(), from = d_coded.data()](int i, int place) {
        to[place] = from[i];
    });
    for (int done = size; done < capacity; done += size)
        std::copy_n(d_channel.data(), std::min(size, capacity - done), &d_channel[done]);
    scramble(d_channel.data(), capacity, std::bit_xor<std::uint8_t>());
    return d_channel;
}

air::Bytes Codec::decode(float* llr, int capacity, int code, int bytes)
{
    scramble(llr, capacity, [](float value, int bit) { return value * float(1 - 2 * bit); });
    const int size = air::coded_bits(code, bytes);
    for (int done = size; done < capacity; done += size)
        for (int i = 0, run = std::min(size, capacity - done); i < run; ++i)
            llr[i] += llr[done + i];
    quantize(llr, size, Viterbi::max_soft, grow(d_soft, size));
    d_sorted.assign(air::coded_bits(air::rate_half, bytes), 0);
    for_each_sent(code, size, [to = d_sorted.data(), from = d_soft.data()](int i, int place) {
        to[i] = from[place];
    });
    air::Bytes packed(bytes);
    if (code != air::uncoded)
        d_viterbi.decode(d_sorted.data(), bytes, packed.data());
    else
        for (int i = 0; i < size; ++i)
            packed[i / 8] |= int(d_sorted[i] < 0) << (7 - i % 8);
    return packed;
}

} // namespace gr::otfs_fading
