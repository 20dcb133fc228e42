# SPDX-License-Identifier: GPL-3.0-or-later
"""What the paper shows beside error rates: responses, diversity shares and condition numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import analysis, dsp
from .curves import BY_MEAN, Curve, Effort

PATH_DELAYS = (1, 5, 8, 13)
_PATH_DOPPLER_BINS = (-3.2, 1.0, 3.6, -0.7)
_RESPONSE_FRAME = dsp.Frame(16, 32, "frame-cp", 15)


@dataclass(frozen=True)
class Structure:
    responses: dict[str, NDArray[Any]]
    """For each kind of fading, the power received (N, M) for an impulse at delay and Doppler 0."""
    diversity: dict[tuple[str, int], NDArray[Any]]
    """The diversity distribution for each constellation and N."""
    condition_numbers: list[float]
    """The median for each curve of BY_MEAN."""


def measure(effort: Effort, seed: int) -> Structure:
    return Structure(
        {fading: _impulse_response(fading, seed) for fading in ("static", "rayleigh", "rician")},
        {
            (constellation, n): analysis.diversity_distribution(
                n, constellation, effort.pairs, seed
            )
            for constellation in ("bpsk", "qpsk", "16qam")
            for n in (2, 4, 8, 16, 32)
        },
        [_median_condition(curve, effort.channels, seed) for curve in BY_MEAN],
    )


def _impulse_response(fading: str, seed: int) -> NDArray[Any]:
    """Through the emulator, so that the sparsity is measured and not assumed."""
    frame = _RESPONSE_FRAME
    bin_hz = frame.subcarrier_spacing_hz / frame.doppler_bins
    paths = [
        dsp.Path(delay, 1 / len(PATH_DELAYS), doppler * bin_hz)
        for delay, doppler in zip(PATH_DELAYS, _PATH_DOPPLER_BINS, strict=True)
    ]
    impulse = np.zeros(frame.shape)
    impulse[0, 0] = 1
    model = dsp.channel_model(paths, frame=frame, fading=fading, fading_mean=0.8)
    received = dsp.propagate(frame, dsp.modulate(frame, impulse), model, seed=seed).received
    return abs(dsp.demodulate(frame, received).astype(complex)) ** 2


def _median_condition(curve: Curve, channels: int, seed: int) -> float:
    frame = curve.frame()
    silence = np.zeros((channels, frame.samples))
    _, delays, taps = dsp.propagate(frame, silence, curve.make_model()(frame=frame), seed=seed)
    return float(np.median([analysis.condition_number(frame, delays, each) for each in taps]))
