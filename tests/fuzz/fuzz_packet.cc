// SPDX-License-Identifier: GPL-3.0-or-later
// Fuzzes the header parser and the way from LLRs to bytes.

#include "link/codec.h"

#include <fuzzer/FuzzedDataProvider.h>

using namespace gr::otfs_fading;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    static Codec codec;
    FuzzedDataProvider input(data, size);
    air::Bytes bytes = input.ConsumeBytes<std::uint8_t>(air::header_bytes);
    bytes.resize(air::header_bytes);
    std::optional<air::Header> header = air::Header::unpack(bytes);
    if (header && header->pack() != bytes)
        __builtin_trap();
    if (!header) {
        // A header with a true CRC, whose fields may still be unknown.
        const air::Header forged{bytes[0] & 7, bytes[1] & 15, (bytes[2] << 4 | bytes[3] >> 4) + 1,
                                 bytes[4], (bytes[5] & 1) != 0};
        header = air::Header::unpack(forged.pack());
        if (header.has_value() != (forged.modulation <= 3 && forged.code <= air::uncoded))
            __builtin_trap();
        if (!header)
            return 0;
    }

    const Profile profile = Profile::named(Profile::names()[bytes[6] % 3]);
    const int capacity = air::Plan(profile, *header).capacity;
    air::Bytes payload = input.ConsumeBytes<std::uint8_t>(input.ConsumeIntegral<std::uint8_t>());
    payload.resize(header->length + air::crc_bytes);
    std::vector<float> llr;
    for (const std::uint8_t bit : codec.encode(payload, header->code, capacity))
        llr.push_back(bit ? -1.0F : 1.0F);

    // The rest of the input overwrites LLRs with any floats at all.
    const bool clean = input.remaining_bytes() < 8;
    while (input.remaining_bytes() >= 8)
        input.ConsumeData(&llr[input.ConsumeIntegralInRange(0, capacity - 1)], sizeof(float));
    const air::Bytes decoded =
        codec.decode(llr.data(), capacity, header->code, int(payload.size()));
    if (decoded.size() != payload.size() || (clean && decoded != payload))
        __builtin_trap();
    return 0;
}
