#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes an IQ file through the channel emulator."""

import sys

try:
    from gnuradio.otfs_fading._cli.channel import main
except ImportError as error:
    sys.exit(f"otfs_channel.py: error: {error} (in {sys.executable}; see troubleshooting.md)")

if __name__ == "__main__":
    sys.exit(main())
