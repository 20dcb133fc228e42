// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_format.h"
#include "link/carrier.h"

namespace gr::otfs_fading {

/// What the receiver knows of a burst's time and frequency.
struct Sync {
    /// The sample at which symbol 0 would peak on a path at the start of the delay window.
    std::int64_t origin = 0;
    /// The same if the paths seen in the preamble are the last, and the first were faded.
    std::int64_t early_origin = 0;
    /// From the training, in cycles per sample. The tracker finds what is left.
    double carrier_offset = 0;
    CarrierTracker tracker;
    /// Leaves the tracker unheard. A few slots of wide fading can put it half a slot rate out.
    bool training_only = false;
    bool tones = false;
};

/// A burst whose header has been read.
struct Burst {
    Sync sync;
    air::Header header;
    /// The index of the burst's first sample, by its strongest path.
    std::int64_t start = 0;
};

} // namespace gr::otfs_fading
