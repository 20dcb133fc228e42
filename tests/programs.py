# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the programs: inside the test's process, which is quick, or beside it."""

import contextlib
import importlib
import io
import json
import subprocess
import sys
import time
from typing import NamedTuple

from support import ROOT

# How editors and spreadsheets save the same text.
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be without bom": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "windows-1252": lambda text: text.encode("cp1252"),
}


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.status == 0, self.stderr
        return json.loads(self.stdout)

    def assert_error(self, cause, status=2):
        assert (self.status, self.stdout) == (status, ""), self
        assert len(self.stderr.splitlines()) == 1 and cause in self.stderr, self.stderr


def call(name, *arguments):
    """Runs otfs_NAME.py in this process."""
    main = importlib.import_module(f"gnuradio.otfs_fading._cli.{name}").main
    stdout, stderr = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        status = main(list(map(str, arguments)))
    return Outcome(status, stdout.getvalue(), stderr.getvalue())


@contextlib.contextmanager
def started(name, *arguments, prefix=(), **options):
    """Starts otfs_NAME.py as a process of its own, and sees that it ends."""
    command = [*prefix, sys.executable, ROOT / "apps" / f"otfs_{name}.py", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome(process, data=None):
    """Waits for a started program. Each byte of its stdout becomes one character."""
    stdout, stderr = process.communicate(data, timeout=240)
    return Outcome(process.returncode, (stdout or b"").decode("latin-1"), stderr.decode())


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def size_of(path):
    return path.stat().st_size if path.exists() else 0
