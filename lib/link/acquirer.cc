// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/acquirer.h"

#include "core/arrays.h"

namespace gr::otfs_fading {
namespace {

/// The most samples by which a carrier offset that the training can measure moves the chirp.
constexpr int max_shift = air::chirp_symbols / air::training_period;
/// Samples of the delay window before the first path's rise, and after the last one's fall.
constexpr int lead = 6;

} // namespace

Acquirer::Acquirer(const Profile& profile)
    : d_profile(profile), d_search(2 * (profile.max_delay() + 4)),
      d_margin(max_shift + d_search + 2 * profile.max_delay() + lead),
      d_to_header_end(
          2 * (air::frame_end(profile, air::header_frame(profile)) - air::training_symbols)),
      d_reader(profile), d_symbols(d_search + air::chirp_symbols), d_powers(size_t(2) * d_search),
      d_llr(size_t(2) * air::header_frame(profile).slots * profile.delay_bins())
{
}

/// The training's turn over one period gives the range, and over four the precision.
double Acquirer::carrier_offset(std::int64_t chirp) const
{
    constexpr int period = 2 * air::training_period;
    constexpr int length = 2 * air::training_symbols - max_shift;
    const Complex* training = d_front_end.raw(chirp - length - max_shift / 2);
    double offset = 0;
    for (const int lag : {period, 4 * period}) {
        const Complex turn = correlate(training, training + lag, length - lag);
        offset += std::arg(turn * phasor(-offset * lag)) / (2 * pi * lag);
    }
    return offset;
}

bool Acquirer::find_timing(std::int64_t chirp, Burst& burst)
{
    const std::int64_t begin = chirp - d_search;
    const Complex* known = &air::preamble()[air::training_symbols];
    for (int phase = 0; phase < 2; ++phase) {
        d_front_end.symbols(begin + phase, d_search + air::chirp_symbols, d_symbols.data());
        for (int lag = 0; lag < d_search; ++lag)
            d_powers[2 * lag + phase] =
                std::norm(correlate(known, &d_symbols[lag], air::chirp_symbols));
    }
    const int peak = int(std::max_element(d_powers.begin(), d_powers.end()) - d_powers.begin());
    d_sorted = d_powers;
    std::nth_element(d_sorted.begin(), d_sorted.begin() + d_search / 2, d_sorted.end());
    const float noise = 3.5F * d_sorted[d_search / 2]; // the mean, from the lower quartile
    const float unrelated = energy(&d_symbols[peak / 2], air::chirp_symbols);
    d_saw_preamble = d_powers[peak] > 30 * unrelated;
    if (d_powers[peak] <= 6 * unrelated)
        return false;

    const float least = std::max(0.04F * d_powers[peak], 8 * noise);
    const int spread = 2 * (d_profile.max_delay() - air::pulse_room) + 2;
    int first = std::max(0, peak - spread);
    while (first < peak && d_powers[first] < least)
        ++first;
    int last = std::min(2 * d_search - 1, first + spread + 2);
    while (last > peak && d_powers[last] < least)
        --last;
    // Symbols are sampled where the strongest path peaks.
    const auto origin = [&](int start) {
        return begin + start + wrap(peak - start, 2) - 2L * air::training_symbols;
    };
    burst.sync.origin = origin(first - lead);
    burst.sync.early_origin =
        std::min(burst.sync.origin, origin(last + lead - 2 * d_profile.max_delay()));
    burst.start = origin(peak) - air::pulse_reach;
    return true;
}

std::optional<Burst> Acquirer::acquire(const Excerpt& samples, std::int64_t chirp)
{
    Burst burst;
    burst.sync.tones = d_front_end.load(samples, chirp - 2L * air::training_symbols - d_margin,
                                        chirp + d_to_header_end + d_margin, true);
    const double offset = carrier_offset(chirp);
    burst.sync.carrier_offset = offset;
    d_front_end.tune(offset);
    // A chirp that is shifted up in frequency looks like one that came early.
    const long shift = std::lround(4 * air::chirp_symbols * offset);
    if (!find_timing(chirp + std::clamp<long>(shift, -max_shift, max_shift), burst))
        return {};

    Sync guesses[] = {burst.sync, burst.sync, burst.sync};
    guesses[1].origin = burst.sync.early_origin;
    guesses[2].training_only = true;
    for (Sync& sync : guesses) {
        const int bits =
            d_reader.read(d_front_end, air::header_frame(d_profile), air::header_modulation,
                          least_effort(d_profile), sync, d_llr.data());
        if (const auto header = air::Header::unpack(
                d_codec.decode(d_llr.data(), bits, air::rate_half, air::header_bytes)))
            return Burst{sync, *header, burst.start};
    }
    return {};
}

} // namespace gr::otfs_fading
