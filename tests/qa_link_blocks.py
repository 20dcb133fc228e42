# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and receiver blocks in flowgraphs."""

import gc
import os
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp
from radio import payloads
from scipy.signal import resample_poly


def pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def listen(top, receiver, port="pdus"):
    """Returns a function that lists the (metadata, data) of the PDUs so far."""
    store = blocks.message_debug()
    top.msg_connect(receiver, port, store, "store")
    return lambda: [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def receive(samples, max_items=10**7, tags=(), **options):
    top, receiver = gr.top_block(), otfs.receiver(**options)
    top.connect(blocks.vector_source_c(samples, False, 1, list(tags)), receiver)
    heard = listen(top, receiver)
    top.run(max_items)
    return receiver, heard()


def test_the_transmitter_tags_whole_bursts():
    sent = [b"a", bytes(4096), b"three"]
    top, transmitter, sink = (
        gr.top_block(),
        otfs.transmitter("rapid", gap=70),
        blocks.vector_sink_c(),
    )
    top.connect(transmitter, sink)
    for payload in sent:
        assert transmitter.send(payload)
    transmitter.finish()
    top.run(999)
    np.testing.assert_array_equal(sink.data(), dsp.transmit("rapid", sent, gap=70))

    lengths = np.array([otfs.link_profile("rapid").burst_samples(len(p)) + 70 for p in sent])
    tags = {key: [] for key in ("tx_sob", "tx_eob", "packet_len")}
    for tag in sink.tags():
        tags[str(tag.key)].append((tag.offset, pmt.to_python(tag.value)))
    starts = lengths.cumsum() - lengths
    assert tags["tx_sob"] == [(start, True) for start in starts]
    assert tags["tx_eob"] == [(end - 1, True) for end in lengths.cumsum()]
    assert tags["packet_len"] == list(zip(starts, lengths, strict=True))
    assert (transmitter.packets(), transmitter.samples()) == (3, lengths.sum())


def test_a_full_queue_times_out():
    transmitter = otfs.transmitter()
    accepted = [transmitter.send(b"x", timeout_s=0) for _ in range(100)]
    assert accepted[0]
    assert not accepted[-1]


@pytest.mark.parametrize("profile", otfs.PROFILES)
def test_a_lone_pdu_is_delivered_while_the_flowgraph_runs(profile):
    top, transmitter, receiver = gr.top_block(), otfs.transmitter(profile), otfs.receiver(profile)
    sender = gr.basic_block("sender", None, None)
    sender.message_port_register_out(pmt.intern("out"))
    top.msg_connect(sender, "out", transmitter, "pdus")
    top.connect(transmitter, receiver)
    heard = listen(top, receiver)
    top.start()
    try:
        for junk in (pmt.intern("text"), pdu(b""), pdu(bytes(4097))):
            sender.message_port_pub(pmt.intern("out"), junk)
        sender.message_port_pub(pmt.intern("out"), pdu(b"x", sequence=2**24 - 1))
        wait_for(lambda: len(heard()) == 1)
        sender.message_port_pub(pmt.intern("out"), pdu(b"again", last=True))
        wait_for(lambda: len(heard()) == 2)
    finally:
        top.stop()
        top.wait()
    found = [(info["sequence"], info["last"], bytes(data)) for info, data in heard()]
    assert found == [(2**24 - 1, False, b"x"), (0, True, b"again")]
    assert transmitter.dropped() == 3


@pytest.mark.parametrize("max_items", [7, 1000, 10**7])
def test_a_finite_stream_delivers_everything(max_items):
    sent = payloads(5, 200)
    samples = dsp.transmit("default", sent)[:-60]
    receiver, heard = receive(samples, max_items)
    assert [(info, bytes(data)) for info, data in heard] == [
        (packet.info, packet.payload) for packet in dsp.receive("default", samples)
    ]
    assert (receiver.packets(), receiver.crc_failures(), receiver.samples()) == (5, 0, len(samples))


@pytest.mark.parametrize("count", [0, 1, 2, 3000])
def test_short_streams_end(count):
    receiver, heard = receive(np.zeros(count, np.complex64))
    assert (heard, receiver.samples()) == ([], count)


def test_failures_are_counted_by_kind():
    samples = dsp.transmit("default", payloads(3)).reshape(3, -1)
    samples[0, 5000:20000] = samples[1, 1000:3000] = 0
    receiver, _ = receive(samples.ravel())
    assert (receiver.packets(), receiver.crc_failures(), receiver.header_failures()) == (1, 1, 1)


@pytest.mark.parametrize(("up", "down"), [(25, 24), (25, 32), (125, 48), (8, 1)])
def test_other_input_rates_are_resampled(up, down):
    sent = payloads(3)
    profile = otfs.link_profile(modulation="64qam", code_rate="3/4")
    samples = resample_poly(dsp.transmit(profile, sent), up, down, window=("kaiser", 8))
    _, heard = receive(samples, input_rate=3.84e6 * up / down)
    assert [bytes(data) for _, data in heard] == sent


def test_a_rate_that_cannot_hold_the_signal_is_refused():
    with pytest.raises(ValueError, match="input_rate"):
        otfs.receiver(input_rate=2e6)


def test_times_follow_the_radios_clock():
    burst = otfs.link_profile().burst_samples(100)
    stamps = [(0, 1000, 0.25), (burst + 10, 2000, 0.5)]
    tags = [
        gr.tag_utils.python_to_tag(
            (offset, pmt.intern("rx_time"), pmt.make_tuple(pmt.from_uint64(s), pmt.from_double(f)))
        )
        for offset, s, f in stamps
    ]
    _, heard = receive(dsp.transmit("default", payloads(2, 100), gap=100), tags=tags)
    expected = [1000.25, 2000.5 + 90 / 3.84e6]
    assert [info["time_s"] for info, _ in heard] == pytest.approx(expected, abs=1e-6, rel=0)


def test_the_display_shows_the_channel_and_the_symbols():
    paths = [dsp.Path(0, 0.5, 3 * 15e3 / 32), dsp.Path(8, 0.5, -3 * 15e3 / 32)]
    samples = dsp.Channel(dsp.channel_model(paths, sample_rate=3.84e6))(
        dsp.transmit("default", payloads(8))
    )
    top, receiver = gr.top_block(), otfs.receiver()
    top.connect(blocks.vector_source_c(samples), receiver)
    responses, constellations = (
        listen(top, receiver, "response"),
        listen(top, receiver, "constellation"),
    )
    top.run()
    info, magnitudes = responses()[0]
    response = magnitudes.reshape(info["doppler_bins"], info["delay_bins"])
    (early_k, late_k), (early_l, late_l) = (
        np.nonzero(response > 0.5)[0][::-1],
        np.nonzero(response > 0.5)[1][::-1],
    )
    assert (early_k, late_k, late_l - early_l) == (16 + 3, 16 - 3, 4)
    points = constellations()[0][1]
    assert np.mean(abs(points.real) * np.sqrt(2)) == pytest.approx(1, abs=0.1)
    assert len(responses()) == 2  # 49 ms of signal, shown every 20 ms or more


def test_a_link_restarts_100_times():
    top, transmitter, receiver = gr.top_block(), otfs.transmitter(), otfs.receiver()
    top.connect(transmitter, receiver)
    for round_ in range(100):
        top.start()
        transmitter.send(b"round")
        wait_for(lambda: receiver.packets() > round_)  # noqa: B023
        if round_ % 2:
            top.stop()
        else:
            transmitter.finish()
        top.wait()
    assert (receiver.packets(), receiver.crc_failures()) == (100, 0)


def test_a_finished_link_frees_its_threads():
    def count_threads():
        gc.collect()
        return len(os.listdir("/proc/self/task"))

    samples = dsp.transmit("default", [b"x"])
    before = count_threads()
    for _ in range(10):
        assert len(receive(samples, threads=3)[1]) == 1
    wait_for(lambda: count_threads() <= before)


def test_senders_on_several_threads_lose_nothing():
    top, transmitter, receiver = gr.top_block(), otfs.transmitter(), otfs.receiver()
    top.connect(transmitter, receiver)
    heard = listen(top, receiver)
    top.start()
    sent = payloads(300, 20)
    senders = [
        threading.Thread(target=lambda i=i: [*map(transmitter.send, sent[i::3])]) for i in range(3)
    ]
    for sender in senders:
        sender.start()
    for sender in senders:
        sender.join()
    transmitter.finish()
    top.wait()
    assert sorted(bytes(data) for _, data in heard()) == sorted(sent)
