# SPDX-License-Identifier: GPL-3.0-or-later
"""Slow, obvious NumPy versions of the signal model, for tests to compare with."""

import numpy as np


def noise(rng, shape, variance=1.0):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * np.sqrt(variance / 2)


def to_time_matrix(frame):
    """The unitary matrix from a flattened grid to its M·N time samples."""
    n, m = frame.shape
    if frame.waveform == "ofdm":
        return np.kron(np.eye(n), np.fft.ifft(np.eye(m), norm="ortho"))
    return np.kron(np.fft.ifft(np.eye(n), norm="ortho"), np.eye(m))


def time_matrix(frame, delays, taps):
    """H with r = H·s, prefixes removed."""
    cycle = frame.size if frame.guard == "frame-cp" else frame.delay_bins
    matrix = np.zeros((frame.size, frame.size), complex)
    for delay, row in zip(delays, taps, strict=True):
        for q in range(frame.size):
            if frame.guard != "zero-pad" or q % cycle >= delay:
                matrix[q, q - q % cycle + (q - delay) % cycle] += row[q]
    return matrix


def grid_matrix(frame, delays, taps):
    """H with y = H·x, for flattened grids."""
    transform = to_time_matrix(frame)
    return transform.conj().T @ time_matrix(frame, delays, taps) @ transform


def unbiased_mmse(matrix, y, noise_var):
    """Each symbol's unbiased LMMSE estimate and its error variance."""
    gram = matrix.conj().T @ matrix
    inverse = np.linalg.inv(gram + noise_var * np.eye(len(gram)))
    gain = np.diag(inverse @ gram).real
    return inverse @ matrix.conj().T @ y / gain, (1 - gain) / gain
