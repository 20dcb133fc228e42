# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the bit error rate against the fading bandwidth, for the manual's page on estimation."""

import argparse
from typing import Any

import numpy as np
import signals
from gnuradio.otfs_fading import dsp
from matplotlib.figure import Figure

BANDWIDTHS_HZ = np.array([0.5, 1, 2, 4, 6, 9, 12, 15, 20, 25]) * 1e3
SNR_DB = 12


def error_rates(bandwidth_hz: float, count: int) -> dict[str, float]:
    pilots = dsp.plan_pilots(dsp.Frame(128, 32, "zero-pad", 3), 3, bandwidth_hz)
    ofdm = dsp.Frame(128, 32, "slot-cp", 3, waveform="ofdm")

    def send(layout: Any) -> Any:
        options = {"fading": "jakes", "fading_bandwidth_hz": bandwidth_hz}
        model = dsp.channel_model("random", frame=layout, max_delay=3, **options)
        return signals.frames(layout, model, SNR_DB, count)

    bits, seen = send(pilots)
    found = {"OTFS, known channel": dsp.detect(*seen)}
    for label, method in (("this estimator", "wiener"), ("threshold estimator", "threshold")):
        estimate = dsp.estimate(pilots, seen[1], 3, bandwidth_hz, method=method)
        found[f"OTFS, {label}"] = dsp.detect(*seen[:2], *estimate[:3])
    rates = {label: np.mean((each.llr < 0) != bits) for label, each in found.items()}
    bits, seen = send(ofdm)
    for method in ("ep", "one-tap"):
        llr = dsp.detect(*seen, method=method).llr
        rates[f"OFDM, known channel, {method}"] = np.mean((llr < 0) != bits)
    return rates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", default="fading-bandwidth.png")
    parser.add_argument("--frames", type=int, default=400, help="at each bandwidth")
    args = parser.parse_args()
    points = [error_rates(bandwidth_hz, args.frames) for bandwidth_hz in BANDWIDTHS_HZ]
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for label, marker in zip(points[0], "osv^x", strict=True):
        axes.semilogy(BANDWIDTHS_HZ / 1e3, [p[label] for p in points], marker=marker, label=label)
    axes.set_xlabel("Jakes fading bandwidth (± kHz), with Δf = 15 kHz")
    axes.set_ylabel(f"Uncoded QPSK bit error rate at {SNR_DB} dB")
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    figure.savefig(args.output, dpi=110)


if __name__ == "__main__":
    main()
