// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs_fading/estimator_options.h>
#include <gnuradio/otfs_fading/pilots.h>

namespace gr::otfs_fading {

/// The channel estimator. It is told only bounds: delays of 0 to max_delay samples, and fading
/// within ±bandwidth_hz. Received grids in. Out, as the detector takes them: for each sample a
/// vector of max_delay + 1 taps, and for each frame a noise variance that includes the error of
/// the estimate. A frame without usable pilots gives zeros.
gr::block_sptr estimator(const Pilots& pilots, int max_delay, double bandwidth_hz,
                         const EstimatorOptions& options = {});

} // namespace gr::otfs_fading
