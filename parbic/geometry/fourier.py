"""Summing a Fourier series, by FFT wherever the parameters allow."""

import numpy as np

from parbic.arrays import Complex, Index, Real

# Beyond this many terms, an FFT is the quicker way to sum a series at equal steps.
FEW_ORDERS = 8
# A few roundings of an angle up to 2π.
SAME_PARAMETER = 4e-15


def fourier_sum(orders: Index, coefficients: Complex, t: Real) -> Complex:
    """Σ_j c_j exp(ijt) for coefficients by (order, column). The columns become a last axis after those of t."""
    if len(orders) <= FEW_ORDERS or not _goes_round_evenly(t):
        return np.exp(1j * np.multiply.outer(t, orders)) @ coefficients
    phases = np.exp(1j * np.multiply.outer(orders, t[0]))
    spectrum = np.zeros((*t.shape, coefficients.shape[1]), dtype=complex)
    np.add.at(spectrum, orders % len(t), np.einsum("j...,jc->j...c", phases, coefficients))
    return np.fft.ifft(spectrum, axis=0, norm="forward")


def _goes_round_evenly(t: Real) -> bool:
    """Whether t takes equal steps once round along its first axis, as the nodes of equal panels do."""
    if np.ndim(t) == 0 or len(t) < 2 or not t.size:
        return False
    even_steps = np.arange(len(t)) * (2 * np.pi / len(t))
    return bool(np.abs((t - t[0]).T - even_steps).max() < SAME_PARAMETER)
