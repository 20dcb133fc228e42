# SPDX-License-Identifier: GPL-3.0-or-later
"""scripts/run, on a stand-in project that installs nothing and builds in no time."""

import os
import shutil
import signal
import subprocess

import numpy as np
import pytest
from programs import outcome, wait_until
from support import ROOT

# Its build copies source.txt to a Python module, and notes that it did.
PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(stand_in NONE)
add_custom_command(OUTPUT python/built.py DEPENDS source.txt VERBATIM
                   COMMAND sh ${PROJECT_SOURCE_DIR}/build.sh ${PROJECT_SOURCE_DIR})
add_custom_target(built ALL DEPENDS python/built.py)
"""
BUILD = """
echo started >>"$1/builds"
while [ -e "$1/hold" ]; do sleep 0.02; done
mkdir -p python && cp "$1/source.txt" python/built.py
! grep broken "$1/source.txt"
"""
SHOW = "import built; print(built.value)"


def start(checkout, *arguments, cwd=None, **variables):
    ours = ("OTFS_BUILD_DIR", "PYTHONPATH") if "OTFS_PYTHON" not in os.environ else ()
    environment = {name: value for name, value in os.environ.items() if name not in ours}
    return subprocess.Popen(
        [checkout / "scripts/run", *arguments],
        cwd=cwd or checkout.parent,
        env={**environment, "OTFS_BUILD_DIR": "", **variables},
        start_new_session=True,
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
    )


def run(checkout, *arguments, data=None, **options):
    return outcome(start(checkout, *arguments, **options), data)


def builds(checkout):
    return (checkout / "builds").read_text().count("started")


def change(checkout, source):
    (checkout / "source.txt").write_text(source)
    (checkout / "builds").write_text("")
    (checkout / "build/python/built.py").unlink(missing_ok=True)
    shutil.rmtree(checkout / "build/python/__pycache__", ignore_errors=True)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scripts") / "a checkout"
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    (folder / "CMakeLists.txt").write_text(PROJECT)
    (folder / "build.sh").write_text(BUILD)
    return folder


@pytest.fixture
def checkout(project):
    (project / "scripts/packages.txt").write_text("")
    change(project, "value = 1")
    return project


def test_the_program_keeps_its_folder_streams_arguments_and_status(checkout, tmp_path):
    (tmp_path / "echo.py").write_text(
        "import os, sys; print(os.getcwd(), sys.argv[1:], sys.stdin.read()); sys.exit(7)"
    )
    result = run(checkout, "echo.py", "a b", "", cwd=tmp_path, data=b"input")
    assert (result.status, result.stdout) == (7, f"{tmp_path} ['a b', ''] input\n")
    assert run(checkout, "-c", SHOW) == (0, "1\n", "")
    assert builds(checkout) == 1


def test_two_callers_build_once(checkout):
    shutil.rmtree(checkout / "build/venv", ignore_errors=True)
    callers = [start(checkout, "-c", SHOW) for _ in range(2)]
    assert [outcome(caller)[:2] for caller in callers] == [(0, "1\n")] * 2
    assert builds(checkout) == 1


def test_an_interrupted_build_is_taken_up_again(checkout):
    (checkout / "hold").touch()
    caller = start(checkout, "-c", SHOW)
    try:
        wait_until(lambda: builds(checkout))
        os.killpg(caller.pid, signal.SIGTERM)
        assert outcome(caller).status != 0
    finally:
        (checkout / "hold").unlink()
    assert run(checkout, "-c", SHOW)[:2] == (0, "1\n")


def test_a_failed_build_shows_why_and_runs_nothing(checkout):
    change(checkout, "value = 'broken'")
    result = run(checkout, "-c", SHOW)
    assert (result.status, result.stdout) == (1, "")
    assert "value = 'broken'" in result.stderr and "the build failed" in result.stderr


def test_a_copied_checkout_builds_its_own_sources(checkout, tmp_path):
    assert run(checkout, "-c", SHOW).stdout == "1\n"
    moved = shutil.copytree(checkout, tmp_path / "moved", symlinks=True)
    change(moved, "value = 2")
    result = run(moved, "-c", f"{SHOW}; import sys; print(sys.prefix)")
    assert result.stdout == f"2\n{moved}/build/venv\n"


@pytest.mark.skipif(
    "OTFS_PYTHON" in os.environ or not shutil.which("apt-get"),
    reason="GNU Radio itself may be on PYTHONPATH",
)
def test_another_python_or_numpy_does_not_mislead_it(checkout, tmp_path):
    for path in ("foreign/numpy/__init__.py", "mine/helper.py", "bin/python3", "bin/cmake"):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text("#!/bin/false\n")
        (tmp_path / path).chmod(0o755)
    result = run(
        checkout,
        "-c",
        "import gnuradio.gr, helper, numpy; print(numpy.__file__)",
        PATH=f"{tmp_path}/bin:{os.environ['PATH']}",
        PYTHONPATH=f"{tmp_path}/foreign:{tmp_path}/mine",
        PYTHONHOME=str(tmp_path),
    )
    assert result[:2] == (0, f"{np.__file__}\n")


def test_without_apt_it_lists_what_is_missing(checkout):
    (checkout / "scripts/packages.txt").write_text(
        "run  cmake  program cmake\n"
        "run  one    program no-such-program\n"
        "run  two    library no-such-library\n"
        "run  three  module  no_such_module\n"
        "test four   module  only_for_tests\n"
    )
    result = run(checkout, "-c", SHOW, OTFS_PYTHON=os.environ.get("OTFS_PYTHON", "python3"))
    assert (result.status, result.stdout) == (1, "")
    assert [line.split()[2] for line in result.stderr.splitlines()[1:]] == [
        "no-such-program",
        "no-such-library",
        "no_such_module",
    ]
