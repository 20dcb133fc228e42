# SPDX-License-Identifier: GPL-3.0-or-later
"""What every program does alike: flags, values, errors, exit statuses and stdout."""

import argparse
import contextlib
import errno
import functools
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NoReturn

from gnuradio import gr

MAX_SNR_POINTS = 1000
_MAX_SNR_DB = 200
_PREFIX_EXPONENTS = {"k": 3, "m": 6, "g": 9}
_TIME_EXPONENTS = {"s": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9}
# These say that the user named the wrong file, where the others say that the machine failed.
_BAD_NAME_ERRORS = {
    errno.ENOENT,
    errno.EISDIR,
    errno.ENOTDIR,
    errno.EACCES,
    errno.ELOOP,
    errno.ENAMETOOLONG,
}


class Parser(argparse.ArgumentParser):
    """Raises ValueError for bad arguments, and takes values such as -4:2:8 and -50k."""

    def __init__(self, description: str | None = None, **options: Any) -> None:
        super().__init__(description=description, allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def program(work: Callable[[Sequence[str] | None], int | None]) -> Callable[..., int]:
    """Makes `main(argv=None)`, which returns the exit status and turns an exception into one line.

    ValueError and a file that cannot be opened give status 2, and every other failure 1.
    Only `sys.stdout` reaches stdout: what libraries write there goes to stderr.
    OTFS_TRACEBACK=1 lets exceptions through.
    """

    @functools.wraps(work)
    def main(argv: Sequence[str] | None = None) -> int:
        if "GR_CONF_LOG_LOG_LEVEL" not in os.environ:
            gr.logging().set_default_level(gr.log_levels.warn)
        try:
            with _private_stdout():
                return work(argv) or 0
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("OTFS_TRACEBACK"):
                raise
            status, cause = _explain(error)
            note(f"error: {cause}")
            return status

    return main


def note(text: str) -> None:
    """Writes one line to stderr, after the program's name."""
    line = "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))
    with contextlib.suppress(OSError):
        print(f"{os.path.basename(sys.argv[0])}: {line}", file=sys.stderr, flush=True)


def to_json(value: Any) -> str:
    """Strict JSON: NumPy's values become plain ones, and NaN and infinities null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def print_json(value: Any) -> None:
    print(to_json(value), flush=True)


def number(low: float = -math.inf, high: float = math.inf) -> Callable[[str], float]:
    """The type of a flag that takes a finite number between two bounds."""
    return lambda text: _within(text, _scaled(text, text, 0, "a number"), low, high)


def integer(low: int, high: int) -> Callable[[str], int]:
    """The type of a flag that takes a whole number between two bounds, 1e6 too."""

    def convert(text: str) -> int:
        if not _within(text, _scaled(text, text, 0, "a whole number"), -1e30, 1e30).is_integer():
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
        return int(_within(text, int(Decimal(text)), low, high))

    return convert


def frequency(text: str) -> float:
    """Hz, of either sign, from 15e3, 2.45G or 1.92 MHz. An m of either case is mega."""
    digits = text.strip().lower().removesuffix("hz")
    exponent = _PREFIX_EXPONENTS.get(digits[-1:], 0)
    digits = digits[:-1] if exponent else digits
    return _scaled(text, digits, exponent, "a frequency in Hz, such as 15e3 or 2.45G")


def positive_frequency(text: str) -> float:
    value = frequency(text)
    if value <= 0:
        raise argparse.ArgumentTypeError(f"must be positive, not {text}")
    return value


def duration(text: str) -> float:
    """Seconds from 2.5, 100e-9 or 100ns."""
    digits = text.strip().lower().rstrip("smunµμ")
    unit = text.strip().lower()[len(digits) :] or "s"
    digits = digits if unit in _TIME_EXPONENTS else ""
    value = _scaled(text, digits, _TIME_EXPONENTS.get(unit, 0), "a time, such as 2.5 or 100ns")
    return _within(text, value, 0, math.inf)


def snr_db(text: str) -> float:
    return number(-_MAX_SNR_DB, _MAX_SNR_DB)(text.strip().lower().removesuffix("db"))


def snr_list(text: str) -> list[float]:
    """SNRs in dB from 12, 8,10,12 or first:step:last, in the order given and without repeats."""
    points: list[float] = []
    for item in text.split(","):
        parts = [snr_db(part) for part in item.split(":")]
        if len(parts) not in (1, 3):
            raise argparse.ArgumentTypeError(f"a range is first:step:last, not {item!r}")
        first, step, last = parts if len(parts) == 3 else (parts[0], 1, parts[0])
        if step == 0 or (last - first) / step < 0:
            raise argparse.ArgumentTypeError(f"the step of {item!r} never reaches its end")
        steps = (last - first) / step + 1e-9
        if len(points) + steps >= MAX_SNR_POINTS:
            raise argparse.ArgumentTypeError(f"takes at most {MAX_SNR_POINTS} points")
        points += [round(first + i * step, 9) + 0.0 for i in range(int(steps) + 1)]
    return list(dict.fromkeys(points))


def choice(names: Sequence[str]) -> Callable[[str], str]:
    """The type of a flag that takes one of some lower-case names, in any case."""

    def convert(text: str) -> str:
        if text.strip().lower() not in names:
            raise argparse.ArgumentTypeError(f"must be one of {', '.join(names)}, not {text!r}")
        return text.strip().lower()

    return convert


def choice_list(names: Sequence[str]) -> Callable[[str], list[str]]:
    """The same for several names with commas between."""
    return lambda text: list(dict.fromkeys(map(choice(names), text.split(","))))


def _scaled(text: str, digits: str, exponent: int, kind: str) -> float:
    """digits·10^exponent, rounded once."""
    with contextlib.suppress(ArithmeticError, ValueError):
        value = float(Decimal(digits).scaleb(exponent))
        if math.isfinite(value):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not {kind}")


def _within(text: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        bounds = f"at least {low}" if high == math.inf else f"between {low} and {high}"
        raise argparse.ArgumentTypeError(f"must be {bounds}, not {text}")
    return value


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _explain(error: BaseException) -> tuple[int, str]:
    """The exit status and the cause."""
    if isinstance(error, KeyboardInterrupt):
        return 1, "interrupted"
    if isinstance(error, MemoryError):
        return 1, "out of memory"
    if isinstance(error, BrokenPipeError):
        return 1, "broken pipe: the reader of the output closed it"
    if isinstance(error, OSError) and error.strerror:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        return 2 if error.errno in _BAD_NAME_ERRORS else 1, cause
    status = 2 if isinstance(error, ValueError | argparse.ArgumentTypeError) else 1
    return status, str(error) or type(error).__name__


@contextlib.contextmanager
def _private_stdout() -> Iterator[None]:
    """Moves sys.stdout off descriptor 1, where GNU Radio logs, and points that at stderr.

    It stays so until the process ends, since libraries also log as they unload.
    """
    if sys.stdout is sys.__stdout__ and sys.stdout is not None:
        sys.stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
        os.dup2(2, 1)
    try:
        yield
    finally:
        try:
            print(end="", flush=True)
        except OSError:
            # Or Python tries the same write again at exit, and reports it at length.
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
            raise
