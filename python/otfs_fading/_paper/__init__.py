# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures and claims of Liu, Liu, Yang and Zhang's paper on OTFS over rapid fading."""
