// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimate/estimator.h"

#include "core/checks.h"
#include "estimate/threshold.h"
#include "estimate/wiener.h"

namespace gr::otfs_fading {

Estimator::Estimator(const Pilots& pilots, int max_delay, double bandwidth_hz,
                     const EstimatorOptions& options)
    : d_frame(pilots.frame()), d_taps(check_count("max_delay", max_delay, 0, 1 << 20) + 1),
      d_refinements(check_count("refinements", options.refinements, 0, 20)), d_transform(d_frame),
      d_detector(pilots, {options.constellation, "ep", {}, {}, {}}), d_received(d_frame.size()),
      d_sent(d_frame.size())
{
    check_range("bandwidth_hz", bandwidth_hz, 0, INFINITY);
    if (check_choice("method", options.method, {"wiener", "threshold"}) == 0)
        d_wiener = std::make_unique<WienerEstimator>(pilots, max_delay, bandwidth_hz);
    else
        d_threshold = std::make_unique<ThresholdEstimator>(pilots, max_delay, bandwidth_hz);
    d_detector.check({0, max_delay});
}

Estimator::~Estimator() = default;

const ChannelEstimate& Estimator::estimate()
{
    if (d_threshold) {
        d_threshold->from_pilots(d_received.data());
        return d_threshold->estimate();
    }
    d_wiener->from_pilots(d_received.data());
    const ChannelEstimate& found = d_wiener->estimate();
    for (int round = 0; round < d_refinements; ++round) {
        if (!d_detector.run_on_samples(d_received.data(), found.taps, found.total_noise_var()))
            break;
        d_wiener->refine(d_received.data(), d_sent.data(),
                         d_detector.expected_samples(d_sent.data()));
    }
    return found;
}

const ChannelEstimate& Estimator::run(const Complex* grid, Complex* matrix)
{
    d_transform.to_time(grid, d_received.data());
    const ChannelEstimate& found = estimate();
    const long size = d_frame.size();
    std::fill_n(matrix, d_taps * size, Complex());
    for (int i = 0; i < found.taps.size(); ++i)
        std::copy_n(found.taps.rows[i], size, matrix + found.taps.delays[i] * size);
    return found;
}

} // namespace gr::otfs_fading
