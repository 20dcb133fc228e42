#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bytes to a recording or a USRP."""

import sys

try:
    from gnuradio.otfs_fading._cli.tx import main
except ImportError as error:
    sys.exit(f"otfs_tx.py: error: {error} (in {sys.executable}; see troubleshooting.md)")

if __name__ == "__main__":
    sys.exit(main())
