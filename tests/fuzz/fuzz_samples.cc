// SPDX-License-Identifier: GPL-3.0-or-later
// Fuzzes the receiver's input. The input is a list of steps that build a stream from true bursts
// and raw floats, and then damage it. No packet may come out that did not go in.

#include "link/receiver.h"
#include "link/transmitter.h"

#include <fuzzer/FuzzedDataProvider.h>

#include <set>

using namespace gr::otfs_fading;

namespace {

constexpr int max_samples = 40000;

float any_float(FuzzedDataProvider& input)
{
    float value = 0;
    input.ConsumeData(&value, sizeof(value));
    return value;
}

void add_burst(FuzzedDataProvider& input, const Profile& profile, std::vector<Complex>& stream,
               std::set<air::Bytes>& sent)
{
    const Profile coded =
        profile.with_coding(air::modulations()[input.ConsumeIntegralInRange(0, 3)],
                            air::code_rates()[input.ConsumeIntegralInRange(0, 2)]);
    const air::Bytes payload(input.ConsumeIntegralInRange(1, 600),
                             input.ConsumeIntegral<std::uint8_t>());
    Transmitter transmitter(coded, 0.2);
    const Buffer<Complex>& burst = transmitter.burst(payload, 0, false);
    stream.insert(stream.end(), burst.begin(), burst.end());
    sent.insert(payload);
}

void damage(FuzzedDataProvider& input, int kind, std::vector<Complex>& stream)
{
    const int size = int(stream.size());
    const int begin = input.ConsumeIntegralInRange(0, size);
    const int end = input.ConsumeIntegralInRange(begin, size);
    if (kind == 0) {
        stream.erase(stream.begin() + begin, stream.begin() + end);
        return;
    }
    const Complex value(any_float(input), any_float(input));
    const Complex step = phasor(input.ConsumeIntegral<std::int16_t>() / 65536.0);
    const int delay = input.ConsumeIntegralInRange(0, 200);
    Complex turn = 1;
    for (int i = end - 1; i >= begin; --i, turn *= step) {
        const Complex choices[] = {value, stream[i] * value, stream[i] * turn,
                                   stream[i] + value * turn,
                                   stream[i] + stream[std::max(0, i - delay)] * turn};
        stream[i] = choices[kind - 1];
    }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    FuzzedDataProvider input(data, size);
    const Profile profiles[] = {Profile::named("default"), Profile::named("wide"),
                                Profile::named("rapid"), Profile(1e6, 0, 0, "qpsk", "1/2", 25)};
    const Profile& profile = profiles[input.ConsumeIntegralInRange(0, 3)];
    const int piece = input.ConsumeIntegralInRange(1, 9000);
    std::vector<Complex> stream;
    std::set<air::Bytes> sent;
    for (int steps = 0; steps < 12 && input.remaining_bytes() > 0; ++steps) {
        const int kind = input.ConsumeIntegralInRange(0, 7);
        if (kind < 6)
            damage(input, kind, stream);
        else if (kind == 6 && stream.size() < max_samples)
            add_burst(input, profile, stream, sent);
        else
            for (int count = input.ConsumeIntegralInRange(0, 3000); count > 0; --count)
                stream.emplace_back(any_float(input), any_float(input));
    }

    Receiver receiver(profile, 1, [&](const Packet& packet) {
        if (!packet.payload.empty() &&
            !(sent.count(packet.payload) &&
              std::isfinite(packet.snr_db + packet.carrier_offset_hz + packet.doppler_spread_hz)))
            __builtin_trap();
    });
    receiver.set_display(true);
    for (long done = 0, total = long(stream.size()); done < total; done += piece)
        receiver.push(stream.data() + done, std::min<long>(piece, total - done));
    receiver.flush();
    return 0;
}
