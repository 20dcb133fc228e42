# SPDX-License-Identifier: GPL-3.0-or-later
"""Every waveform block and its array function, against the sums that define them."""

import pickle

import numpy as np
import pytest
import reference
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp
from hypothesis import given, settings
from hypothesis import strategies as st
from scenarios import GUARDS, frames
from scipy.special import logsumexp
from support import VECTORS, load_vectors, run_block, tag_offsets

quick = settings(max_examples=30, deadline=None, derandomize=True)
cuts = st.sampled_from([None, 1, 7, 100])


def random_grids(frame, count=3):
    return dsp.place(frame, reference.noise(np.random.default_rng(1), (count, frame.data_size)))


def with_prefixes(frame, s):
    if frame.guard == "zero-pad":
        return s
    cycles = s.reshape(len(s), 1 if frame.guard == "frame-cp" else frame.doppler_bins, -1)
    prefixes = cycles[..., cycles.shape[-1] - frame.guard_length :]
    return np.concatenate([prefixes, cycles], -1).reshape(len(s), -1)


def check_both(function, block, frame, given, expected, cut):
    np.testing.assert_allclose(function(frame, given), expected, atol=1e-5)
    streamed = run_block(block(frame), [given], max_items=cut)[0]
    np.testing.assert_allclose(streamed, expected.ravel(), atol=1e-5)


@pytest.mark.parametrize("constellation", dsp.CONSTELLATIONS)
def test_constellations_are_gray_coded_with_unit_energy(constellation):
    points = dsp.constellation_points(constellation)
    assert len(set(points)) == 2 ** dsp.bits_per_symbol(constellation)
    assert np.mean(abs(points) ** 2) == pytest.approx(1, abs=1e-6)
    distances = abs(points[:, None] - points) + 9 * np.eye(len(points))
    neighbours = zip(*np.nonzero(distances < 1.01 * distances.min()), strict=True)
    assert {int(a ^ b).bit_count() for a, b in neighbours} == {1}


