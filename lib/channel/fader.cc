// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fader.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::otfs_fading {

Place::Place(const ChannelModel& model, std::int64_t sample)
{
    constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max() / 4;
    const std::int64_t length = model.frame_length ? model.frame_length : endless;
    const std::int64_t slot_length = model.slot_length ? model.slot_length : endless;
    frame = sample >= 0 ? sample / length : (sample + 1) / length - 1;
    frame_start = frame * length;
    frame_left = frame_start + length - sample;
    const std::int64_t offset = sample - frame_start - model.slot_offset;
    slot = std::max<std::int64_t>(offset, 0) / slot_length;
    slot_left = std::min(frame_left, (slot + 1) * slot_length - offset);
}

void Fader::configure(const ChannelModel& model, std::int64_t sample)
{
    d_kind = fading_kind(model.fading);
    d_mean =
        d_kind == FadingKind::rician ? float(model.fading.mean) : float(d_kind == FadingKind::none);
    d_stream = derive(d_key, model.fading.common ? 0 : d_path);
    d_process.reset();
    if (d_kind == FadingKind::jakes || d_kind == FadingKind::gaussian || d_kind == FadingKind::flat)
        d_process.emplace(d_kind, d_stream);
    d_anchor_position = position(sample);
    d_anchor = sample;
    d_step = DopplerProcess::knots_per_cycle * model.fading.bandwidth_hz / model.sample_rate;
}

void Fader::hold(std::uint64_t key, std::int64_t index, int from, int count, float size,
                 Planes& out) const
{
    gaussian(key, index, 1, 0, size, &out.re[from], &out.im[from]);
    std::fill_n(&out.re[from], count, float(out.re[from]));
    std::fill_n(&out.im[from], count, float(out.im[from]));
}

void Fader::replay(const ChannelModel& model, std::int64_t first, int count, float size,
                   Planes& out) const
{
    const Fading& fading = model.fading;
    const auto& trace = fading.traces[fading.common ? 0 : d_path % fading.traces.size()];
    const auto length = double(trace.size());
    const double step = fading.trace_rate_hz > 0 ? fading.trace_rate_hz / model.sample_rate : 1;
    const double start = std::fmod(double(first) * step, length) + length;
    for (int i = 0; i < count; ++i) {
        const double at = start + i * step;
        const auto index = size_t(at);
        const Complex before = trace[index % trace.size()];
        const Complex after = trace[(index + 1) % trace.size()];
        const Complex value = size * (before + float(at - double(index)) * (after - before));
        out.re[i] = value.real();
        out.im[i] = value.imag();
    }
}

void Fader::generate(const ChannelModel& model, std::int64_t first, int lag, int count, float size,
                     Planes& out)
{
    const std::int64_t time = first - lag;
    switch (d_kind) {
    case FadingKind::none:
        std::fill_n(out.re.data(), count, size);
        std::fill_n(out.im.data(), count, 0.0F);
        return;
    case FadingKind::per_frame:
        return hold(d_stream, Place(model, first).frame, 0, count, size, out);
    case FadingKind::block:
        for (int done = 0; done < count;) {
            const Place place(model, time + done);
            const int run = int(std::min<std::int64_t>(count - done, place.slot_left));
            hold(derive(d_stream, place.frame), place.slot, done, run, size, out);
            done += run;
        }
        return;
    case FadingKind::rayleigh:
    case FadingKind::rician:
        return gaussian(d_stream, time, count, size * d_mean, size * std::sqrt(1 - d_mean * d_mean),
                        out.re.data(), out.im.data());
    case FadingKind::supplied:
        return replay(model, time, count, size, out);
    default:
        return d_process->sample(position(time), d_step, count, size, out.re.data(), out.im.data());
    }
}

} // namespace gr::otfs_fading
