# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot layouts, and the blocks that fill and empty the grid around them."""

import math

import numpy as np
import pytest
import reference
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import run_block


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    st.integers(8, 70),
    st.integers(1, 12),
    st.sampled_from(["frame-cp", "slot-cp", "zero-pad"]),
    st.integers(0, 5),
    st.integers(1, 4),
    st.sampled_from(["impulse", "spread"]),
)
def test_pilots_keep_the_power_and_are_clear_of_data(m, n, guard, max_delay, rows, kind):
    assume(rows * (3 * max_delay + 2) <= m)
    frame = dsp.Frame(m, n, guard, max_delay)
    pilots = dsp.Pilots(frame, max_delay, rows, kind)
    assert np.sum(abs(pilots.known) ** 2) + pilots.data_size <= m * n * (1 + 1e-5)

    # Through any channel within the bound, each row leaves max_delay + 1 bins that data misses.
    rng = np.random.default_rng(m)
    channel = reference.time_matrix(
        frame, range(max_delay + 1), reference.noise(rng, (max_delay + 1, m * n))
    )
    data = dsp.place(pilots, reference.noise(rng, pilots.data_size)) - pilots.known
    by_data, by_pilots = (
        abs(channel @ reference.to_time_matrix(frame) @ grid.ravel()) > 1e-6
        for grid in (data, pilots.known)
    )
    assert np.sum(by_pilots & ~by_data) >= n * rows * (max_delay + 1)


def test_a_spread_pilot_has_no_peaks():
    frame = dsp.Frame(128, 32, "zero-pad", 11)
    spread, impulse = (dsp.Pilots(frame, 11, kind=kind).known for kind in ("spread", "impulse"))
    assert abs(spread).max() == pytest.approx(1)
    assert abs(dsp.modulate(frame, spread)).max() == pytest.approx(1, abs=1e-5)
    assert abs(dsp.modulate(frame, impulse)).max() == pytest.approx(math.sqrt(23))


def test_an_impulse_goes_where_it_is_told():
    frame = dsp.Frame(32, 16, "frame-cp", 4)
    pilots = dsp.Pilots(frame, 2, delay_bin=10, doppler_bin=1, power=400, doppler_guard=4)
    assert np.argwhere(pilots.known).tolist() == [[1, 10]]
    assert pilots.known[1, 10] == 20
    empty = np.zeros((16, 32), bool)
    empty[np.arange(-3, 6), 8:13] = True
    np.testing.assert_array_equal(pilots.data_mask, ~empty)


@pytest.mark.parametrize(
    ("max_delay", "bandwidth_hz", "rows"), [(3, 1850, 1), (3, 6e3, 2), (3, 15e3, 4), (11, 1853, 1)]
)
def test_the_plan_follows_the_fading(max_delay, bandwidth_hz, rows):
    pilots = dsp.plan_pilots(dsp.Frame(128, 32, "zero-pad", max_delay), max_delay, bandwidth_hz)
    assert pilots.rows == rows
    assert pilots.overhead == rows * (2 * max_delay + 1) / 128


@pytest.mark.parametrize(
    ("bandwidth_hz", "rows", "advice"),
    [
        (math.inf, None, "drawn anew.*jakes"),
        (15e3, 1, "use 4 pilot rows"),
        (200e3, None, "raise the sample rate"),
        (-1, None, "bandwidth_hz"),
        (math.nan, None, "bandwidth_hz"),
    ],
)
def test_fading_that_cannot_be_followed_gets_advice(bandwidth_hz, rows, advice):
    with pytest.raises(ValueError, match=advice):
        dsp.plan_pilots(dsp.Frame(128, 32, "zero-pad", 3), 3, bandwidth_hz, rows=rows)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"max_delay": 5}, "guard_length"),
        ({"max_delay": -1}, "max_delay"),
        ({"rows": 0}, "rows"),
        ({"rows": 9}, "rows"),
        ({"kind": "comb"}, "kind"),
        ({"delay_bin": 31}, "delay_bin"),
        ({"doppler_bin": 8}, "doppler_bin"),
        ({"power": 0}, "power"),
        ({"rows": 2, "doppler_guard": 1}, "doppler_guard"),
        ({"kind": "spread", "doppler_bin": 1}, "doppler_bin"),
    ],
)
def test_bad_arguments_are_named(change, named):
    with pytest.raises(ValueError, match=named):
        dsp.Pilots(dsp.Frame(32, 8, "frame-cp", 4), **({"max_delay": 2} | change))


def test_the_blocks_place_and_take_back_the_data():
    pilots = dsp.Pilots(dsp.Frame(45, 7, "zero-pad", 3), 3, 2, "spread")
    data = reference.noise(np.random.default_rng(1), (30, pilots.data_size)).astype(np.complex64)
    (grids,) = run_block(otfs.grid_mapper(pilots), [data])
    np.testing.assert_array_equal(grids, dsp.place(pilots, data).ravel())
    np.testing.assert_array_equal(run_block(otfs.grid_demapper(pilots), [grids])[0], data.ravel())
