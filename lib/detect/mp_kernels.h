// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The per-edge steps of message passing, along one diagonal of a GridGraph.

#include "core/types.h"

namespace gr::otfs_fading {

/// A complex and a real value for each of a run of nodes or edges.
struct Moments {
    Complex* first;
    float* second;

    Moments operator+(long offset) const { return {first + offset, second + offset}; }
};

/// `count` edges, with the mean and variance of the message that each symbol last sent along them.
struct Edges {
    const Complex* gains;
    Moments messages;
    int count;
};

/// Takes the messages' means out of the bins' values, and adds their variances to the bins'.
void cancel_messages(const Edges& edges, Moments bins);

/// Adds what the bins say of each symbol to its sums: Σ conj(h)·(y − μ)/σ² and Σ |h|²/σ², where μ
/// and σ² ≥ noise_var describe everything else in the bin.
void gather_evidence(const Edges& edges, Moments bins, float noise_var, Moments sums);

/// Each symbol's estimate and its variance from all evidence but that of this edge.
void extrinsic_estimates(const Edges& edges, Moments bins, float noise_var, Moments sums,
                         Moments out);

/// Mixes the new messages into the old. Returns the sum of the squared changes of the means.
float damp_messages(const Edges& edges, Moments fresh, float damping);

} // namespace gr::otfs_fading
