# SPDX-License-Identifier: GPL-3.0-or-later
"""The theory, against sample-by-sample simulation, the emulator and published values."""

import itertools

import numpy as np
import pytest
import reference
from gnuradio.otfs_fading import analysis, dsp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

GUARDS = ["frame-cp", "slot-cp", "zero-pad"]


def basis(n, m):
    """Row n·M + m holds the rectangular pulse of slot n on subcarrier m."""
    return np.kron(np.eye(n), np.exp(2j * np.pi * np.outer(range(m), range(m)) / m) / np.sqrt(m))


def isfft_matrix(n, m):
    return np.kron(np.fft.ifft(np.eye(n), norm="ortho"), np.fft.fft(np.eye(m), norm="ortho"))


def draw_paths(data):
    m, n = data.draw(st.integers(1, 9)), data.draw(st.integers(1, 7))
    delays = data.draw(st.lists(st.integers(0, m - 1), min_size=1, max_size=4))
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    dopplers = rng.uniform(-n, n, len(delays))
    gamma, x = reference.noise(rng, (len(delays), m * n)), reference.noise(rng, (n, m))
    return dsp.Frame(m, n, "frame-cp", m - 1), delays, dopplers, gamma, x


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_theorem_1_equals_the_inner_products(data):
    frame, _, dopplers, gamma, _ = draw_paths(data)
    n, m = frame.shape
    fading = gamma[0] * np.exp(2j * np.pi * dopplers[0] * np.arange(m * n) / (m * n))
    products = (basis(n, m).conj() * fading) @ basis(n, m).T
    response = analysis.time_frequency_response(frame, fading)
    expected = np.einsum("nab,nk->nakb", response, np.eye(n)).reshape(m * n, m * n)
    np.testing.assert_allclose(products, expected, atol=1e-10)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_proposition_2_equals_a_sample_by_sample_channel(data):
    frame, delays, dopplers, gamma, x = draw_paths(data)
    transmit = basis(*frame.shape).T @ isfft_matrix(*frame.shape)
    s, r = transmit @ x.ravel(), np.zeros(frame.size, complex)
    for q in range(frame.size):
        for delay, doppler, fading in zip(delays, dopplers, gamma, strict=True):
            turn = np.exp(2j * np.pi * doppler * (q - delay) / frame.size)
            r[q] += fading[q] * turn * s[q - delay]
    y = analysis.dd_output(delays, analysis.dd_response(frame, delays, dopplers, gamma), x)
    np.testing.assert_allclose(y.ravel(), transmit.conj().T @ r, atol=1e-10)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_proposition_1_equals_fading_after_a_diagonal_channel(data):
    frame, delays, dopplers, gamma, x = draw_paths(data)
    n, m = frame.shape
    slot, subcarrier = np.divmod(np.arange(m * n), m)
    lattice, r = isfft_matrix(n, m) @ x.ravel(), 0
    for delay, doppler, fading in zip(delays, dopplers, gamma, strict=True):
        cycles = doppler * slot / n - (subcarrier + doppler / n) * delay / m
        r = r + fading * (basis(n, m).T @ (np.exp(2j * np.pi * cycles) * lattice))
    response = analysis.dd_response(frame, delays, dopplers, gamma, "ideal")
    expected = isfft_matrix(n, m).conj().T @ basis(n, m).conj() @ r
    np.testing.assert_allclose(
        analysis.dd_output(delays, response, x).ravel(), expected, atol=1e-10
    )


@pytest.mark.parametrize(
    ("guard", "pulse"), [*((guard, "rectangular") for guard in GUARDS), ("slot-cp", "ideal")]
)
def test_the_propositions_agree_with_the_emulator(guard, pulse):
    frame = dsp.Frame(16, 8, guard, 5)
    rng = np.random.default_rng(1)
    delays, dopplers = [0, 2, 2, 5], np.array([0.3, -1.7, 2.45, 3.1])
    traces = reference.noise(rng, (4, frame.samples), 0.25)
    paths = [dsp.Path(d, 1, k * 15e3 / 8) for d, k in zip(delays, dopplers, strict=True)]
    model = dsp.channel_model(paths, frame=frame, traces=traces, pulse=pulse)
    x = dsp.place(frame, reference.noise(rng, frame.data_size))
    y = dsp.demodulate(frame, dsp.propagate(frame, dsp.modulate(frame, x), model).received)
    response = analysis.dd_response(
        frame, delays, dopplers, dsp.remove_prefix(frame, traces), pulse
    )
    np.testing.assert_allclose(analysis.dd_output(delays, response, x), y, atol=1e-4)


