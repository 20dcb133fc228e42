// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the emulator derives from a ChannelModel.

#include <gnuradio/otfs_fading/channel_model.h>

namespace gr::otfs_fading {

enum class FadingKind { none, per_frame, block, rayleigh, rician, jakes, gaussian, flat, supplied };
enum class DopplerDraw { none, cosine, index };

std::vector<std::string> fading_names();
FadingKind fading_kind(const Fading& fading);
DopplerDraw doppler_draw(const ChannelModel& model);

/// A delay as an FIR filter whose first weight lies `first` samples late.
struct DelayFilter {
    int first;
    std::vector<float> weights;
};

/// One weight for a whole delay, else a Kaiser-windowed sinc. It includes the filter delay.
DelayFilter delay_filter(const ChannelModel& model, double delay);

} // namespace gr::otfs_fading
