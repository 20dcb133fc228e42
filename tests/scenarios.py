# SPDX-License-Identifier: GPL-3.0-or-later
"""Random frames, and their way through a channel."""

import numpy as np
from gnuradio.otfs_fading import dsp
from hypothesis import strategies as st

GUARDS = ["frame-cp", "slot-cp", "zero-pad"]
SHAPES = [*GUARDS, "ofdm"]


def make_frame(m, n, shape, length):
    if shape == "ofdm":
        return dsp.Frame(m, n, "slot-cp", length, waveform="ofdm")
    return dsp.Frame(m, n, shape, length)


@st.composite
def frames(draw, shapes=SHAPES):
    m, n, shape = draw(st.integers(1, 21)), draw(st.integers(1, 13)), draw(st.sampled_from(shapes))
    return make_frame(m, n, shape, draw(st.integers(0, m - (shape == "zero-pad"))))


def send(frame, model, snr_db, frames, seed, constellation="qpsk"):
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, (frames, frame.data_size * dsp.bits_per_symbol(constellation)))
    x = dsp.place(frame, dsp.map_bits(bits, constellation))
    noise_var = 10 ** (-snr_db / 10)
    r, delays, taps = dsp.propagate(frame, dsp.modulate(frame, x), model, noise_var, seed)
    return bits, (frame, dsp.demodulate(frame, r), delays, taps, noise_var, constellation)


def ber(frame, model, snr_db, frames, method, constellation="qpsk", seed=1):
    bits, seen = send(frame, model, snr_db, frames, seed, constellation)
    return np.mean((dsp.detect(*seen, method).llr < 0) != bits)


def paper(paths=4, fading="rayleigh"):
    frame = dsp.Frame(16, 16, "frame-cp", 15)
    return frame, dsp.channel_model(
        "random", frame=frame, paths=paths, fading=fading, speed_kmh=500
    )
