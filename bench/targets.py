# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the modem beside GNU Radio's own blocks in one run, and prints the ratios."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cases
import harness
import signals

PACKETS = 1000


class Row(NamedTuple):
    """A case is a function of `cases` and its arguments.

    A positive target is the least ratio of rates, and a negative one the greatest ratio of times.
    """

    name: str
    case: tuple[Any, ...]
    baseline: tuple[Any, ...] = ()
    target: float = 0


def rows(folder: Path) -> Iterator[Row]:
    """Writes the recordings that the cases read, too."""
    ofdm = (cases.ofdm_rx, str(folder / "ofdm.cf32"))
    cases.write_ofdm(ofdm[1])
    yield Row("digital.ofdm_rx", ofdm)
    for profile, target in (("default", 4), ("wide", 4.5)):
        path = str(folder / f"{profile}.cf32")
        signals.packets(profile, PACKETS).tofile(path)
        case = (cases.receiver, profile, path, PACKETS)
        yield Row(f"receiver, {profile} / ofdm_rx", case, ofdm, target)
    path = str(folder / "noise.cf32")
    signals.noise(1 << 25).tofile(path)
    yield Row("receiver, noise / ofdm_rx", (cases.receiver, "default", path, 0), ofdm, 15)
    yield Row("transmitter / ofdm_rx", (cases.transmitter,), ofdm, 15)

    for taps, target in ((4, 20), (12, 3.5)):
        mmse, ep = ((cases.zero_pad, method, taps) for method in ("mmse", "ep"))
        yield Row(f"mmse, {taps} taps / ofdm_rx", mmse, ofdm, target)
        yield Row(f"ep, {taps} taps: time / mmse's", ep, mmse, -5)
        for small in (mmse, ep):
            for shape in ((1280, 32), (128, 320)):
                name = f"  {small[1]}, {shape[0]} x {shape[1]}: time / 128 x 32's"
                yield Row(name, (*small, shape), small, -2)
    yield Row("mp, the paper's scenario", (cases.paper, "mp"))
    yield Row("ep, the paper's scenario / mp", (cases.paper, "ep"), (cases.paper, "mp"), 10)

    theirs = (cases.selective_fading_model,)
    yield Row("channels.selective_fading_model", theirs)
    yield Row("emulator / selective_fading_model", (cases.emulator,), theirs, 100)


def verdict(speedup: float, target: float) -> str:
    ratio = speedup if target > 0 else 1 / speedup
    met = ratio >= target if target > 0 else ratio <= -target
    return f"{ratio:8.1f}  {'>=' if target > 0 else '<='} {abs(target):<4g} " + (
        "met" if met else "MISSED"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4, help="through all cases (default: 4)")
    rounds = max(1, parser.parse_args().rounds)
    print(harness.hardware())
    # A shared machine slows down for seconds at a time, so each case gets chances far apart.
    best: dict[tuple[Any, ...], tuple[float, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        table = list(rows(Path(folder)))
        for done in range(rounds):
            print(f"round {done + 1} of {rounds}", file=sys.stderr, flush=True)
            for row in table:
                best[row.case] = max(best.get(row.case, (0, 0)), harness.alone(*row.case))
    print(f"{'case':44}{'M/s':>8}{'MB':>6}{'ratio':>8}  target")
    for row in table:
        rate, memory = best[row.case]
        ratio = verdict(rate / best[row.baseline][0], row.target) if row.baseline else ""
        print(f"{row.name:44}{rate / 1e6:8.2f}{memory:6.0f}{ratio}")


if __name__ == "__main__":
    main()
