# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the modem beside GNU Radio's own blocks in one run, and prints the ratios."""

import tempfile
from pathlib import Path

import cases
import harness
import signals

PACKETS = 1000


def row(name: str, result: tuple[float, float], ratio: float, target: float | None) -> None:
    """A negative target is an upper limit."""
    rate, memory = result
    verdict = ""
    if target is not None:
        met = ratio >= target if target > 0 else ratio <= -target
        verdict = f"{ratio:8.1f}  {'>=' if target > 0 else '<='} {abs(target):<4g} "
        verdict += "met" if met else "MISSED"
    print(f"{name:44}{rate / 1e6:8.2f}{memory:6.0f}{verdict}", flush=True)


def link(folder: Path) -> float:
    """Prints the link's rows, and returns the rate of ofdm_rx."""
    path = str(folder / "samples.cf32")
    cases.write_ofdm(path)
    ofdm = harness.alone(cases.ofdm_rx, path)
    row("digital.ofdm_rx", ofdm, 1, None)
    for profile, target in (("default", 4), ("wide", 4.5)):
        signals.packets(profile, PACKETS).tofile(path)
        result = harness.alone(cases.receiver, profile, path, PACKETS)
        row(f"receiver, {profile} / ofdm_rx", result, result[0] / ofdm[0], target)
    signals.noise(1 << 25).tofile(path)
    result = harness.alone(cases.receiver, "default", path, 0)
    row("receiver, noise / ofdm_rx", result, result[0] / ofdm[0], 15)
    result = harness.alone(cases.transmitter)
    row("transmitter / ofdm_rx", result, result[0] / ofdm[0], 15)
    return ofdm[0]


def detectors(ofdm: float) -> None:
    for taps, target in ((4, 20), (12, 3.5)):
        mmse, ep = (harness.alone(cases.zero_pad, method, taps) for method in ("mmse", "ep"))
        row(f"mmse, {taps} taps / ofdm_rx", mmse, mmse[0] / ofdm, target)
        row(f"ep, {taps} taps: time / mmse's", ep, mmse[0] / ep[0], -5)
        for method, small in (("mmse", mmse), ("ep", ep)):
            for shape in ((1280, 32), (128, 320)):
                large = harness.alone(cases.zero_pad, method, taps, shape)
                name = f"  {method}, {shape[0]} x {shape[1]}: time / 128 x 32's"
                row(name, large, small[0] / large[0], -2)
    mp, ep = (harness.alone(cases.paper, method) for method in ("mp", "ep"))
    row("mp, the paper's scenario", mp, 1, None)
    row("ep, the paper's scenario / mp", ep, ep[0] / mp[0], 10)


def main() -> None:
    print(harness.hardware())
    print(f"{'case':44}{'M/s':>8}{'MB':>6}{'ratio':>8}  target")
    with tempfile.TemporaryDirectory() as folder:
        ofdm = link(Path(folder))
    detectors(ofdm)
    theirs, ours = harness.alone(cases.selective_fading_model), harness.alone(cases.emulator)
    row("channels.selective_fading_model", theirs, 1, None)
    row("emulator / selective_fading_model", ours, ours[0] / theirs[0], 100)


if __name__ == "__main__":
    main()
