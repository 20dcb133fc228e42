// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs_fading/layout.h>

#include "core/types.h"

namespace gr::otfs_fading {

Layout::Layout(const Frame& frame) : d_frame(frame), d_mask(frame.size(), 1), d_known(frame.size())
{
    for (int k = 0; k < frame.doppler_bins(); ++k)
        for (int l = frame.used_delay_bins(); l < frame.delay_bins(); ++l)
            reserve(k, l, 0);
    index();
}

void Layout::reserve(int doppler_bin, int delay_bin, Complex value)
{
    const int bin = doppler_bin * d_frame.delay_bins() + delay_bin;
    d_mask[bin] = 0;
    d_known[bin] = value;
}

void Layout::index()
{
    d_runs.clear();
    d_data_size = 0;
    for (int bin = 0; bin < d_frame.size(); ++bin) {
        if (!d_mask[bin])
            continue;
        if (bin == 0 || !d_mask[bin - 1])
            d_runs.push_back({bin, 0});
        ++d_runs.back().length;
        ++d_data_size;
    }
}

void Layout::fill(const Complex* data, bool with_pilots, Complex* grid) const
{
    int done = 0;
    const auto fill_gap = [&](int end) {
        if (with_pilots)
            std::copy_n(d_known.data() + done, end - done, grid + done);
        else
            std::fill_n(grid + done, end - done, Complex());
    };
    for (const Run& run : d_runs) {
        fill_gap(run.start);
        std::copy_n(data, run.length, grid + run.start);
        data += run.length;
        done = run.start + run.length;
    }
    fill_gap(d_frame.size());
}

void Layout::place(const Complex* data, Complex* grid) const
{
    fill(data, true, grid);
}

void Layout::insert(const Complex* data, Complex* grid) const
{
    fill(data, false, grid);
}

} // namespace gr::otfs_fading
