// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/types.h"

#include <gnuradio/otfs_fading/frame.h>

#include <algorithm>

namespace gr::otfs_fading {

/// A view of one frame's channel: r[q] = Σ_i rows[i][q]·s[q − delays[i]]. Each row holds M·N
/// gains, indexed by the received sample with prefixes removed.
struct Taps {
    std::vector<int> delays;
    std::vector<const Complex*> rows;

    Taps() = default;
    /// Views a matrix with one row for each delay.
    Taps(const Frame& frame, std::vector<int> tap_delays, const Complex* matrix);

    int size() const { return int(delays.size()); }
    void clear();
    void add(int delay, const Complex* row);
};

/// Refuses delays that are negative or longer than the frame's guard, and more than 2^26 gains.
void check_delays(const Frame& frame, const std::vector<int>& delays);

/// Calls visit(q, j, count) for the stretches in which received sample q + i holds sent sample
/// j + i through a tap of this delay, among the sent samples from `begin` to `end` of one slot.
template <class Visit>
void for_each_stretch(const Frame& frame, int delay, int begin, int end, Visit visit)
{
    const int cycle = frame.cycle_length();
    const int fold = std::max(begin, std::min(end, begin - begin % cycle + cycle - delay));
    if (fold > begin)
        visit(begin + delay, begin, fold - begin);
    if (end > fold && frame.guard() != Guard::zero_pad)
        visit(fold + delay - cycle, fold, end - fold);
}

/// The same over the whole frame.
template <class Visit>
void for_each_stretch(const Frame& frame, int delay, Visit visit)
{
    for (int begin = 0; begin < frame.size(); begin += frame.cycle_length())
        for_each_stretch(frame, delay, begin, begin + frame.cycle_length(), visit);
}

/// received += sign·H·sent, both without prefixes.
void apply_taps(const Frame& frame, const Taps& taps, const Complex* sent, float sign,
                Complex* received);

} // namespace gr::otfs_fading
