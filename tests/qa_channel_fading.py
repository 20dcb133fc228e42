# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of the emulator's fading and noise, measured at its output."""

import functools

import numpy as np
import pytest
from gnuradio.otfs_fading import dsp
from scipy import signal, special, stats

COUNT = 2**20
# In cycles per sample, with a sample rate of 1.
BANDWIDTH = 0.09
KINDS = ["static", "block", "rayleigh", "rician", "jakes", "gaussian", "flat"]
HELD = {"static": 12, "block": 4}


def respond(profile="awgn", count=COUNT, seed=1, **options):
    model = dsp.channel_model(profile, sample_rate=1, **options)
    return dsp.Channel(model, seed=seed)(np.ones(count)).astype(complex)


@functools.cache
def process(kind):
    return respond(fading=kind, fading_bandwidth_hz=BANDWIDTH, frame_length=12, slot_length=4)


def autocorrelation(x, lags):
    return np.array([np.vdot(x[: len(x) - lag], x[lag:]) / (len(x) - lag) for lag in lags])


def assert_rice(x, mean):
    """The envelope is Rice, and what is left without the mean has a uniform phase."""
    deviation = np.sqrt((1 - mean**2) / 2)
    limit = 2 / np.sqrt(len(x))
    assert stats.kstest(abs(x), stats.rice(mean / deviation, scale=deviation).cdf)[0] < limit
    assert stats.kstest(np.angle(x - mean), stats.uniform(-np.pi, 2 * np.pi).cdf)[0] < limit


@pytest.mark.parametrize("kind", KINDS)
def test_power_and_distribution(kind):
    assert np.mean(abs(process(kind)) ** 2) == pytest.approx(1, rel=0.02)
    assert_rice(process(kind)[::37], 0.8 if kind == "rician" else 0)


LAGS = np.arange(60)
CORRELATIONS = {
    "static": np.maximum(1 - LAGS / 12, 0),
    "block": np.maximum(1 - LAGS / 4, 0),
    "rayleigh": LAGS == 0,
    "rician": 0.64 + 0.36 * (LAGS == 0),
    "jakes": special.j0(2 * np.pi * BANDWIDTH * LAGS),
    "gaussian": np.exp(-((np.pi * BANDWIDTH * LAGS) ** 2) / 2),
    "flat": np.sinc(2 * BANDWIDTH * LAGS),
}


@pytest.mark.parametrize("kind", KINDS)
def test_autocorrelation(kind):
    np.testing.assert_allclose(autocorrelation(process(kind), LAGS), CORRELATIONS[kind], atol=0.015)


# The share of the power below each frequency.
SPECTRA = {
    "rayleigh": stats.uniform(-0.5, 1).cdf,
    "rician": lambda f: 0.36 * (f + 0.5) + 0.64 * (f > 0),
    "jakes": stats.arcsine(-BANDWIDTH, 2 * BANDWIDTH).cdf,
    "gaussian": stats.norm(0, BANDWIDTH / 2).cdf,
    "flat": stats.uniform(-BANDWIDTH, 2 * BANDWIDTH).cdf,
}


@pytest.mark.parametrize("kind", KINDS)
def test_spectrum(kind):
    f, power = signal.welch(process(kind), nperseg=4096, detrend=False, return_onesided=False)
    edges = (np.arange(-20, 20) + 0.5) / 40
    if kind in HELD:
        theory = special.diric(2 * np.pi * f, HELD[kind]) ** 2
        expected = [theory[f < edge].sum() / theory.sum() for edge in edges]
    else:
        expected = SPECTRA[kind](edges)
    measured = [power[f < edge].sum() / power.sum() for edge in edges]
    np.testing.assert_allclose(measured, expected, atol=0.01)
    if kind in ("jakes", "flat"):
        assert power[abs(f) > 1.1 * BANDWIDTH].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize(
    ("kind", "rms"), [("jakes", 0.5**0.5), ("gaussian", 0.5), ("flat", 3**-0.5)]
)
@pytest.mark.parametrize("start", [0, 10**10])
def test_slow_fading_is_smooth_with_the_right_doppler_spread(kind, rms, start):
    x = respond(fading=kind, fading_bandwidth_hz=3e-3, start_sample=start)
    slope = np.diff(x) / (2 * np.pi * 3e-3)
    assert np.linalg.norm(slope) / np.linalg.norm(x) == pytest.approx(rms, rel=0.03)
    assert abs(slope).max() < 5 * rms


@pytest.mark.parametrize("kind", HELD)
@pytest.mark.parametrize("guard", ["frame-cp", "slot-cp", "zero-pad"])
def test_held_fading_changes_with_the_frames_or_slots(kind, guard):
    frame = dsp.Frame(7, 3, guard, 2)
    model = dsp.channel_model(frame=frame, fading=kind)
    taps = dsp.propagate(frame, np.ones((50, frame.samples)), model).taps.ravel()
    period = 21 if kind == "static" else 7
    np.testing.assert_array_equal(np.flatnonzero(np.diff(taps)) + 1, range(period, 1050, period))


@pytest.mark.parametrize("kind", ["rayleigh", "jakes"])
@pytest.mark.parametrize("k_factor", [0.5, 10])
def test_the_k_factor_gives_rice_fading(kind, k_factor):
    x = respond([dsp.Path(power=4, k_factor=k_factor)], fading=kind, fading_bandwidth_hz=BANDWIDTH)
    assert_rice(x[::37] / 2, np.sqrt(k_factor / (1 + k_factor)))


@pytest.mark.parametrize("kind", ["none", "rician"])
def test_the_k_factor_keeps_the_power_of_fading_that_has_a_mean(kind):
    x = respond([dsp.Path(k_factor=2)], 10**5, fading=kind)
    assert np.mean(abs(x) ** 2) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_paths_seeds_and_noise_are_independent(kind):
    options = {"fading_bandwidth_hz": 0.2, "frame_length": 4, "slot_length": 2, "fading_mean": 0}
    model = dsp.channel_model([dsp.Path(0), dsp.Path(1)], sample_rate=1, fading=kind, **options)
    rows = [np.vstack(dsp.Channel(model, 1, seed).with_taps(np.zeros(10**5))) for seed in (0, 1)]
    np.testing.assert_allclose(np.corrcoef(np.vstack(rows)), np.eye(6), atol=0.025)


def test_the_noise_is_white_circular_and_gaussian_into_its_tail():
    model = dsp.channel_model(sample_rate=1)
    w = dsp.Channel(model, 0.25, seed=2)(np.zeros(2 * COUNT)).astype(complex) * 2
    np.testing.assert_allclose(autocorrelation(w, range(20)), np.arange(20) == 0, atol=0.003)
    assert abs(np.mean(w**2)) < 0.004
    assert_rice(w[:50000], 0)
    assert np.mean(abs(w) ** 2 > 8) == pytest.approx(np.exp(-8), rel=0.15)
