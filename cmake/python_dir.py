# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the folder for Python packages, relative to the prefix that the argument names."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [Path(folder) for folder in site.getsitepackages()]
within = [folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix)]
usual = "lib/python{}.{}/site-packages".format(*sys.version_info)
print(next((folder for folder in within if folder.parts[0].startswith("lib")), usual))
