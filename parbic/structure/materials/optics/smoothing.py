"""One column of a table at a complex frequency, and how uncertain that is.

Nothing was measured off the real axis, and continuing noisy data there is ill posed. But a line of half-width y feels
the data only as they are over a few y, smoothed on that scale. So the column is replaced by the polynomial of low
degree that is closest to it over such a window. A polynomial has no poles, and a narrow line gets the table itself.

The variable is log ω. Terms that would magnify the noise are damped, as in L. Demanet and A. Townsend, "Stable
extrapolation of analytic functions", Found. Comput. Math. 19 (2019) 297.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre, polynomial

from parbic.arrays import Complex, Real

# The window reaches this many half-widths of the line to each side.
WINDOW = 3.0
# It never reaches further than this in log ω, which is an octave.
WIDEST_WINDOW = math.log(2)
# The degree that is used, and the two that it is compared with.
DEGREE = 4
LOWER_DEGREE = 3
HIGHER_DEGREE = 6
# A term is damped once it would magnify the noise of the data by this factor.
MOST_GAIN = 30.0
# Nearer to the real axis than this, in log ω, the tangent to the table is exact to rounding.
ON_AXIS = 1e-7
# The scatter of a table is judged from the rows in the window, and this many more on each side.
MORE_ROWS = 3
# An uncertainty is this many times the r.m.s. scatter of the rows.
COVERAGE = 2.0
# A curve through noisy rows has slopes up to this many times their noise over their spacing.
SLOPE_GAIN = 2.0

QUARTERS = np.array([0.25, 0.5, 0.75])
_NODES, _WEIGHTS = legendre.leggauss(8)


def _orthonormal_basis() -> Real:
    """Column j holds the powers of the polynomial of degree j that is orthonormal for the weight 1 − t².

    That weight vanishes at the ends of the window, so the fit changes smoothly as rows enter and leave.
    """
    basis = np.zeros((HIGHER_DEGREE + 1, HIGHER_DEGREE + 1))
    for degree in range(HIGHER_DEGREE + 1):
        powers = Legendre.basis(degree + 1).deriv().convert(kind=Polynomial).coef
        squared_norm = 2 * (degree + 1) * (degree + 2) / (2 * degree + 3)
        basis[: degree + 1, degree] = np.array(powers, dtype=float) / math.sqrt(squared_norm)
    return basis


_BASIS = _orthonormal_basis()
_BASIS_SLOPES = polynomial.polyder(_BASIS)


@dataclass(frozen=True)
class Continued:
    """A value at a complex frequency, and its derivative in log ω."""

    value: complex
    slope: complex


@dataclass(frozen=True)
class Uncertainty:
    """How far off the real and the imaginary part of a value may be, and its derivative in log ω."""

    real: float = 0.0
    imag: float = 0.0
    slope: float = 0.0

    @property
    def size(self) -> float:
        return math.hypot(self.real, self.imag)


@dataclass(frozen=True)
class _Window:
    """The terms of a column over a stretch of log ω. `place` is where they are wanted, with the stretch at −1 to 1."""

    middle: float
    half_width: float
    place: complex
    terms: Real

    def continued(self, degree: int, most_gain: float = MOST_GAIN) -> Continued:
        terms = self.terms * self._damping(most_gain) * (np.arange(len(self.terms)) <= degree)
        value = polynomial.polyval(self.place, _BASIS @ terms)
        slope = polynomial.polyval(self.place, _BASIS_SLOPES @ terms) / self.half_width
        return Continued(complex(value), complex(slope))

    def _damping(self, most_gain: float) -> Real:
        """Near 1 for a term that grows less than `most_gain` on the way to the place, and near 0 for the others."""
        root = cmath.sqrt(self.place**2 - 1)
        growth = max(abs(self.place + root), abs(self.place - root))
        gains = min(growth, 1e6) ** np.arange(len(self.terms))
        return 1 / (1 + ((gains - 1) / most_gain) ** 6)


class MeasuredColumn:
    """n or k, from rows (wavelength, value). Methods take log ω, where ω = 2π over the wavelength."""

    def __init__(self, rows: Real) -> None:
        from scipy.interpolate import PchipInterpolator

        wavelengths, values = rows.T
        with np.errstate(over="ignore"):
            self.curve = PchipInterpolator(wavelengths, values)
        self._places = np.log(math.tau / wavelengths)[::-1]
        self._values = values[::-1]

    def continued(self, place: complex) -> Continued:
        if abs(place.imag) >= ON_AXIS:
            return self._window(place).continued(DEGREE)
        wavelength = math.tau / math.exp(self._within(place.real))
        slope = -wavelength * float(self.curve(wavelength, 1))
        return Continued(float(self.curve(wavelength)) + 1j * place.imag * slope, slope)

    def uncertainty(self, place: complex) -> Uncertainty:
        """That of the rows near the place, and the change from one degree of the polynomial to another."""
        noise, spacing = self._noise(place)
        slope_noise = SLOPE_GAIN * noise / max(spacing, abs(place.imag))
        real = noise
        imag = slope_noise * abs(place.imag)
        slope = slope_noise
        if abs(place.imag) >= ON_AXIS:
            window = self._window(place)
            own = window.continued(DEGREE)
            others = [window.continued(LOWER_DEGREE), window.continued(HIGHER_DEGREE, MOST_GAIN**2)]
            change = max(abs(other.value - own.value) for other in others)
            real += change
            imag += change
            slope += max(abs(other.slope - own.slope) for other in others)
        return Uncertainty(real, imag, slope)

    def misses(self, place: complex) -> float:
        """The r.m.s. distance of the table from the polynomial that continues it to this place."""
        if abs(place.imag) < ON_AXIS:
            return 0.0
        window = self._window(place)
        nodes, weights, values = self._samples(window.middle, window.half_width)
        fitted = polynomial.polyval(nodes, _BASIS[:, : DEGREE + 1] @ window.terms[: DEGREE + 1])
        return math.sqrt(weights @ (values - fitted) ** 2 / weights.sum())

    def _within(self, place: float) -> float:
        return min(max(place, self._places[0]), self._places[-1])

    def _window(self, place: complex) -> _Window:
        """Centred on the place, unless the table ends too soon."""
        first, last = self._places[[0, -1]]
        half_width = min(WINDOW * abs(place.imag), WIDEST_WINDOW, (last - first) / 2)
        middle = min(max(place.real, first + half_width), last - half_width)
        nodes, weights, values = self._samples(middle, half_width)
        terms = (weights * values) @ polynomial.polyvander(nodes, HIGHER_DEGREE) @ _BASIS
        return _Window(middle, half_width, (place - middle) / half_width, terms)

    def _samples(self, middle: float, half_width: float) -> tuple[Real, Real, Real]:
        """A Gauss rule between each two rows of the window: its nodes, its weights times 1 − t², and the values."""
        start, end = np.searchsorted(self._places, [middle - half_width, middle + half_width])
        edges = np.concatenate([[-1], (self._places[start:end] - middle) / half_width, [1]])
        halves = np.diff(edges)[:, None] / 2
        nodes = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        weights = (halves * _WEIGHTS).ravel() * (1 - nodes**2)
        return nodes, weights, self.curve(math.tau / np.exp(middle + half_width * nodes))

    def _noise(self, place: complex) -> tuple[float, float]:
        """How far the curve may be off near the place, by noise and between rows, and the spacing of the rows there."""
        from scipy.interpolate import CubicSpline

        count = len(self._places)
        start, end = np.searchsorted(self._places, place.real + abs(place.imag) * np.array([-1, 1]))
        first = max(0, min(start - MORE_ROWS, count - 2 * MORE_ROWS))
        rows = slice(first, max(end + MORE_ROWS, first + 2 * MORE_ROWS))
        places = self._places[rows]
        values = self._values[rows]
        # The rows that the line lies between. Another curve through the table shows what they leave open.
        start = min(max(start, 1), count - 1)
        spanned = self._places[start - 1 : max(end, start) + 1]
        between = (spanned[:-1, None] + np.diff(spanned)[:, None] * QUARTERS).ravel()
        other_curve = CubicSpline(places, values)(between)
        interpolation = np.abs(self.curve(math.tau / np.exp(between)) - other_curve).max()
        noise = COVERAGE * root_mean_square(scatter(places, values)) + interpolation
        return float(noise), float(np.median(np.diff(spanned)))


def scatter(places: Real, values: Real | Complex) -> Real:
    """How far each value lies from the cubic through its four neighbours, scaled to the noise of one value."""
    if len(places) < 5:
        return np.zeros(0)
    x = np.lib.stride_tricks.sliding_window_view(places, 5)
    y = np.lib.stride_tricks.sliding_window_view(values, 5)
    gaps = (x[:, :, None] - x[:, None]) / np.ptp(x, axis=1)[:, None, None] + np.eye(5)
    weights = 1 / gaps.prod(axis=2)
    return np.abs((weights * y).sum(axis=1)) / np.linalg.norm(weights, axis=1)


def root_mean_square(values: Real) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0
