"""A beam on an endless row: its powers are the mean of those of its plane waves, by an adaptive rule in the angle.

A line that is narrow in angle can hide between the nodes of the powers, but not of the amplitudes. It is a pole of
theirs, whose residue shows at every node, and 4π times that residue bounds what the line adds to the powers. So a
piece of angles is cut until the last Legendre coefficients of its amplitudes are below the tolerance. The pieces end
at the Rayleigh anomalies, where a change of variable takes out the square root.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Real
from parbic.parallel.team import Team
from parbic.problem.beam import Beam, BeamPowers
from parbic.problem.wave import Wave, direction
from parbic.studies.finite.lighting import Answer, Lit

NODES, WEIGHTS = legendre.leggauss(14)
TO_SERIES = (np.arange(len(NODES)) + 0.5)[:, None] * legendre.legvander(NODES, len(NODES) - 1).T * WEIGHTS
# The beam's own weight is integrated with this rule, which holds a whole Gaussian to rounding.
FINE_NODES, FINE_WEIGHTS = legendre.leggauss(96)
# A pole on a piece, with the residue r for each unit of the piece's own variable, makes its last two coefficients add
# up to more than this many r, wherever it lies. The line adds at most 4πr.
POLE_SHOWS = 3.0
# A piece that errs by more than its share of the tolerance is cut into this many.
PARTS = 3
MOST_ROUNDS = 24
MOST_SAMPLES = 6000
# The plane waves that are left out carry less than this share of the tolerance.
LEFT_OUT = 0.01


class _Piece(NamedTuple):
    """The angles θ = low + (high − low) sin²(t/2), for t from `first` to `last`. From 0 to π they fill the interval."""

    low: float
    high: float
    first: float = 0.0
    last: float = math.pi

    def angles(self, nodes: Real) -> tuple[Real, Real]:
        """θ and its slope, at nodes from −1 to 1."""
        half = (self.last - self.first) / 2
        t = self.first + half * (nodes + 1)
        return self.low + (self.high - self.low) * np.sin(t / 2) ** 2, (self.high - self.low) * half * np.sin(t) / 2

    def parts(self) -> list[_Piece]:
        cuts = np.linspace(self.first, self.last, PARTS + 1).tolist()
        return [self._replace(first=first, last=last) for first, last in pairwise(cuts)]


class _Sum(NamedTuple):
    """A piece's share of the beam's power, of R and of T, and the errors of the rule and of the solves."""

    power: float
    powers: Real
    rule_error: float
    solve_error: float


def flat_beam_powers(lit: Lit, beam: Beam, axis: Wave, tolerance: float, team: Team) -> BeamPowers:
    """For a beam that is Gaussian in the plane of incidence, and the same all across it. The call is collective."""
    wavenumber = axis.wavenumber.real
    spread = beam.spread(wavenumber, math.sqrt(LEFT_OUT * tolerance))
    low, high = np.clip([beam.angle - spread, beam.angle + spread], -np.pi / 2, np.pi / 2).tolist()
    cuts = sorted({low, high, *(angle for angle in _anomalies(axis) if low < angle < high)})
    pending = [_Piece(*ends) for ends in pairwise(cuts)]
    sums: dict[_Piece, _Sum] = {}
    samples = 0
    for _ in range(MOST_ROUNDS):
        angles = np.concatenate([piece.angles(NODES)[0] for piece in pending])
        answers = lit.answers(np.degrees(angles), lit.incidence, team)
        samples += len(answers)
        for number, piece in enumerate(pending):
            sums[piece] = _summed(piece, answers[number * len(NODES) : (number + 1) * len(NODES)], beam, wavenumber)
        power = sum(each.power for each in sums.values())
        error = sum(each.rule_error + each.solve_error for each in sums.values()) / power + LEFT_OUT * tolerance
        share = tolerance * power / (2 * len(sums))
        # Below the error of the solves, the coefficients are noise that no cut removes.
        rough = [piece for piece, each in sums.items() if each.rule_error > max(share, each.solve_error)]
        powers = sum(each.powers for each in sums.values()) / power
        if error <= tolerance or not rough or samples > MOST_SAMPLES:
            break
        sums = {piece: each for piece, each in sums.items() if piece not in rough}
        pending = [part for piece in rough for part in piece.parts()]
    reflectance, transmittance = np.asarray(powers).tolist()
    return BeamPowers(reflectance, transmittance, error, error <= tolerance)


def _summed(piece: _Piece, answers: list[Answer], beam: Beam, wavenumber: float) -> _Sum:
    angles, slopes = piece.angles(FINE_NODES)
    density = beam.amplitudes(wavenumber, angles - beam.angle) ** 2 * slopes
    moments = (density * FINE_WEIGHTS) @ legendre.legvander(FINE_NODES, len(NODES) - 1)
    series = TO_SERIES @ np.array([answer.powers for answer in answers])
    tail = np.abs(series[-2:]).sum() + 4 * np.pi / POLE_SHOWS * _tail_of_amplitudes(answers)
    errors = np.array([answer.error for answer in answers])
    solve_error = float(np.abs(moments @ TO_SERIES) @ errors)
    return _Sum(float(moments[0]), moments @ series, float(density.max() * tail), solve_error)


def _tail_of_amplitudes(answers: list[Answer]) -> float:
    """Each channel counts with the most power that it carries on the piece."""
    # A node within rounding of an anomaly may differ from the others in its orders.
    orders = np.unique(np.concatenate([answer.sample.wave.orders for answer in answers]))
    shape = len(answers), 2, len(orders), *answers[0].sample.amplitudes.shape[2:]
    amplitudes = np.zeros(shape, dtype=complex)
    unit_powers = np.zeros(shape)
    for row, answer in enumerate(answers):
        wave = answer.sample.wave
        columns = np.searchsorted(orders, wave.orders)
        amplitudes[row][:, columns] = answer.sample.amplitudes
        unit_powers[row][:, columns] = wave.powers(np.ones_like(answer.sample.amplitudes))
    scaled = (amplitudes * np.sqrt(np.abs(unit_powers).max(axis=0))).reshape(len(answers), -1)
    return float(np.linalg.norm(TO_SERIES[-2:] @ scaled, axis=1).sum())


def _anomalies(wave: Wave) -> list[float]:
    """The angles, at this wave's azimuth, at which an order grazes a half-space that does not absorb it."""
    wavenumber = wave.wavenumber.real
    cosine, sine = direction(wave.azimuth)
    angles = []
    for medium in wave.media:
        if medium and wave.carries(medium):
            inner = (medium.index * wave.k).real
            most = math.ceil((inner + wavenumber) / math.tau)
            shifts = math.tau * np.arange(-most, most + 1)
            shifts = shifts[np.abs(shifts * sine) <= inner]
            roots = np.sqrt(inner**2 - (shifts * sine) ** 2)
            sines = np.append(-shifts * cosine - roots, -shifts * cosine + roots) / wavenumber
            angles += np.arcsin(sines[np.abs(sines) < 1]).tolist()
    return angles
