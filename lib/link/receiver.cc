// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/receiver.h"

#include "core/checks.h"
#include "core/denormals.h"
#include "link/kernels.h"

namespace gr::otfs_fading {
namespace {

/// Samples taken in at a time, few enough to stay in the cache until they are scanned.
constexpr int portion = 8192;

int thread_count(int threads)
{
    if (check_count("threads", threads, 0, 64) > 0)
        return threads;
    return std::clamp(int(std::thread::hardware_concurrency()), 1, 4);
}

} // namespace

Receiver::Receiver(const Profile& profile, int threads, DecoderPool::Deliver deliver)
    : d_profile(profile), d_scanner(profile), d_acquirer(profile),
      d_pool(profile, thread_count(threads), std::move(deliver))
{
}

void Receiver::make_room(int count)
{
    if (d_end - d_begin + count <= std::int64_t(d_buffer.size()))
        return;
    std::int64_t needed = d_chirps.empty() ? d_scanner.earliest() : d_chirps.front();
    needed -= d_acquirer.reach_back();
    if (!d_bursts.empty())
        needed = std::min(needed, d_bursts.front().first.start);
    needed = std::clamp<std::int64_t>(needed, d_begin, d_end);
    if (needed > d_begin)
        std::copy(held().at(needed), held().at(d_end), d_buffer.begin());
    d_begin = needed;
    grow(d_buffer, 3 * (d_end - d_begin + count));
}

void Receiver::push(const Complex* samples, long count)
{
    const FlushDenormals flush;
    for (long done = 0; done < count; done += portion) {
        const int part = int(std::min<long>(portion, count - done));
        make_room(part);
        copy_finite(samples + done, part, &d_buffer[d_end - d_begin]);
        d_end += part;
        advance(false);
    }
}

void Receiver::flush()
{
    // A burst is longer than a block, so the scanner has seen every one that can be read.
    advance(true);
    d_scanner.restart(d_end);
    d_pool.drain();
}

void Receiver::advance(bool ending)
{
    while (d_scanner.position() + Scanner::block <= d_end)
        d_scanner.step(held(), d_chirps);
    while (!d_chirps.empty() && (ending || d_chirps.front() + d_acquirer.reach_ahead() <= d_end)) {
        acquire(d_chirps.front());
        d_chirps.erase(d_chirps.begin());
    }
    for (; !d_bursts.empty() && (ending || d_bursts.front().second <= d_end); d_bursts.pop_front())
        submit(d_bursts.front().first, std::min<std::int64_t>(d_bursts.front().second, d_end));
}

void Receiver::acquire(std::int64_t chirp)
{
    const std::optional<Burst> burst = d_acquirer.acquire(held(), chirp);
    if (!burst) {
        d_header_failures += d_acquirer.saw_preamble();
        return;
    }
    // The last samples of a frame are a pilot's, so a few more or less cost nothing.
    const air::Plan plan(d_profile, burst->header);
    d_bursts.emplace_back(*burst, burst->sync.origin + 2L * plan.symbols + air::pulse_reach + 8);
}

void Receiver::submit(const Burst& burst, std::int64_t end)
{
    const bool for_display = d_display && burst.start >= d_next_display;
    if (for_display)
        d_next_display = burst.start + std::int64_t(d_profile.sample_rate() / 50);
    const std::int64_t begin = std::clamp(burst.start, d_begin, end);
    d_pool.submit({held().at(begin), begin, end}, burst, for_display);
}

} // namespace gr::otfs_fading
