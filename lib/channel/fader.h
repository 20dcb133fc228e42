// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/doppler_process.h"

#include <optional>

namespace gr::otfs_fading {

/// Where a sample lies among the model's frames and slots.
struct Place {
    Place(const ChannelModel& model, std::int64_t sample);

    std::int64_t frame;
    std::int64_t frame_start;
    std::int64_t slot;
    /// Samples from this one to the end of its frame, and of its slot.
    std::int64_t frame_left;
    std::int64_t slot_left;
};

/// The fading process γ of one path, as a function of the sample index.
class Fader {
public:
    Fader(int path, std::uint64_t key) : d_path(path), d_key(key) {}

    /// Takes up the model's fading at this sample. A continuous process goes on without a jump
    /// when only its bandwidth changes.
    void configure(const ChannelModel& model, std::int64_t sample);

    /// The mean of γ. A supplied trace counts as having none.
    float mean() const { return d_mean; }

    /// size·γ from sample `first` on. It stays within one frame, but for `lag`: the samples by
    /// which the fading precedes it.
    void generate(const ChannelModel& model, std::int64_t first, int lag, int count, float size,
                  Planes& out);

private:
    void hold(std::uint64_t key, std::int64_t index, int from, int count, float size,
              Planes& out) const;
    void replay(const ChannelModel& model, std::int64_t first, int count, float size,
                Planes& out) const;
    double position(std::int64_t sample) const
    {
        return d_anchor_position + d_step * double(sample - d_anchor);
    }

    int d_path;
    std::uint64_t d_key;
    std::uint64_t d_stream = 0;
    FadingKind d_kind = FadingKind::none;
    float d_mean = 0;
    std::optional<DopplerProcess> d_process;
    std::int64_t d_anchor = 0;
    double d_anchor_position = 0;
    double d_step = 0;
};

} // namespace gr::otfs_fading
