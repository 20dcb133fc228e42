# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the throughput of each stream block, on 128 x 32 zero-pad frames of noise."""

import cases
import harness
from gnuradio import otfs_fading as otfs


def main() -> None:
    frame = otfs.Frame(128, 32, "zero-pad", 3)
    prefixed = otfs.Frame(128, 32, "slot-cp", 3)
    pilots = otfs.Pilots(frame, 3)
    delays = [0, 1, 2, 3]
    fast, slow = 1 << 24, 1 << 20
    makers = {
        "mapper (bits)": (otfs.mapper, fast),
        "demapper, qpsk": (otfs.demapper, fast),
        "demapper, 256qam": (lambda: otfs.demapper("256qam"), slow),
        "grid_mapper": (lambda: otfs.grid_mapper(pilots), fast),
        "grid_demapper": (lambda: otfs.grid_demapper(pilots), fast),
        "isfft": (lambda: otfs.isfft(frame), fast),
        "sfft": (lambda: otfs.sfft(frame), fast),
        "wh_modulator": (lambda: otfs.wh_modulator(frame), fast),
        "wh_demodulator": (lambda: otfs.wh_demodulator(frame), fast),
        "prefix_inserter": (lambda: otfs.prefix_inserter(prefixed), fast),
        "prefix_remover": (lambda: otfs.prefix_remover(prefixed), fast),
        "modulator": (lambda: otfs.modulator(frame), fast),
        "demodulator": (lambda: otfs.demodulator(frame), fast),
        "channel, EVA": (lambda: otfs.channel(cases.eva(), 0.03), fast),
        "estimator": (lambda: otfs.estimator(pilots, 3, 2e3), slow),
        "detector, mmse": (lambda: otfs.detector(frame, delays, 0.1, method="mmse"), 4 * slow),
        "detector, ep": (lambda: otfs.detector(frame, delays, 0.1), slow),
    }
    print(harness.hardware())
    print(f"{'block':20}{'M items/s':>10}")
    for name, (make, count) in makers.items():
        print(f"{name:20}{cases.through(make, count) / 1e6:10.1f}", flush=True)


if __name__ == "__main__":
    main()