def test_theorem_1_agrees_with_the_emulator():
    frame = dsp.Frame(12, 6)
    model = dsp.channel_model([dsp.Path(doppler_hz=3210)], frame=frame, fading="rayleigh")
    x = reference.noise(np.random.default_rng(2), frame.shape)
    r, _, taps = dsp.propagate(frame, dsp.modulate(frame, x), model, seed=3)
    response = analysis.time_frequency_response(frame, taps[0])
    expected = np.einsum("nab,nb->na", response, dsp.isfft(frame, x))
    np.testing.assert_allclose(dsp.isfft(frame, dsp.demodulate(frame, r)), expected, atol=1e-4)


def test_ambiguity_follows_its_definition():
    rng = np.random.default_rng(3)
    g, f = reference.noise(rng, 7), reference.noise(rng, 10)
    delays, dopplers = range(-11, 9), [-0.21, 0, 0.37]
    expected = [
        [
            sum(
                g[t] * f[t - lag].conj() * np.exp(-2j * np.pi * nu * (t - lag))
                for t in range(7)
                if 0 <= t - lag < 10
            )
            for nu in dopplers
        ]
        for lag in delays
    ]
    np.testing.assert_allclose(analysis.ambiguity(g, delays, dopplers, f), expected, atol=1e-12)


def test_ambiguity_of_a_gaussian_pulse_between_samples():
    pulse = np.exp(-np.pi * (np.arange(-40, 41) / 10) ** 2)
    delays, dopplers = np.array([-3.3, 0, 7.5]), np.array([0, 0.04, -0.11])
    found = analysis.ambiguity(pulse / np.linalg.norm(pulse), delays, dopplers)
    expected = np.exp(-np.pi / 2 * ((delays[:, None] / 10) ** 2 + (10 * dopplers) ** 2))
    np.testing.assert_allclose(abs(found), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("guard", "waveform"), [*((guard, "otfs") for guard in GUARDS), ("slot-cp", "ofdm")]
)
def test_the_matrix_carries_grids_as_the_emulator_does(guard, waveform):
    frame = dsp.Frame(7, 5, guard, 3, waveform=waveform)
    x = dsp.place(frame, reference.noise(np.random.default_rng(4), (3, frame.data_size)))
    model = dsp.channel_model("random", frame=frame, paths=3, speed_kmh=500)
    r, delays, taps = dsp.propagate(frame, dsp.modulate(frame, x), model)
    y = analysis.effective_matrix(frame, delays, taps) @ x.reshape(3, -1, 1)
    np.testing.assert_allclose(y.reshape(x.shape), dsp.demodulate(frame, r), atol=1e-4)
    columns = reference.grid_matrix(frame, delays, taps[1])[:, x[1].ravel() != 0]
    assert analysis.condition_number(frame, delays, taps)[1] == pytest.approx(
        np.linalg.cond(columns)
    )
    if waveform == "otfs":
        gains_db = 10 * np.log10(np.sum(abs(columns) ** 2, axis=0))
        assert analysis.matched_filter_ber(frame, delays, taps[1], 8) == pytest.approx(
            analysis.awgn_ber(8 + gains_db).mean()
        )


def test_diversity_of_known_pairs():
    frame = dsp.Frame(4, 8, "frame-cp", 3)
    one_symbol, whole_column = np.zeros((2, 8, 4))
    one_symbol[3, 1], whole_column[:, 1] = 2, 2
    pairs = [one_symbol, whole_column, 0 * one_symbol]
    assert analysis.diversity_order(frame, [0, 1, 3], pairs).tolist() == [24, 3, 0]
    assert analysis.diversity_order(frame, [1, 1], pairs).tolist() == [8, 1, 0]
    distances = analysis.product_distance(frame, [0, 1, 3], pairs)
    np.testing.assert_allclose(distances, [4 / 8 / 3, 4 * 8 / 3, 0])
    bounds = analysis.pairwise_error_bound(frame, [0, 1, 3], pairs, 80)
    np.testing.assert_allclose(bounds, [*(distances[:2] * 1e8 / 4) ** [-24, -3], 1], rtol=1e-4)


def test_the_pairwise_bound_is_the_mean_of_the_chernoff_bound():
    frame = dsp.Frame(3, 2, "frame-cp", 2)
    difference = np.array([[2, 0, 0], [0, -2, 0]])
    sent = np.tile(dsp.modulate(frame, difference), (100_000, 1))
    paths = [dsp.Path(0, 0.7, 900), dsp.Path(2, 0.3, -400)]
    r = dsp.propagate(frame, sent, dsp.channel_model(paths, frame=frame, fading="rayleigh"))[0]
    distance = np.sum(abs(dsp.demodulate(frame, r)) ** 2, axis=(1, 2))
    bound = analysis.pairwise_error_bound(frame, [0, 2], difference, 3, [0.7, 0.3])
    assert bound == pytest.approx(np.mean(np.exp(-distance * 10**0.3 / 4)), rel=0.02)