@quick
@given(st.sampled_from(dsp.CONSTELLATIONS), st.integers(1, 300), st.floats(-3, 1), cuts)
def test_mapper_and_demapper_follow_their_definitions(constellation, count, log_noise, cut):
    rng = np.random.default_rng(count)
    points, width = dsp.constellation_points(constellation), dsp.bits_per_symbol(constellation)
    labels = (np.arange(len(points))[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
    sent = rng.integers(0, len(points), count)
    bits = labels[sent].ravel()
    np.testing.assert_array_equal(dsp.map_bits(bits, constellation), points[sent])
    streamed = run_block(otfs.mapper(constellation), [bits], max_items=cut)[0]
    np.testing.assert_array_equal(streamed, points[sent])

    noise_var = 10**log_noise
    y = points[sent] + reference.noise(rng, count, noise_var)
    logs = -(abs(y[:, None] - points) ** 2) / noise_var
    exact = [logsumexp(logs[:, b == 0], 1) - logsumexp(logs[:, b == 1], 1) for b in labels.T]
    llr = dsp.demap(y, noise_var, constellation)
    exact = np.transpose(exact).ravel()
    np.testing.assert_allclose(llr.clip(-40, 40), exact.clip(-40, 40), atol=2e-3)
    np.testing.assert_allclose(llr, exact, rtol=0.02, atol=2e-3)
    streamed = run_block(otfs.demapper(constellation, noise_var), [y], [np.float32], cut)[0]
    np.testing.assert_array_equal(streamed, llr)


@quick
@given(frames(), cuts)
def test_data_fills_the_grid_row_by_row(frame, cut):
    data = reference.noise(np.random.default_rng(2), (3, frame.data_size))
    rows = data.reshape(3, frame.doppler_bins, -1)
    grids = np.pad(rows, [(0, 0), (0, 0), (0, frame.delay_bins - rows.shape[-1])])
    check_both(dsp.place, otfs.grid_mapper, frame, data, grids, cut)
    check_both(dsp.extract, otfs.grid_demapper, frame, grids, data, cut)


@quick
@given(frames(), cuts)
def test_isfft_and_sfft_equal_their_sums(frame, cut):
    x = random_grids(frame)
    doppler, delay = (np.exp(2j * np.pi * np.outer(*[np.arange(n)] * 2) / n) for n in frame.shape)
    grid = doppler @ x @ delay.conj() / np.sqrt(frame.size)
    check_both(dsp.isfft, otfs.isfft, frame, x, grid, cut)
    check_both(dsp.sfft, otfs.sfft, frame, grid, x, cut)


@quick
@given(frames(), cuts)
def test_prefixes_repeat_the_end_of_each_cycle(frame, cut):
    s = reference.noise(np.random.default_rng(3), (3, frame.size))
    sent = with_prefixes(frame, s)
    check_both(dsp.add_prefix, otfs.prefix_inserter, frame, s, sent, cut)
    check_both(dsp.remove_prefix, otfs.prefix_remover, frame, sent, s, cut)
    # As vectors, the three rows are one frame of taps.
    np.testing.assert_allclose(run_block(otfs.prefix_inserter(frame, 3), [s.T])[0], sent.T.ravel())
    np.testing.assert_allclose(run_block(otfs.prefix_remover(frame, 3), [sent.T])[0], s.T.ravel())


@quick
@given(frames(), cuts)
def test_modulator_and_demodulator_equal_the_dense_transform(frame, cut):
    x = random_grids(frame)
    s = with_prefixes(frame, x.reshape(3, -1) @ reference.to_time_matrix(frame).T)
    check_both(dsp.modulate, otfs.modulator, frame, x, s, cut)
    check_both(dsp.demodulate, otfs.demodulator, frame, s, x, cut)


@quick
@given(frames(GUARDS), cuts)
def test_the_fused_blocks_equal_their_chains(frame, cut):
    x = random_grids(frame)
    s = dsp.modulate(frame, x)
    forth = [otfs.isfft(frame), otfs.wh_modulator(frame), otfs.prefix_inserter(frame)]
    back = [otfs.prefix_remover(frame), otfs.wh_demodulator(frame), otfs.sfft(frame)]
    np.testing.assert_allclose(run_block(forth, [x], max_items=cut)[0], s.ravel(), atol=1e-5)
    np.testing.assert_allclose(run_block(back, [s], max_items=cut)[0], x.ravel(), atol=1e-5)


@pytest.mark.parametrize("name", VECTORS)
def test_the_independent_frames_are_reproduced(name):
    v = load_vectors(name)
    frame = dsp.Frame(*v["x"].shape[:0:-1], str(v["guard"]), int(v["guard_length"]))
    check_both(dsp.modulate, otfs.modulator, frame, v["x"], with_prefixes(frame, v["s"]), None)
    check_both(dsp.demodulate, otfs.demodulator, frame, with_prefixes(frame, v["r"]), v["y"], None)


@pytest.mark.parametrize("n", [16, 32, 48, 64, 128, 256, 512, 1024])
@pytest.mark.parametrize("m", [15, 16, 37, 64])
def test_long_transforms_equal_numpys(m, n):
    frame, x = dsp.Frame(m, n), reference.noise(np.random.default_rng(n), (n, m))
    s = np.fft.ifft(x, axis=0, norm="ortho").ravel()
    np.testing.assert_allclose(dsp.modulate(frame, x), s, atol=1e-5)
    np.testing.assert_allclose(dsp.demodulate(frame, s), x, atol=1e-5)


def test_zero_pad_bins_are_sent_as_zero():
    frame = dsp.Frame(6, 4, "zero-pad", 2)
    y = dsp.demodulate(frame, dsp.modulate(frame, np.ones((4, 6))))
    np.testing.assert_allclose(y, [[1, 1, 1, 1, 0, 0]] * 4, atol=1e-6)


def test_tags_stay_on_the_start_of_their_frame():
    frame = dsp.Frame(10, 3, "slot-cp", 2)
    assert tag_offsets(otfs.modulator(frame), 30 * 900, [0, 30, 30 * 899]) == [0, 36, 36 * 899]
    assert tag_offsets(otfs.demodulator(frame), 36 * 900, [0, 36 * 500]) == [0, 30 * 500]


def test_nan_spoils_only_its_frame_and_a_partial_frame_is_dropped():
    frame = dsp.Frame(9, 5, "frame-cp", 2)
    x = random_grids(frame, 4)
    x[1, 2, 3] = np.nan
    y = run_block([otfs.modulator(frame), otfs.demodulator(frame)], [x.ravel()[:-1]])[0]
    np.testing.assert_allclose(y.reshape(3, 5, 9)[::2], x[:3:2], atol=1e-5)


@pytest.mark.parametrize("shape", [(0,), (2, 0), (2, 1, 3)])
def test_leading_axes_are_kept(shape):
    frame = dsp.Frame(5, 3, "slot-cp", 1)
    s = dsp.modulate(frame, np.zeros((*shape, 3, 5)))
    assert s.shape == (*shape, 18)
    assert dsp.demodulate(frame, s).shape == (*shape, 3, 5)


def test_a_frame_is_a_value():
    frame = dsp.Frame(5, 3, "Slot-CP", 1, 30e3, "OFDM")
    assert {pickle.loads(pickle.dumps(frame))} == {dsp.Frame(5, 3, "slot-cp", 1, 30e3, "ofdm")}
    assert frame != dsp.Frame(5, 3, "slot-cp", 1, 30e3)


FRAME = dsp.Frame(8, 4, "frame-cp", 2)


@pytest.mark.parametrize(
    ("call", "arguments", "named"),
    [
        (dsp.Frame, (0, 4), "delay_bins"),
        (dsp.Frame, (8193, 4), "delay_bins"),
        (dsp.Frame, (4, -1), "doppler_bins"),
        (dsp.Frame, (2048, 1024), r"delay_bins \* doppler_bins"),
        (dsp.Frame, (4, 4, "cp"), "guard must be one of"),
        (dsp.Frame, (4, 4, "zero-pad", 4), "guard_length"),
        (dsp.Frame, (4, 4, "slot-cp", 5), "guard_length"),
        (dsp.Frame, (4, 4, "frame-cp", -1), "guard_length"),
        (dsp.Frame, (4, 4, "frame-cp", 1, np.nan), "subcarrier_spacing_hz"),
        (dsp.Frame, (4, 4, "frame-cp", 1, 15e3, "ofdm"), "guard must be slot-cp"),
        (dsp.modulate, (FRAME, np.zeros((8, 4))), "x must have shape"),
        (dsp.modulate, (FRAME, "text"), "x must be an array of numbers"),
        (dsp.demodulate, (FRAME, np.zeros(32)), "r must have shape"),
        (dsp.place, (FRAME, np.zeros(31)), "data must have shape"),
        (dsp.map_bits, ([0, 1, 1],), "bits must come in multiples of 2"),
        (dsp.map_bits, ([0, 2],), "bits must be 0 or 1"),
        (dsp.demap, ([1j], -1), "noise_var"),
        (otfs.mapper, ("8psk",), "constellation"),
        (otfs.demapper, ("qpsk", -1), "noise_var"),
        (otfs.prefix_remover, (FRAME, 0), "vector_length"),
    ],
)
def test_bad_arguments_are_named(call, arguments, named):
    with pytest.raises(ValueError, match=named):
        call(*arguments)
