# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver over long runs: its latency at the real rate, its memory, and false packets."""

import argparse
import time
from typing import Any

import harness
import numpy as np
import pmt
import signals
from gnuradio import analog, blocks, gr
from gnuradio import otfs_fading as otfs

PROFILE = otfs.link_profile("default")
RATE = PROFILE.sample_rate


class Radio(gr.sync_block):
    """Gives out samples no sooner than a radio would, in transfers of about half a millisecond."""

    def __init__(self, samples: np.ndarray) -> None:
        super().__init__("radio", None, [np.complex64])
        self.samples, self.given, self.began = samples, 0, 0.0

    def work(self, _inputs: Any, outputs: Any) -> int:
        if self.given == len(self.samples):
            return -1
        self.began = self.began or time.perf_counter()
        part = self.samples[self.given :][: min(2000, len(outputs[0]))]
        self.given += len(part)
        time.sleep(max(0.0, self.began + self.given / RATE - time.perf_counter()))
        outputs[0][: len(part)] = part
        return len(part)


class Stopwatch(gr.basic_block):
    """Notes how long after its burst's last sample each PDU arrives."""

    def __init__(self, radio: Radio) -> None:
        super().__init__("stopwatch", None, None)
        self.radio = radio
        self.latencies: list[float] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.note)

    def note(self, pdu: Any) -> None:
        now = time.perf_counter()
        end = pmt.to_python(pmt.car(pdu))["sample"] + PROFILE.burst_samples(signals.PAYLOAD)
        self.latencies.append(now - self.radio.began - end / RATE)


def latency() -> None:
    top, radio, receiver = gr.top_block(), Radio(signals.packets("default", 1500)), otfs.receiver()
    stopwatch = Stopwatch(radio)
    top.connect(radio, receiver)
    top.msg_connect(receiver, "pdus", stopwatch, "in")
    top.run()
    median, high, worst = 1e3 * np.percentile(stopwatch.latencies, [50, 99, 100])
    print(
        f"latency of {len(stopwatch.latencies)} packets: median {median:.1f} ms, "
        f"99th percentile {high:.1f} ms, worst {worst:.1f} ms"
    )


def soak(name: str, top: Any, source: Any, minutes: float) -> float:
    receiver, total = otfs.receiver(), int(60 * minutes * RATE)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, total), receiver)
    top.start()
    memory = []
    for quarter in range(1, 5):
        while receiver.samples() < quarter * total // 4:
            time.sleep(0.05)
        memory.append(f"{harness.memory_mb('VmRSS'):.0f}")
    top.wait()
    print(
        f"{minutes:g} minutes of {name}: {receiver.packets()} packets, "
        f"{receiver.crc_failures()} CRC failures; MB after each quarter: {', '.join(memory)}",
        flush=True,
    )
    return receiver.packets()


def soak_packets(minutes: float) -> float:
    source = blocks.vector_source_c(signals.packets("default", 40), True)
    return soak("packets", gr.top_block(), source, minutes)


def soak_interference(minutes: float) -> float:
    # The noise comes from the emulator, so that it never repeats.
    top, add = gr.top_block(), blocks.add_cc()
    noise = otfs.channel(otfs.channel_model(sample_rate=RATE), 1.0, 3)
    for port, (frequency_hz, level) in enumerate([(0, 3), (410e3, 1), (-77.7e3, 10)]):
        top.connect(analog.sig_source_c(RATE, analog.GR_COS_WAVE, frequency_hz, level), (add, port))
    top.connect(add, noise)
    return soak("noise, DC and tones", top, noise, minutes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="of signal in each long run")
    minutes = parser.parse_args().minutes
    print(harness.hardware())
    latency()
    harness.alone(soak_packets, minutes)
    harness.alone(soak_interference, minutes)


if __name__ == "__main__":
    main()