@pytest.mark.parametrize(
    ("constellation", "shares"),
    [
        ("bpsk", [0.67, 0.57, 0.64, 0.73, 0.81]),
        ("qpsk", [0.83, 0.77, 0.86, 0.93, 0.96]),
        ("16qam", [0.95, 0.94, 0.97, 0.98, 0.99]),
    ],
)
def test_the_diversity_shares_meet_the_reference(constellation, shares):
    found = [analysis.diversity_distribution(n, constellation)[-1] for n in (2, 4, 8, 16, 32)]
    np.testing.assert_allclose(found, shares, atol=0.01)


def test_the_diversity_distribution_equals_a_count_of_all_pairs():
    words = np.fft.ifft(list(itertools.product([-1, 1], repeat=6)))
    places = [np.sum(abs(a - b) > 1e-9) for a, b in itertools.combinations(words, 2)]
    expected = np.bincount(places) / len(places)
    np.testing.assert_allclose(analysis.diversity_distribution(6, "bpsk"), expected, atol=0.006)


@pytest.mark.parametrize("constellation", dsp.CONSTELLATIONS)
def test_awgn_ber_equals_a_count_of_nearest_points(constellation):
    rng = np.random.default_rng(5)
    width = dsp.bits_per_symbol(constellation)
    bits, snr_db = rng.integers(0, 2, 240_000), 2 * width - 2
    y = dsp.map_bits(bits, constellation)
    y = y + reference.noise(rng, y.shape, 10 ** (-snr_db / 10))
    nearest = abs(y[:, None] - dsp.constellation_points(constellation)).argmin(axis=1)
    decided = (nearest[:, None] >> np.arange(width)[::-1]) & 1
    expected = np.mean(decided.ravel() != bits)
    assert analysis.awgn_ber(snr_db, constellation) == pytest.approx(expected, rel=0.025)


@pytest.mark.parametrize(("constellation", "branches"), [("bpsk", 1), ("qpsk", 4), ("64qam", 3)])
def test_rayleigh_ber_is_awgn_ber_averaged_over_the_gain(constellation, branches):
    gain = np.geomspace(1e-9, 40, 20_001)
    rates = analysis.awgn_ber(15 + 10 * np.log10(gain), constellation)
    expected = integrate.trapezoid(
        rates * stats.gamma.pdf(gain, branches, scale=1 / branches), gain
    )
    assert analysis.rayleigh_ber(15, constellation, branches) == pytest.approx(expected, rel=1e-4)


def test_the_matched_filter_bound_meets_the_reference():
    frame = dsp.Frame(16, 16, "frame-cp", 15)
    model = dsp.channel_model("random", frame=frame, speed_kmh=500)
    _, delays, taps = dsp.propagate(frame, np.zeros((400, frame.samples)), model)
    measured = analysis.matched_filter_ber(frame, delays, taps, [10, 12])
    for bound in (measured, analysis.rayleigh_ber([10, 12], branches=64)):
        np.testing.assert_allclose(bound, [9.8e-4, 5.8e-5], rtol=0.06)


SMALL, ONES = dsp.Frame(4, 2, "frame-cp", 1), np.ones((1, 8))


@pytest.mark.parametrize(
    ("function", "arguments", "named"),
    [
        (analysis.ambiguity, ([], 0, 0), "pulse"),
        (analysis.time_frequency_response, (SMALL, np.ones(7)), "gamma"),
        (analysis.dd_response, (SMALL, [0.5], [0], ONES), "delays"),
        (analysis.dd_response, (SMALL, [0], [0, 1], ONES), "dopplers"),
        (analysis.dd_response, (SMALL, [0], [0], ONES, "sinc"), "pulse"),
        (analysis.effective_matrix, (SMALL, [2], ONES), "guard_length"),
        (analysis.effective_matrix, (dsp.Frame(512, 128), [0], np.ones((1, 65536))), "limit"),
        (analysis.condition_number, (SMALL, [0], ONES * np.nan), "taps holds NaN"),
        (analysis.diversity_distribution, (0,), "doppler_bins"),
        (analysis.awgn_ber, (np.nan,), "snr_db"),
        (analysis.rayleigh_ber, (0, "qpsk", 0), "branches"),
    ],
)
def test_bad_arguments_are_named(function, arguments, named):
    with pytest.raises(ValueError, match=named):
        function(*arguments)
