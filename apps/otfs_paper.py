#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the figures of the paper and tests its claims."""

from gnuradio.otfs_fading._cli.paper import main

if __name__ == "__main__":
    raise SystemExit(main())
