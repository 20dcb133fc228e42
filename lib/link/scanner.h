// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "link/air_format.h"
#include "link/excerpt.h"

namespace gr::otfs_fading {

/// Finds chirps in the stream, at a cost that does not depend on what the stream holds. It levels
/// the samples in time and their spectrum in frequency before it correlates, so one threshold
/// serves any input level, and DC or a tone takes no more weight than a few bins of noise. A
/// carrier offset only moves a chirp's peak, and echoes add to it.
class Scanner {
public:
    /// Samples that one step reads.
    static constexpr int block = 2048;

    explicit Scanner(const Profile& profile);

    /// Where the next step starts.
    std::int64_t position() const { return d_position; }
    /// No chirp that is yet to be reported starts before this.
    std::int64_t earliest() const { return d_best_score > 0 ? d_best : d_position; }
    void restart(std::int64_t position);

    /// Scans one block, and appends the samples at which chirps start.
    void step(const Excerpt& samples, std::vector<std::int64_t>& found);

private:
    static constexpr int bins = block / 2;

    void correlate(const Complex* samples);
    void report_before(std::int64_t index, std::vector<std::int64_t>& found);

    int d_window;
    int d_hop;
    float d_threshold;
    Fft d_forward = Fft::of_rows(1, block, Fft::forward);
    Fft d_inverse = Fft::of_rows(1, bins, Fft::inverse);
    Buffer<Complex> d_matched = Buffer<Complex>(bins);
    Buffer<Complex> d_time = Buffer<Complex>(block);
    Buffer<Complex> d_spectrum = Buffer<Complex>(block);
    Buffer<float> d_powers = Buffer<float>(bins);
    Buffer<float> d_scores = Buffer<float>(bins);
    std::int64_t d_position = 0;
    std::int64_t d_best = 0;
    float d_best_score = 0;
};

} // namespace gr::otfs_fading
