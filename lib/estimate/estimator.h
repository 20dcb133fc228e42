// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/detector.h"
#include "estimate/channel_estimate.h"

#include <gnuradio/otfs_fading/estimator_options.h>
#include <gnuradio/otfs_fading/pilots.h>

namespace gr::otfs_fading {

class ThresholdEstimator;
class WienerEstimator;

/// Estimates the channel of one frame at a time, by either method, refinement included.
class Estimator {
public:
    Estimator(const Pilots& pilots, int max_delay, double bandwidth_hz,
              const EstimatorOptions& options);
    ~Estimator();

    const Frame& frame() const { return d_frame; }
    int taps() const { return d_taps; }

    /// Writes a row of M·N gains for each of the taps() delays. The result lasts until the next
    /// run.
    const ChannelEstimate& run(const Complex* grid, Complex* matrix);

private:
    const ChannelEstimate& estimate();

    Frame d_frame;
    int d_taps;
    int d_refinements;
    GridTransform d_transform;
    std::unique_ptr<WienerEstimator> d_wiener;
    std::unique_ptr<ThresholdEstimator> d_threshold;
    Detector d_detector;
    Buffer<Complex> d_received;
    Buffer<Complex> d_sent;
};

} // namespace gr::otfs_fading
