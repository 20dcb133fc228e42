# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks an installation. Arguments: its prefix, a loopback's JSON, and the ids of GRC blocks."""

import json
import sys
from pathlib import Path

from gnuradio import gr, otfs_fading
from gnuradio.grc.core.platform import Platform

prefix, report, *blocks = sys.argv[1:]

assert otfs_fading.__file__.startswith(f"{prefix}/lib/"), otfs_fading.__file__

rates = [result["ber"] for result in json.loads(Path(report).read_text())["results"]]
assert rates and max(rates) < 0.1, rates

platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
assert blocks
for name in blocks:
    block = platform.blocks[name]
    assert block.category and block.loaded_from.startswith(f"{prefix}/share/"), name
print(f"{prefix}: error rates {rates}, and {len(blocks)} blocks in GRC's palette")
