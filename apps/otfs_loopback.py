#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures error rates through a flowgraph."""

from gnuradio.otfs_fading._cli.loopback import main

if __name__ == "__main__":
    raise SystemExit(main())
