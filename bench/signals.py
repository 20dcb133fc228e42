# SPDX-License-Identifier: GPL-3.0-or-later
"""The inputs of the benchmarks."""

from typing import Any

import numpy as np
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp
from numpy.typing import NDArray

PAYLOAD = 1000


def noise(count: int, seed: int = 0) -> NDArray[np.complex64]:
    """Complex white noise of unit power."""
    values = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return (values / np.float32(np.sqrt(2))).view(np.complex64)


def packets(profile: str, count: int) -> NDArray[np.complex64]:
    """Back-to-back packets through EVA at 500 km/h and 15 dB, 30 kHz off and with DC."""
    rate = otfs.link_profile(profile).sample_rate
    rng = np.random.default_rng(1)
    sent = dsp.transmit(profile, (rng.bytes(PAYLOAD) for _ in range(count)))
    model = dsp.channel_model("eva", sample_rate=rate, speed_kmh=500)
    faded = dsp.Channel(model, 2 * 0.2**2 / 10**1.5, 1)(np.pad(sent, (0, 100)))
    offset = dsp.channel_model([dsp.Path(doppler_hz=30e3)], sample_rate=rate)
    return dsp.Channel(offset)(faded) + np.complex64(0.2)


def frames(
    frame: Any, model: Any, snr_db: float, count: int
) -> tuple[NDArray[Any], tuple[Any, ...]]:
    """Random QPSK bits, and the arguments of `dsp.detect` for them."""
    bits = np.random.default_rng(2).integers(0, 2, (count, 2 * frame.data_size))
    sent = dsp.modulate(frame, dsp.place(frame, dsp.map_bits(bits)))
    noise_var = 10 ** (-snr_db / 10)
    received, delays, taps = dsp.propagate(frame, sent, model, noise_var, 2)
    return bits, (frame, dsp.demodulate(frame, received), delays, taps, noise_var)
