#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the figures of the paper and tests its claims."""

import sys

try:
    from gnuradio.otfs_fading._cli.paper import main
except ImportError as error:
    sys.exit(f"otfs_paper.py: error: {error} (in {sys.executable}; see troubleshooting.md)")

if __name__ == "__main__":
    sys.exit(main())
