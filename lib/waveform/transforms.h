// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"

#include <gnuradio/otfs_fading/frame.h>

namespace gr::otfs_fading {

/// The unitary map between a frame's grid and its M·N time samples, prefixes left out. For OTFS
/// it is the inverse Zak transform, an N-point inverse DFT of each delay bin; for OFDM, an
/// M-point inverse DFT of each slot. Input and output must be different arrays.
class GridTransform {
public:
    explicit GridTransform(const Frame& frame) : GridTransform(frame, frame.waveform()) {}
    GridTransform(const Frame& frame, Waveform waveform);

    void to_time(const Complex* grid, Complex* time) const;
    void to_grid(const Complex* time, Complex* grid) const;

private:
    Fft d_inverse;
    Fft d_forward;
    float d_scale;
};

/// The symplectic finite Fourier transform between the DD grid x[k, l] and the time-frequency
/// grid X[n, m] = (NM)^-½ Σ_k Σ_l x[k, l]·e^{j2π(nk/N − ml/M)}.
class Sfft {
public:
    explicit Sfft(const Frame& frame);

    void inverse(const Complex* delay_doppler, Complex* time_frequency);
    void forward(const Complex* time_frequency, Complex* delay_doppler);

private:
    GridTransform d_zak;
    GridTransform d_slots;
    Buffer<Complex> d_time;
};

/// Copies size() items of `width` values to samples() items, adding the frame's prefixes.
void add_prefix(const Frame& frame, const Complex* in, Complex* out, int width = 1);
void remove_prefix(const Frame& frame, const Complex* in, Complex* out, int width = 1);

/// Grid to samples with prefixes, and back, with the rectangular pulse.
class Modem {
public:
    explicit Modem(const Frame& frame);

    /// Zero-pad bins are sent as zero, whatever the grid holds there.
    void modulate(const Complex* grid, Complex* samples);
    void demodulate(const Complex* samples, Complex* grid);

private:
    Frame d_frame;
    GridTransform d_transform;
    Buffer<Complex> d_time;
};

} // namespace gr::otfs_fading
