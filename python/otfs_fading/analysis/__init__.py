# SPDX-License-Identifier: GPL-3.0-or-later
"""The theory of OTFS over rapid fading, on NumPy arrays in double precision.

Theorem 1 and Propositions 1 and 2 are those of Liu, Liu, Yang and Zhang, "On the
Characterizations of OTFS Modulation over Multipath Rapid Fading Channel". SNR is Es/N0.
"""

from ._diversity import (
    diversity_distribution,
    diversity_order,
    pairwise_error_bound,
    product_distance,
)
from ._error_rates import awgn_ber, matched_filter_ber, rayleigh_ber
from ._matrix import condition_number, effective_matrix
from ._responses import ambiguity, dd_output, dd_response, time_frequency_response

__all__ = [
    "ambiguity",
    "awgn_ber",
    "condition_number",
    "dd_output",
    "dd_response",
    "diversity_distribution",
    "diversity_order",
    "effective_matrix",
    "matched_filter_ber",
    "pairwise_error_bound",
    "product_distance",
    "rayleigh_ber",
    "time_frequency_response",
]
