// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <gnuradio/otfs_fading/frame.h>

#include <optional>

namespace gr::otfs_fading {

/// The Weyl-Heisenberg system g_nm[q] = g[q − n·hop]·e^{j2πm(q − n·hop)/M} of one prototype pulse.
/// A frame keeps its tails and does not overlap the next, so it takes (N − 1)·hop samples and one
/// whole pulse or hop, whichever is longer.
class WeylHeisenberg {
public:
    using Pulse = std::optional<std::vector<Complex>>;
    static constexpr long max_samples = 1L << 22;

    /// By default the pulse is M samples of M^-½, and the hop is M.
    WeylHeisenberg(const Frame& frame, const Pulse& pulse, std::optional<long> hop);

    int size() const { return d_subcarriers * d_slots; }
    int samples() const { return d_samples; }

    /// s = Σ X[n, m]·g_nm
    void modulate(const Complex* grid, Complex* samples);
    /// Y[n, m] = Σ_q conj(g_nm[q])·r[q]
    void demodulate(const Complex* samples, Complex* grid);

private:
    /// Calls visit(slot, q, u, count) for each piece of a pulse, from its sample u, that covers one
    /// period of the subcarriers. `slot` points into d_periods, and q counts the frame's samples.
    template <class Visit>
    void for_each_piece(Visit visit);

    int d_subcarriers;
    int d_slots;
    int d_hop;
    std::vector<Complex> d_pulse;
    std::vector<Complex> d_conjugate;
    int d_samples;
    Fft d_inverse;
    Fft d_forward;
    Buffer<Complex> d_periods;
};

} // namespace gr::otfs_fading
