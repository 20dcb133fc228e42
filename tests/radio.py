# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio and its channel do to bursts, built from SciPy and gr-channels where possible."""

import numpy as np
import reference
from gnuradio import channels
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp
from support import run_block

EVA_DELAYS_S = np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510]) * 1e-9
EVA_POWERS = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)


def payloads(count, size=1000, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def paths_of(profile):
    """Delays in samples, powers and Doppler of the channel that a named profile is built for."""
    rate = otfs.link_profile(profile).sample_rate
    if profile == "rapid":
        return np.array([0, 0.4e-6, 1e-6]) * rate, np.array([0.5, 0.3, 0.2]), 10e3
    return EVA_DELAYS_S * rate, EVA_POWERS / EVA_POWERS.sum(), 1853


def our_fading(profile, samples, seed, paths=None):
    delays, powers, doppler_hz = paths or paths_of(profile)
    model = dsp.channel_model(
        [dsp.Path(delay, power) for delay, power in zip(delays, powers, strict=True)],
        sample_rate=otfs.link_profile(profile).sample_rate,
        fading="jakes",
        fading_bandwidth_hz=doppler_hz,
    )
    return dsp.Channel(model, seed=seed)(samples)


def their_fading(profile, samples, seed):
    """The same through gr-channels' flat faders, one for each path, and a sinc delay."""
    delays, powers, doppler_hz = paths_of(profile)
    # Those faders are slow, so they run at a lower rate and straight lines fill the rest.
    step = 8
    doppler = step * doppler_hz / otfs.link_profile(profile).sample_rate
    received = np.zeros(len(samples), np.complex64)
    for i, (delay, power) in enumerate(zip(delays, powers, strict=True)):
        fader = channels.fading_model(8, doppler, False, 0, 100 * seed + i + 1)
        (gain,) = run_block(fader, [np.ones(len(samples) // step + 2, np.complex64)])
        gain *= np.sqrt(power / np.mean(abs(gain) ** 2))
        gain = (gain[:-1, None] + np.diff(gain)[:, None] * np.arange(step) / step).ravel()
        lags = np.arange(int(delay) + 17) - 8 - delay
        weights = np.sinc(lags) * np.cos(np.pi * np.clip(lags / 17, -0.5, 0.5)) ** 2
        received += gain[: len(samples)] * np.convolve(samples, weights)[: len(samples)]
    return received


def impair(profile, samples, snr_db, seed, offset_hz=50e3, ppm=20, dc=1.0, amplitude=0.2):
    """Clock and carrier offset and a fractional delay by gr-channels, then noise and DC."""
    rng = np.random.default_rng(seed)
    fraction = np.arange(-8, 9) - rng.uniform()
    delay = np.sinc(fraction) * np.cos(np.pi * fraction / 18) ** 2
    offset = offset_hz / otfs.link_profile(profile).sample_rate
    radio = channels.channel_model(0, offset, 1 + ppm * 1e-6, delay.astype(complex).tolist())
    padded = np.concatenate([np.zeros(rng.integers(100, 3000)), samples, np.zeros(100)])
    (received,) = run_block(radio, [padded])
    received += reference.noise(rng, len(received), 2 * amplitude**2 / 10 ** (snr_db / 10))
    return received + np.complex64(dc * amplitude * np.exp(2j * np.pi * rng.uniform()))


def lost(profile, samples, sent):
    """The numbers of packets that do not arrive. Those that do must be right, once, in order."""
    packets = dsp.receive(profile, samples)
    numbers = [packet.info["sequence"] for packet in packets]
    assert numbers == sorted(set(numbers))
    assert [packet.payload for packet in packets] == [sent[number] for number in numbers]
    return sorted(set(range(len(sent))) - set(numbers))
