# SPDX-License-Identifier: GPL-3.0-or-later
"""The measuring blocks, and what the displays do without a window."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import analysis, dsp
from programs import wait_until
from support import ROOT


def listen(top, block, port):
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    return store


def heard(top, store, count):
    top.start()
    try:
        wait_until(lambda: store.num_messages() >= count)
    finally:
        top.stop()
        top.wait()
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


@pytest.mark.parametrize("slots", [8, 5])
def test_the_response_is_that_of_proposition_2(slots):
    frame, delays, dopplers = dsp.Frame(12, slots, "frame-cp", 4), [1, 4], np.array([2, -0.7])
    gamma = np.random.default_rng(1).normal(size=(2, frame.size, 2)) @ [1, 1j]
    taps = gamma * np.exp(2j * np.pi * np.outer(dopplers, np.arange(frame.size)) / frame.size)
    top, probe = gr.top_block(), otfs.response_probe(frame, delays, interval_s=1e6)
    top.connect(blocks.vector_source_c(np.tile(taps.T.ravel(), 3), False, 2), probe)
    ((axes, shown),) = heard(top, listen(top, probe, "response"), 1)

    expected = np.zeros((slots, 5))
    expected[:, delays] = abs(analysis.dd_response(frame, delays, dopplers, gamma))[..., 0, 6].T
    assert axes == {"doppler_bins": slots, "delay_bins": 5}
    np.testing.assert_allclose(shown, np.roll(expected, slots // 2, 0).ravel(), atol=1e-5)


def test_the_bits_of_a_large_frame_wait_for_their_llrs_and_are_counted():
    frame = dsp.Frame(1024, 128, "zero-pad", 4)
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, 2 * 2 * frame.data_size, np.uint8)
    flips = (rng.uniform(size=len(bits)) < 0.01).astype(np.uint8)
    top, counter = gr.top_block(), otfs.bit_error_counter(frame)
    source, spoil = blocks.vector_source_b(bits.tolist()), blocks.xor_bb()
    link = otfs.mapper(), otfs.grid_mapper(frame), otfs.grid_demapper(frame), otfs.demapper()
    top.connect(source, spoil, *link, counter)
    top.connect(blocks.vector_source_b(flips.tolist()), (spoil, 1))
    top.connect(source, (counter, 1))
    top.start()
    try:
        wait_until(lambda: counter.total() == len(bits))
    finally:
        top.stop()
        top.wait()
    assert counter.errors() == flips.sum()


@pytest.mark.parametrize(
    ("sequences", "lost"),
    [
        ([500, 501, 504, 505], [0, 0, 2, 0]),
        ([2**24 - 2, 1], [0, 2]),
        ([7, 8, 0, 2], [0, 0, 0, 1]),
        ([3, None, "4", 5], [0, 1]),
    ],
)
def test_gaps_in_the_sequence_are_lost_packets(sequences, lost):
    top, counter = gr.top_block(), otfs.packet_error_counter()
    store = listen(top, counter, "counts")
    for sequence in sequences:
        pdu = pmt.cons(pmt.to_pmt({"sequence": sequence}), pmt.make_u8vector(1, 0))
        counter.to_basic_block()._post(pmt.intern("pdus"), pmt.PMT_T if sequence is None else pdu)
    assert heard(top, store, len(lost)) == [{"errors": n, "total": n + 1} for n in lost]
    assert (counter.errors(), counter.total()) == (sum(lost), sum(lost) + len(lost))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda frame: otfs.response_probe(frame, []), "delays"),
        (lambda frame: otfs.response_probe(frame, [0.5]), "delays"),
        (lambda frame: otfs.response_probe(frame, [3]), "guard_length 2"),
        (lambda frame: otfs.response_probe(frame, [0], -1), "interval_s"),
        (lambda frame: otfs.bit_error_counter(frame, "8psk"), "constellation"),
        (lambda frame: otfs.response_sink(frame, scale="log"), "scale"),
        (lambda frame: otfs.error_rate_sink(window_s=0), "window_s"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make(dsp.Frame(8, 8, "frame-cp", 2))


def test_only_a_widget_loads_qt_and_it_asks_for_an_application():
    program = """
import sys
from gnuradio import otfs_fading
sink = otfs_fading.error_rate_sink()
print("PyQt5" in sys.modules)
sink.widget()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("False\n", 1)
    assert done.stderr.endswith("a widget needs a QApplication\n")


def test_the_widgets_draw_what_they_are_sent_and_ignore_the_rest():
    program = """
import pmt
from gnuradio import gr, otfs_fading as otfs
from programs import wait_until
from support import ROOT
from PyQt5 import QtCore, QtWidgets

application = QtWidgets.QApplication([])
response = otfs.response_sink(otfs.Frame(10, 5, "frame-cp", 2, 1e3), "<b", "db")
rate = otfs.error_rate_sink(window_s=1e3)
top, counter = gr.top_block(), otfs.packet_error_counter()
top.msg_connect(counter, "counts", rate, "counts")
top.msg_connect(counter, "counts", response, "response")
top.start()
for sequence in (0, 3):
    pdu = pmt.cons(pmt.to_pmt({"sequence": sequence}), pmt.make_u8vector(1, 0))
    counter.to_basic_block()._post(pmt.intern("pdus"), pdu)
axes = pmt.to_pmt({"doppler_bins": 5, "delay_bins": 3})
magnitudes = pmt.init_f32vector(15, [0.5] + [0] * 13 + [5])
for message in (pmt.PMT_T, pmt.cons(axes, pmt.make_u8vector(15, 0)), pmt.cons(axes, magnitudes)):
    rate.to_basic_block()._post(pmt.intern("counts"), message)
    response.to_basic_block()._post(pmt.intern("response"), message)

chart, image = rate.widget(), response.widget().image
drawn = lambda: image.image is not None and chart.caption == "5.0e-01: 2 of 4 in 1000 s"
wait_until(lambda: application.processEvents() or drawn())
top.stop()
top.wait()
assert chart.listDataItems()[0].yData[-1] == 0.5
assert image.image[[0, 2, 4], [0, 1, 2]].round(3).tolist() == [-20, -30, 0]
peak = image.mapToParent(QtCore.QPointF(2.5, 4.5))
assert (round(peak.x(), 6), round(peak.y(), 6)) == (200, 0.4)  # in µs and kHz
assert "&lt;b" in response.widget().plotItem.titleLabel.text
"""
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=ROOT / "tests",
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
