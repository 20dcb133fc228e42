# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio, and the network namespace in which UHD may look for it."""

import os
import shlex
import shutil
import subprocess

import pytest
from support import ROOT


@pytest.fixture(scope="session")
def namespace():
    for command in (["unshare", "-n"], ["unshare", "-rn"]):
        if shutil.which("unshare") and not subprocess.call(
            [*command, "true"], stderr=subprocess.DEVNULL
        ):
            return command
    pytest.skip("unshare cannot make a network namespace, which keeps UHD off the network")


@pytest.fixture(scope="session")
def virtual(namespace, tmp_path_factory):
    """The options that start a program beside the virtual radio."""
    pytest.importorskip("gnuradio.uhd")
    if not shutil.which("pkg-config") or subprocess.call(["pkg-config", "--exists", "SoapySDR"]):
        pytest.skip("the virtual radio needs libsoapysdr-dev and uhd-soapysdr")
    plugins = tmp_path_factory.mktemp("plugins")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True)
    build = ["c++", "-std=c++17", "-O1", "-shared", "-fPIC", ROOT / "tests" / "virtual_radio.cc"]
    subprocess.check_call([*build, *shlex.split(flags), "-o", plugins / "libvirtual.so"])
    return {"prefix": namespace, "env": os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(plugins)}}
