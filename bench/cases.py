# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks time. Each case returns samples or symbols per second."""

import functools
import os
import threading
from typing import Any

import harness
import numpy as np
import signals
from gnuradio import blocks, channels, digital, gr
from gnuradio import otfs_fading as otfs
from gnuradio.otfs_fading import dsp

SAMPLE = gr.sizeof_gr_complex


def write_ofdm(path: str) -> None:
    """Records gr-digital's OFDM: 64 carriers, QPSK, 500-byte packets."""
    top, sink = gr.top_block(), blocks.file_sink(SAMPLE, path)
    top.connect(
        blocks.vector_source_b(list(np.random.default_rng(0).bytes(500 * 1500))),
        blocks.stream_to_tagged_stream(1, 1, 500, "packet_length"),
        digital.ofdm_tx(bps_payload=2, packet_length_tag_key="packet_length"),
        blocks.multiply_const_cc(0.05),
        sink,
    )
    top.run()
    sink.close()


def ofdm_rx(path: str) -> float:
    seconds = harness.flowgraph_seconds(
        lambda: [
            blocks.file_source(SAMPLE, path),
            digital.ofdm_rx(bps_payload=2),
            blocks.null_sink(1),
        ]
    )
    return os.path.getsize(path) / SAMPLE / seconds


def receiver(profile: str, path: str, packets: int) -> float:
    made: list[Any] = []

    def chain() -> list[Any]:
        made[:] = [blocks.file_source(SAMPLE, path), otfs.receiver(profile)]
        return made

    seconds = harness.flowgraph_seconds(chain)
    if abs(made[1].packets() - packets) > packets // 100:
        raise RuntimeError(f"{made[1].packets()} packets arrived, of {packets}")
    return made[1].samples() / seconds


def transmitter() -> float:
    count, payload = 2000, np.random.default_rng(0).bytes(signals.PAYLOAD)

    def run() -> None:
        top, block = gr.top_block(), otfs.transmitter()
        top.connect(block, blocks.null_sink(SAMPLE))
        flowing = threading.Thread(target=top.run)
        flowing.start()
        for _ in range(count):
            block.send(payload)
        block.finish()
        flowing.join()

    return count * otfs.link_profile().burst_samples(signals.PAYLOAD) / harness.seconds(run)


def through(make: Any, count: int) -> float:
    """Items per second into the first port of a block, with noise on all its inputs."""
    times = []
    for _ in range(harness.REPEATS):
        top, block = gr.top_block(), make()
        for port in range(block.input_signature().min_streams()):
            size = block.input_signature().sizeof_stream_item(port)
            width = max(1, size // SAMPLE)
            source = (
                blocks.vector_source_b([0, 1, 1] * 4096, True)
                if size == 1
                else blocks.vector_source_c(signals.noise(8192 * width, port), True, width)
            )
            top.connect(source, blocks.head(size, count), (block, port))
        top.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
        times.append(harness.seconds(top.run, 1))
    return count / min(times)


def eva() -> Any:
    return dsp.channel_model("eva", sample_rate=7.68e6, speed_kmh=500)


def emulator() -> float:
    return through(lambda: otfs.channel(eva(), 0.03), 1 << 24)


def selective_fading_model() -> float:
    delays, sizes = zip(*((path.delay, path.power**0.5) for path in eva().paths), strict=True)
    make = functools.partial(
        channels.selective_fading_model, 8, 1853 / 7.68e6, False, 0, 1, delays, sizes, 28
    )
    return through(make, 100_000)


def detection(frame: Any, model: Any, snr_db: float, count: int, method: str) -> float:
    """Grid bins per second through `dsp.detect`, on one core."""
    seen = signals.frames(frame, model, snr_db, count)[1]
    call = functools.partial(dsp.detect, *seen, method=method)
    return count * frame.size / harness.seconds(call, max(3, int(1 / harness.seconds(call, 2))))


def zero_pad(method: str, taps: int, shape: tuple[int, int] = (128, 32)) -> float:
    """Equal taps with Jakes fading at 500 km/h, at the SNR where ep has a BER of 1e-3."""
    frame = dsp.Frame(*shape, "zero-pad", taps - 1)
    model = dsp.channel_model("random", frame=frame, paths=taps, fading="jakes", speed_kmh=500)
    return detection(frame, model, {4: 10.4, 12: 10.0}[taps], max(1, 65536 // frame.size), method)


def paper(method: str) -> float:
    frame = dsp.Frame(16, 16, "frame-cp", 15)
    return detection(
        frame, dsp.channel_model("random", frame=frame, speed_kmh=500), 12, 200, method
    )
