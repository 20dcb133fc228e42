# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what estimating the channel costs: the extra SNR for a bit error rate of 1e-3."""

import argparse
from typing import Any

import numpy as np
from gnuradio.otfs_fading import dsp

CASES = {"jakes-1.85k": 1850.0, "jakes-6k": 6000.0, "jakes-15k": 15000.0, "eva": 1853.0}


def scenario(name: str, slack: int, kind: str) -> tuple[Any, Any, float]:
    """The pilots, channel and bandwidth bound of a case, with bounds `slack` times too wide."""
    max_delay = {1: 11, 2: 22}[slack] if name == "eva" else 3 * slack
    frame = dsp.Frame(128, 32, "zero-pad", max_delay)
    if name == "eva":
        model = dsp.channel_model("eva", frame=frame, speed_kmh=500)
    else:
        model = dsp.channel_model(
            "random", frame=frame, max_delay=3, fading="jakes", fading_bandwidth_hz=CASES[name]
        )
    bound = slack * CASES[name]
    return dsp.plan_pilots(frame, max_delay, bound, kind), model, bound


def error_rates(
    pilots: Any, model: Any, bound: float, snr_db: float, frames: int, seed: int
) -> tuple[float, float, float]:
    """BER with the known channel and with the estimate, and the BER that the LLRs predict."""
    frame, noise_var = pilots.frame, 10 ** (-snr_db / 10)
    rates = []
    for batch in range(0, frames, 50):
        bits = np.random.default_rng([seed, batch]).integers(0, 2, (50, 2 * pilots.data_size))
        sent = dsp.modulate(frame, dsp.place(pilots, dsp.map_bits(bits)))
        r, delays, taps = dsp.propagate(frame, sent, model, noise_var, seed * 100_000 + batch)
        y = dsp.demodulate(frame, r)
        known = dsp.detect(pilots, y, delays, taps, noise_var).llr
        found = dsp.detect(pilots, y, *dsp.estimate(pilots, y, pilots.max_delay, bound)[:3]).llr
        doubt = 1 / (1 + np.exp(np.minimum(abs(found), 50)))
        rates.append([np.mean((known < 0) != bits), np.mean((found < 0) != bits), doubt.mean()])
    known_ber, found_ber, predicted = np.mean(rates, axis=0)
    return known_ber, found_ber, predicted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200, help="at each SNR")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--slack", type=int, choices=[1, 2], default=1, help="factor on the bounds")
    parser.add_argument("--kind", choices=["impulse", "spread"], default="impulse")
    args = parser.parse_args()
    print("case         overhead  known dB  loss dB  predicted/measured  BER at 30 dB")
    for name in CASES:
        case = scenario(name, args.slack, args.kind)
        snrs = np.arange(10.0, 14.0) + (name == "eva")
        rates = np.array([error_rates(*case, snr, args.frames, args.seed) for snr in snrs])
        known, found = (np.interp(3, -np.log10(rates[:, i] + 1e-9), snrs) for i in (0, 1))
        floor = error_rates(*case, 30, args.frames, args.seed)[1]
        print(
            f"{name:12} {case[0].overhead:8.1%} {known:9.2f} {found - known:8.2f}"
            f" {rates[1, 2] / rates[1, 1]:19.2f} {floor:13.1e}"
        )


if __name__ == "__main__":
    main()
