#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures error rates through a flowgraph."""

import sys

try:
    from gnuradio.otfs_fading._cli.loopback import main
except ImportError as error:
    sys.exit(f"otfs_loopback.py: error: {error} (in {sys.executable}; see troubleshooting.md)")

if __name__ == "__main__":
    sys.exit(main())
