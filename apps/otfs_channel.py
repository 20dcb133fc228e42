#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes an IQ file through the channel emulator."""

import sys

from gnuradio.otfs_fading._cli.channel import main

if __name__ == "__main__":
    sys.exit(main())
