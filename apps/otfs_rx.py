#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives bytes from a recording or a USRP."""

import sys

from gnuradio.otfs_fading._cli.rx import main

if __name__ == "__main__":
    sys.exit(main())
