# SPDX-License-Identifier: GPL-3.0-or-later
"""The Weyl-Heisenberg blocks with any pulse, and the pulses that come with them."""

import numpy as np
import pytest
import reference
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp, pulses
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run_block


def pair(family, frame, hop):
    pulse = pulses.gaussian(frame, hop)
    if family == "dual":
        return pulse, pulses.dual(frame, pulse, hop)
    return (pulses.orthogonal(frame, pulse, hop),) * 2


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 20), st.integers(1, 6), st.integers(1, 70), st.integers(1, 30))
def test_any_pulse_and_hop_equal_the_direct_sum(m, n, length, hop):
    rng = np.random.default_rng(1)
    frame, pulse = dsp.Frame(m, n), reference.noise(rng, length, 1 / length)
    basis = np.zeros((n, m, (n - 1) * hop + max(hop, length)), complex)
    for slot, tone in np.ndindex(n, m):
        basis[slot, tone, slot * hop :][:length] = pulse * np.exp(
            2j * np.pi * tone * np.arange(length) / m
        )
    grid, r = reference.noise(rng, (2, n, m)), reference.noise(rng, (2, basis.shape[-1]))
    for function, block, values, expected in [
        (dsp.wh_modulate, otfs.wh_modulator, grid, np.einsum("fnm,nmq->fq", grid, basis)),
        (dsp.wh_demodulate, otfs.wh_demodulator, r, np.einsum("fq,nmq->fnm", r, basis.conj())),
    ]:
        np.testing.assert_allclose(function(frame, values, pulse, hop), expected, atol=1e-4)
        streamed = run_block(block(frame, pulse, hop), [values])[0]
        np.testing.assert_allclose(streamed, expected.ravel(), atol=1e-4)


def test_the_rectangular_pulse_is_the_default_and_its_own_dual():
    frame = dsp.Frame(12, 5)
    pulse, grid = pulses.rectangular(frame), reference.noise(np.random.default_rng(2), (5, 12))
    np.testing.assert_allclose(
        dsp.wh_modulate(frame, grid, pulse), dsp.wh_modulate(frame, grid), atol=1e-6
    )
    np.testing.assert_allclose(pulses.dual(frame, pulse, 12), pulse, atol=1e-6)


@pytest.mark.parametrize("family", ["dual", "orthogonal"])
@pytest.mark.parametrize(("m", "hop"), [(16, 20), (15, 22), (7, 14), (256, 320)])
def test_a_matched_pair_recovers_the_grid(family, m, hop):
    frame = dsp.Frame(m, 20)
    sent, received = pair(family, frame, hop)
    grid = reference.noise(np.random.default_rng(3), frame.shape)
    found = dsp.wh_demodulate(frame, dsp.wh_modulate(frame, grid, sent, hop), received, hop)
    np.testing.assert_allclose(found, grid, atol=1e-5 if family == "dual" else 1e-3)
    assert np.linalg.norm(sent) == pytest.approx(1, abs=1e-5)
    assert np.linalg.norm(received) < 1.1


@pytest.mark.parametrize("match", [pulses.dual, pulses.orthogonal])
def test_a_complex_pulse_of_the_users_own_is_matched(match):
    frame = dsp.Frame(8, 9)
    pulse = np.pad(np.hanning(22) * np.exp(0.01j * np.arange(22) ** 2), 50)
    received = match(frame, pulse, 12)
    grid = reference.noise(np.random.default_rng(4), frame.shape)
    s = dsp.wh_modulate(frame, grid, pulse if match is pulses.dual else received, 12)
    np.testing.assert_allclose(dsp.wh_demodulate(frame, s, received, 12), grid, atol=1e-3)


@pytest.mark.parametrize("family", ["dual", "orthogonal"])
def test_a_localised_pulse_leaks_less_under_doppler(family):
    frame, hop = dsp.Frame(32, 9), 48
    grid = np.zeros(frame.shape)
    grid[4, 16] = 1

    def leakage(sent, received):
        s = dsp.wh_modulate(frame, grid, sent, hop)
        shifted = s * np.exp(2j * np.pi * 0.1 / 32 * np.arange(len(s)))
        power = abs(dsp.wh_demodulate(frame, shifted, received, hop)) ** 2
        power /= power[4, 16]
        return power.sum() - 1, power[:, :12].sum()

    (total, far), (plain_total, plain_far) = leakage(*pair(family, frame, hop)), leakage(None, None)
    assert total < 0.5 * plain_total
    assert far < 1e-3 * plain_far


FRAME = dsp.Frame(16, 4)


@pytest.mark.parametrize(
    ("call", "arguments", "named"),
    [
        (pulses.dual, (pulses.gaussian(FRAME, 16), 16), "interference .* raise hop"),
        (pulses.orthogonal, (pulses.gaussian(FRAME, 20, 3), 20), "interference"),
        (pulses.dual, (np.ones(16), 15), "hop"),
        (pulses.dual, (np.ones(5), 16), "interference"),
        (pulses.dual, (np.ones(10**5), 16), "length of pulse"),
        (pulses.gaussian, (20.5,), "hop"),
        (pulses.gaussian, (20, 0), "slots"),
        (pulses.gaussian, (20, 8, np.nan), "width"),
        (otfs.wh_modulator, ([],), "pulse"),
        (otfs.wh_modulator, ([0, 0],), "pulse"),
        (otfs.wh_demodulator, ([1, np.nan],), "pulse"),
        (otfs.wh_modulator, (None, 0), "hop"),
        (otfs.wh_modulator, (None, 2**22), "samples in a frame"),
        (dsp.wh_modulate, (np.ones((4, 16)), np.ones((2, 2))), "pulse"),
        (dsp.wh_demodulate, (np.ones(64), None, 20), "r must have shape"),
    ],
)
def test_bad_arguments_are_named(call, arguments, named):
    with pytest.raises(ValueError, match=named):
        call(FRAME, *arguments)
