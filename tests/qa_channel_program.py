# SPDX-License-Identifier: GPL-3.0-or-later
"""otfs_channel.py."""

import json
import os
import resource
import subprocess

import numpy as np
import pytest
import sigmf
from programs import call, outcome, started


def tone(count, cycles_per_sample=0.05):
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(count)).astype(np.complex64)


@pytest.fixture
def through(tmp_path):
    def run(samples, *flags):
        np.asarray(samples, np.complex64).tofile(tmp_path / "in.cf32")
        files = ("--input", tmp_path / "in.cf32", "--output", tmp_path / "out.cf32")
        assert call("channel", *files, "--json", *flags).json["samples"] == len(samples)
        return np.fromfile(tmp_path / "out.cf32", np.complex64)

    return run


@pytest.mark.parametrize(
    ("level", "flags", "noise_var"),
    [
        (1, (), 0.1),
        (1e-4, (), 1e-9),
        (3e4, (), 9e7),
        (0.2, ("--sample-rate", "2M", "--symbol-rate", "1M"), 0.008),
        (0.2, ("--signal-power", 1), 0.1),
        (0, (), 0.1),
    ],
)
def test_snr_refers_to_the_power_of_the_bursts(through, level, flags, noise_var):
    sent = np.concatenate([np.zeros(70_000), level * tone(30_000)])
    noise = through(sent, "--snr", 10, *flags) - sent
    assert np.mean(abs(noise) ** 2) == pytest.approx(noise_var, rel=0.02)


def test_paths_arrive_at_their_own_delays(through, tmp_path):
    (tmp_path / "p.csv").write_text("delay_us,power,doppler_hz\n0,3,0\n2.5,1,1000\n")
    received = through(tone(150_000), "--sample-rate", "1M", "--path-table", tmp_path / "p.csv")
    late = np.arange(150_000) - 2.5
    expected = 0.75**0.5 * tone(150_000) + 0.5 * np.exp(2j * np.pi * 0.051 * late)
    np.testing.assert_allclose(received[20:-20], expected[20:-20], atol=0.03)


@pytest.mark.parametrize("count", [0, 3])
def test_inputs_shorter_than_the_filter(through, count):
    assert len(through(tone(count), "--channel", "eva", "--sample-rate", "7.68M")) == count


def test_a_seed_gives_one_output_from_a_file_or_a_pipe(through):
    flags = ("--channel", "EVA", "--sample-rate", "3.84M", "--snr", -3, "--seed")
    expected = through(tone(50_000), *flags, 5)
    assert not np.allclose(through(tone(50_000), *flags, 6), expected, atol=0.1)
    with started(
        "channel", "--input", "-", "--output", "-", *flags, 5, stdin=subprocess.PIPE
    ) as process:
        piped = outcome(process, tone(50_000).tobytes())
    assert piped.stdout.encode("latin-1") == expected.tobytes()


def test_sigmf_metadata_passes_through(tmp_path):
    tone(1000).tofile(tmp_path / "in.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 2e6, "core:description": "a tone"}
    theirs = sigmf.SigMFFile(None, tmp_path / "in.sigmf-data", fields)
    theirs.add_capture(0, {"core:frequency": 9e8})
    theirs.add_annotation(10, 20, {"core:label": "here"})
    theirs.tofile(tmp_path / "in.sigmf-meta")
    files = ("--input", tmp_path / "in.sigmf-meta", "--output", tmp_path / "out.sigmf-meta")
    report = call("channel", *files, "--channel", "epa", "--snr", 20, "--json").json
    assert (report["sample_rate"], report["channel"]["carrier_hz"]) == (2e6, 9e8)
    sigmf.fromfile(tmp_path / "out.sigmf-meta").validate()
    ours = json.loads((tmp_path / "out.sigmf-meta").read_text())
    assert fields.items() <= ours["global"].items()
    assert ours["global"]["otfs_fading:emulator"]["snr_db"] == 20
    assert ours["annotations"] == theirs.get_annotations()


@pytest.mark.parametrize("output", ["in.sigmf-data", "in.sigmf-meta", "link.cf32", "hard.cf32"])
def test_the_input_is_never_overwritten(tmp_path, output):
    data = tmp_path / "in.sigmf-data"
    tone(100).tofile(data)
    (tmp_path / "in.sigmf-meta").write_text('{"global": {"core:datatype": "cf32_le"}}')
    (tmp_path / "link.cf32").symlink_to(data)
    (tmp_path / "hard.cf32").hardlink_to(data)
    call("channel", "--input", data, "--output", tmp_path / output).assert_error("also an input")
    assert data.read_bytes() == tone(100).tobytes()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel eva", "--sample-rate"),
        ("--channel hilly", "--channel"),
        ("--sample-rate 0", "--sample-rate"),
        ("--snr 1,2", "--snr"),
        ("--fading block --sample-rate 1M", "--slot-length"),
        ("--fading supplied", "--fading-trace"),
        ("--format mp3", "--format"),
        ("--input missing.cf32", "missing.cf32: No such file"),
        ("--input .", "Is a directory"),
    ],
)
def test_bad_arguments_leave_the_output_alone(tmp_path, flags, cause):
    (tmp_path / "out.cf32").write_text("kept")
    files = ("--input", os.devnull, "--output", tmp_path / "out.cf32")
    call("channel", *files, *flags.split()).assert_error(cause)
    assert (tmp_path / "out.cf32").read_text() == "kept"


def test_full_disk():
    result = call("channel", "--input", "/dev/zero", "--output", "/dev/full")
    result.assert_error("/dev/full: No space left", 1)


def test_a_failed_write_leaves_whole_samples(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_003, 100_003))

    files = ("--input", "/dev/zero", "--output", tmp_path / "out.cf32")
    with started("channel", *files, preexec_fn=limit) as process:
        outcome(process).assert_error("File too large", 1)
    assert (tmp_path / "out.cf32").stat().st_size == 100_000


def test_closed_pipe():
    with started("channel", "--input", "/dev/zero", "--output", "-") as process:
        process.stdout.close()
        outcome(process).assert_error("broken pipe", 1)
