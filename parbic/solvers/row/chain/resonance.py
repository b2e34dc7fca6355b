"""A mode of a finite grating, as a pole of its answer to sources on one section inside it."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError, InputError
from parbic.problem.finite import Resonance
from parbic.problem.refinement import settle
from parbic.roots.nearest_pole import Pole, nearest_pole, polished
from parbic.settings import Settings
from parbic.solvers.row.chain.discretisation import ChainDiscretisation, Outline
from parbic.solvers.row.chain.doubling import LEFT, RIGHT, Chain
from parbic.solvers.row.chain.link import Link
from parbic.structure.row.painted.cell import Medium

# The sources stand between these shares of the length, where no mode of a low order has a node.
PLACES = (0.36, 0.44)
# How many of them send a wave each way.
SOURCES = 3
# Beside the edge of a band, N cells have modes a few times 1/N² apart. The search starts from this times 1/N²,
# or from this share of k.
FIRST_SCALE = 1.5
LARGEST_SCALE = 0.01
# The search goes no farther from the guess than this share of k.
REACH = 0.2
# A pole is polished to this share of the tolerance, and to this share of its distance from the next one.
POLISH = 1e-3
# At a complex k, waves grow along the row. Up to e to this power a mode is found, and at twice it is lost.
MOST_GROWTH = 36
# Rounding moves a pole by about this share of k.
NOISE = 1e-13


def resonance(outline: Outline, count: int, guess: complex, settings: Settings) -> Resonance:
    """The mode of `count` cells that is nearest to a guess of k, refined to the tolerance."""
    scale = min(FIRST_SCALE / count**2, LARGEST_SCALE * abs(guess))

    def start(before: Pole | None) -> complex:
        """On the way from the guess to the mode before, as near to that as the tolerance lets it have moved."""
        if before is None or abs(guess - before.value) <= settings.tolerance:
            return guess
        return before.value + settings.tolerance * (guess - before.value) / abs(guess - before.value)

    def compute(discretisation: ChainDiscretisation, before: Pole | None) -> Pole:
        def response(k: complex) -> Complex:
            return _response(Link(discretisation, k), count)

        accuracy = max(POLISH * min(settings.tolerance, scale * POLISH), NOISE * abs(guess))
        pole = before and polished(response, before.value, before.clearance, accuracy)
        # Refinement that moves the modes by a good part of their spacing may bring another one nearer to the guess.
        if pole is None or before is None or abs(pole.value - before.value) > before.clearance / 20:
            pole = nearest_pole(response, start(before), scale, REACH * abs(guess), accuracy)
        if pole is None:
            raise ConvergenceError(
                f"No mode of {count:,} cells was found near kL = {guess:.8g}. Start from a mode of the endless grating."
            )
        return pole

    def distance(first: Pole, second: Pole) -> Real:
        return np.abs([first.value - second.value, first.value.imag - second.value.imag])

    _require_little_growth(outline, count, guess)
    first = ChainDiscretisation.first(outline, guess, settings, count)
    found = settle(first, compute, distance, lambda pole: NOISE * abs(pole.value))
    error, imaginary_error = np.maximum(found.error, found.value.step).tolist()
    converged = bool(found.converged.all()) and found.value.step <= settings.tolerance
    return Resonance(found.value.value, error, imaginary_error, converged)


def _require_little_growth(outline: Outline, count: int, k: complex) -> None:
    wavenumbers = [k * each.fixed(k).index for each in outline.plain.fillings if isinstance(each, Medium)]
    growth = max(-each.imag for each in wavenumbers)
    if growth * count > MOST_GROWTH:
        raise InputError(
            f"A mode that decays as fast as kL = {k:.6g} sends waves along the row that outgrow the arithmetic within "
            f"{MOST_GROWTH / growth:,.0f} cells. Take fewer: it dies out long before it meets the ends of so many."
        )


def _response(link: Link, count: int) -> Complex:
    """The waves on the section that each source sends, weighed by each source."""
    chain = Chain(link.scattering)
    # Each binary digit 1 of the two lengths costs a product.
    places = range(round(PLACES[0] * count), round(PLACES[1] * count) + 1)
    before = min(places, key=lambda place: place.bit_count() + (count - place).bit_count())
    behind = chain.reflection(before, RIGHT)
    ahead = chain.reflection(count - before, LEFT)
    loads = _loads(link)
    sent = np.linalg.solve(link.waves.admittance + link.waves.backward, loads)
    onward = np.linalg.solve(np.eye(len(ahead)) - behind @ ahead, np.hstack([sent, behind @ sent]))
    back = ahead @ onward + np.hstack([0 * sent, sent])
    return np.append(loads.T @ onward, loads.T @ back)


def _loads(link: Link) -> Complex:
    """Sources that are spread unevenly over the layers and the slabs, by (unknown, source)."""
    section = link.section
    heights, weights = section.elements.rule(section.elements.degree + 1)
    real = (section.low < heights) & (heights < section.high)
    shares = (heights[real] - section.low) / (section.high - section.low)
    strengths = np.cos(np.outer(shares, 2.0 + 5 * np.arange(SOURCES) ** 2) + 1)
    values, _, lightness = section.sampled(link.k, heights[real])
    spread = weights[real, None] * strengths
    on_plates = section.elements.sampled(heights[real])[0][:, section.moving].T @ spread
    return np.vstack([values.T @ (lightness[:, None] * spread), on_plates, on_plates[:, ::-1]])
