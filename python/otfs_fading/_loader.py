# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the compiled module."""

import importlib
import os
from typing import Any

native: Any = importlib.import_module("._native", __package__)

if os.environ.get("OTFS_SIMD"):
    native.set_simd_target(os.environ["OTFS_SIMD"])
