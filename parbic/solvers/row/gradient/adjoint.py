"""The derivatives of the eigenvalue z and of the open amplitudes a = Ax of a mode, where Fx = 0.

One factorisation of F, with a border, gives its left null vector y₀ and an adjoint y for each amplitude. Then

    δz = −y₀ δF x / (y₀ ∂F/∂z x),        δa = δA x − y (δF + ∂F/∂z δz) x.

The border holds the overlap of the mode with itself on the lids fixed. δF is that of the discrete equations on a mesh
that moves. Its share from the motion of the panels comes from `forces`. The flat layers and the regions' constants
enter F in closed form, and are differenced there, with no solve.

Source: R. B. Nelson, AIAA Journal 14, 1201 (1976), for the derivative of a null vector.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np

from parbic.arrays import Complex, Real
from parbic.linalg.blocks import Block, assembled, factor
from parbic.linalg.lu import probes
from parbic.problem.gradient import Neighbours, Situation, Slope, Unknown
from parbic.solvers.row.conical.numbering import MaxwellRegion, light_in
from parbic.solvers.row.gradient.forces import forces_on
from parbic.solvers.row.gradient.motion import Motion, Neighbour, Unfollowed, constants, motion_of, node_count
from parbic.solvers.row.panels.numbering import Element
from parbic.solvers.row.panels.regions import FluidRegion
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.cell import Medium, slope_in_k
from parbic.waves.bloch import Bloch, gaps, seen_indices

if TYPE_CHECKING:
    from parbic.solvers.row.panels.field import PanelField

# A central difference changes a phase by about this much, which leaves truncation and rounding near 1e-10.
STEP = 2e-5
# It may change the thickness of a layer by this share, and the distance from an anomaly by this one.
THINNING = 0.01
NEARING = 1e-4
# Nearer to an anomaly than this in kL, such a step would be lost in rounding.
LEAST_GAP = 1e-8
# The forces take whole tables between the nodes of a region. A compressed one with more nodes is too large for that.
MOST_NODES = 2500
# A mode with less than this share of its unknowns outside the slabs is shut in by walls.
SHUT_IN = 1e-6


class _Posed(Protocol):
    @property
    def layout(self) -> Layout: ...


@dataclass(frozen=True, eq=False)
class _Direction:
    """The rates of everything that F depends on."""

    k: complex
    beta: complex
    lateral: float
    motion: Motion


def gradient(mode: PanelField[Any, Any], changes: Sequence[Neighbours], unknown: Unknown) -> list[Slope | None]:
    """As `DifferentiableField` describes it."""
    directions = [_direction(mode, change, unknown) for change in changes] if _is_plain(mode) else []
    if not any(directions):
        return [None] * len(changes)
    adjoints = _Adjoints(mode)
    by_unknown = adjoints.change(_along_unknown(mode, unknown))

    def slope(direction: _Direction) -> Slope | None:
        try:
            explicit = adjoints.change(direction)
        except Unfollowed:
            return None
        eigenvalue = complex(-explicit[0] / by_unknown[0])
        return Slope(eigenvalue, explicit[1:] + by_unknown[1:] * eigenvalue)

    return [slope(direction) if direction else None for direction in directions]


def _is_plain(mode: PanelField[Any, Any]) -> bool:
    """Whether every region is light or a fluid with no term on its walls, and no order grazes."""
    bloch = mode.bloch
    for group in mode.interior.numbering.groups:
        for region in (element.region for element in group.elements):
            if type(region) not in (FluidRegion, MaxwellRegion) or region.local(bloch.k, bloch.lateral) is not None:
                return False
            if group.solver != "lapack" and len(region.operator.panels) * region.operator.degree > MOST_NODES:
                return False
    fillings = [filling for stack in mode.graph.stacks for filling in stack.fillings]
    fluid = all(isinstance(each, str) or (isinstance(each, Medium) and not each.solid) for each in fillings)
    return fluid and bool(np.all(np.abs(bloch.roots) ** 2 > LEAST_GAP))


def _direction(mode: PanelField[Any, Any], change: Neighbours, unknown: Unknown) -> _Direction | None:
    def neighbour(situation: Situation) -> Neighbour:
        return Neighbour(cast(_Posed, situation.posed).layout, mode.bloch.k if unknown == "k" else situation.fixed)

    behind, ahead, span = change
    try:
        motion = motion_of(mode.graph, mode.interior.numbering.meshes, neighbour(behind), neighbour(ahead), span)
    except Unfollowed:
        return None
    rate = (ahead.fixed - behind.fixed) / span
    lateral = (ahead.posed.lateral - behind.posed.lateral) / span
    return _Direction(0, rate, lateral, motion) if unknown == "k" else _Direction(rate, 0, lateral, motion)


def _along_unknown(mode: PanelField[Any, Any], unknown: Unknown) -> _Direction:
    k = mode.bloch.k

    def rate(filling: object) -> Complex:
        changes = unknown == "k" and isinstance(filling, Medium) and filling.dispersive
        return slope_in_k(partial(constants, filling), k) if changes else constants(None, k)

    graph = mode.graph
    motion = Motion(
        velocities=[np.zeros(0, dtype=complex) for _ in graph.slabs],
        regions=[np.array([rate(region.medium) for region in slab.regions]) for slab in graph.slabs],
        heights=[np.zeros(len(stack.heights)) for stack in graph.stacks],
        layers=[np.array([rate(filling) for filling in stack.fillings]) for stack in graph.stacks],
    )
    return _Direction(float(unknown == "k"), float(unknown == "beta"), 0.0, motion)


class _Adjoints:
    """The left vectors of a mode: the null vector, and then one for each open channel."""

    def __init__(self, mode: PanelField[Any, Any]) -> None:
        self._mode = mode
        self._k = mode.bloch.k
        self._beta = complex(mode.bloch.beta[0])
        self._orders = mode.bloch.open_orders()
        self._lefts = self._left_vectors()
        on_regions = [mode.unknowns, *(mode.interior.unknowns(left, -self._beta) for left in self._lefts)]
        self._on_regions = [np.array(vectors) for vectors in zip(*on_regions, strict=True)]

    def _left_vectors(self) -> Complex:
        mode = self._mode
        size = len(mode.data)
        held = np.where(np.arange(size) >= mode.interior.numbering.size, mode.data, 0)
        if np.linalg.norm(held) < SHUT_IN * np.linalg.norm(mode.data):
            held = mode.data
        every = np.arange(size)
        last = np.array([size])
        border = [(every, last, probes(size, 1)), (last, every, held.conj()[None] / np.linalg.norm(held))]
        bordered = assembled([*_blocks(mode), *border], size + 1)
        rows = self._amplitude_rows()
        loads = np.zeros((size + 1, 1 + len(rows)), dtype=complex)
        loads[size, 0] = 1
        loads[:size, 1:] = rows.T
        return factor(bordered).solve(loads, transposed=True)[:size].T

    def _amplitude_rows(self) -> Complex:
        """A, by (channel, unknown). An order's amplitudes depend on its own waves in the outermost runs alone."""
        mode = self._mode
        exterior = mode.exterior
        places = self._orders - exterior.orders[0]
        shape = mode.amplitudes(self._orders).shape
        found = np.zeros((*shape, len(mode.data)), dtype=complex)
        if not found.size:
            return found.reshape(0, len(mode.data))
        # By (above or below, order, wave and component).
        unknowns = exterior.rows[[-1, 0]][:, :, places].swapaxes(1, 2).reshape(2, len(places), -1)
        for own in np.moveaxis(unknowns, -1, 0):
            probe = np.zeros_like(mode.data)
            probe[own] = 1
            amplitudes = mode.with_data(probe).amplitudes(self._orders)
            for side, order in np.ndindex(own.shape):
                found[side, order, ..., own[side, order]] = amplitudes[side, order]
        return found.reshape(-1, len(mode.data))

    def change(self, direction: _Direction) -> Complex:
        """−y₀ δF x, and then δA x − y δF x for each channel."""
        total = self._outside_regions(direction)
        motion = direction.motion
        elements = self._mode.interior.numbering.elements
        rates = [rate for slab in motion.regions for rate in slab]
        for number, (element, rate) in enumerate(zip(elements, rates, strict=True)):
            total = total - self._by_constants(element, self._on_regions[number], direction, rate)
            if (velocities := motion.velocities[element.slab]).any():
                own = velocities[element.members]
                total = total - np.tensordot(self._forces[number], np.stack([own.real, own.imag]), axes=3)
        return total

    @cached_property
    def _forces(self) -> list[Complex]:
        interior = self._mode.interior
        found: list[Complex] = []
        for element, vectors in zip(interior.numbering.elements, self._on_regions, strict=True):
            region = element.region
            kernel = interior.kernel(element)
            is_light = isinstance(region, MaxwellRegion)
            wave = light_in(region.medium, self._k, kernel.lateral) if is_light else region.medium.at(self._k)[0]
            count = node_count(interior.numbering.meshes[element.slab])
            forces = forces_on(region.operator, kernel, wave, vectors, count)
            if forces is None:
                raise Unfollowed
            found.append(forces * region.form(self._k, kernel)[1])
        return found

    def _by_constants(self, element: Element, vectors: Complex, direction: _Direction, rate: Complex) -> Complex | int:
        """y δF x within one region, for its k, its C and its medium."""
        region = element.region
        kernel = self._mode.interior.kernel(element)
        medium = region.medium.fixed(self._k)
        kernel = replace(kernel, central=kernel.central or self._k * medium.index)
        relative = _relative(rate, constants(medium, self._k)) + abs(direction.k / self._k)
        speed = relative * (1 + abs(self._k) * kernel.steepness(medium.index))
        speed += abs(direction.lateral) * (1 + kernel.steepness(1))

        def form_at(offset: float) -> Complex:
            moved = replace(region, medium=_moved_medium(medium, rate, offset))
            own_kernel = replace(kernel, lateral=kernel.lateral + offset * direction.lateral)
            form, weight = moved.form(self._k + offset * direction.k, own_kernel)
            upper, mixed, lower = region.operator.blocks(form)
            u, q = vectors[0].reshape(2, -1)
            return weight * (vectors[1:] @ np.append(upper @ u + q @ mixed, mixed @ u + lower @ q))

        return _difference(form_at, STEP / speed) if speed else 0

    def _outside_regions(self, direction: _Direction) -> Complex:
        """The share of `change` that the flat layers, the half-spaces and the Bloch phase have."""
        mode = self._mode
        runs = [_MovingRun.of(mode, run, direction.motion) for run in mode.exterior.runs]

        def moved(offset: float) -> PanelField[Any, Any]:
            exterior = copy(mode.exterior)
            exterior.runs = [run.at(offset) for run in runs]
            ends = zip(mode.exterior.half_spaces(), exterior.half_spaces(), strict=True)
            indices = {new.index: old.fixed(self._k).index for (*_, old), (*_, new) in ends}
            return replace(mode, exterior=exterior, bloch=_moved_bloch(mode.bloch, indices, direction, offset))

        def outputs(offset: float) -> Complex:
            field = moved(offset)
            residual = np.zeros_like(mode.data)
            for rows, columns, entries in _blocks(field, with_slabs=bool(direction.beta)):
                np.add.at(residual, rows, entries @ mode.data[columns])
            return np.append(0, field.amplitudes(self._orders)) - self._lefts @ residual

        speed = self._speed(direction, runs)
        if not speed:
            return np.zeros(len(self._lefts), dtype=complex)
        step = STEP / speed
        # γ is singular at an anomaly. Its square changes linearly, so one step shows how long a step may be.
        nearing = max(_relative_move(mode.bloch, moved(step).bloch), NEARING)
        return _difference(outputs, step * NEARING / nearing)

    def _speed(self, direction: _Direction, runs: list[_MovingRun]) -> float:
        """Roughly how fast any phase in the flat layers turns."""
        k = abs(self._k)
        depth = 1 + max((each.run.optical_thickness(self._k) for each in runs), default=0.0)
        speed = (abs(direction.k) * (1 + 1 / k) + abs(direction.beta) + abs(direction.lateral)) * depth
        for moving in runs:
            largest_index = max(abs(medium.index) for medium in moving.run.every_medium)
            thinning = np.abs(np.diff(moving.height_rates)) / np.diff(moving.run.heights)
            speed += np.abs(moving.height_rates).max() * (2 * np.pi + k * largest_index)
            speed += thinning.max(initial=0) * STEP / THINNING
            own = [constants(medium, self._k) for medium in moving.run.every_medium]
            speed += _relative(moving.rates, np.array(own)) * (1 + k * depth)
        return float(speed)


@dataclass(frozen=True, eq=False)
class _MovingRun:
    """A run with its media fixed at the mode's k. `rates` is by (one of `every_medium`, constant)."""

    run: Run
    height_rates: Real
    rates: Complex

    @classmethod
    def of(cls, mode: PanelField[Any, Any], run: Run, motion: Motion) -> _MovingRun:
        stacks = mode.graph.stacks
        number = max(own for own, stack in enumerate(stacks) if stack.heights[0] <= run.heights[0])
        heights = np.array(stacks[number].heights)
        faces = np.searchsorted(heights, run.heights)
        first = faces[0] - isinstance(run.ends[0], Medium)
        rates = motion.layers[number][first : first + len(run.every_medium)]
        fixed = _with_media(run, [medium.fixed(mode.bloch.k) for medium in run.every_medium])
        return cls(fixed, motion.heights[number][faces], rates)

    def at(self, offset: float) -> Run:
        media = [_moved_medium(*each, offset) for each in zip(self.run.every_medium, self.rates, strict=True)]
        return replace(_with_media(self.run, media), heights=self.run.heights + offset * self.height_rates)


def _with_media(run: Run, media: list[Medium]) -> Run:
    """With these in the place of its `every_medium`."""
    lower, upper = (media[-side] if isinstance(end, Medium) else end for side, end in enumerate(run.ends))
    first = int(isinstance(lower, Medium))
    return replace(run, media=tuple(media[first : first + len(run.media)]), ends=(lower, upper))


def _blocks(field: PanelField[Any, Any], *, with_slabs: bool = True) -> list[Block]:
    """Those of F at the field's own point."""
    bloch = field.bloch
    beta = complex(bloch.beta[0])
    gammas = {medium: each[0] for medium, each in field.exterior.gammas(bloch).items()}
    blocks: list[Block] = field.exterior.blocks(bloch.k, beta, bloch.lateral, gammas)[0]
    return blocks + field.interior.blocks(beta) if with_slabs else blocks


def _moved_medium(medium: Medium, rate: Complex, offset: float) -> Medium:
    return Medium(*(constants(medium, 0) + offset * rate).tolist()) if rate.any() else medium


def _moved_bloch(bloch: Bloch, indices: dict[complex, complex], direction: _Direction, offset: float) -> Bloch:
    """On the same sheet. `indices` gives for the new index of each half-space the one that it had."""
    sides = [2 * bloch.indices.index(old) + side for old in indices.values() for side in range(2)]
    orders = tuple(bloch.orders[side] for side in sides)
    beta = complex(bloch.beta[0])
    before = gaps(bloch.k, beta, orders, seen_indices(tuple(indices.values()), bloch.k, bloch.lateral))
    k = bloch.k + offset * direction.k
    beta += offset * direction.beta
    lateral = bloch.lateral + offset * direction.lateral
    after = gaps(k, beta, orders, seen_indices(tuple(indices), k, lateral))
    return replace(
        bloch,
        k=k,
        beta=np.array([beta]),
        lateral=lateral,
        indices=tuple(indices),
        orders=orders,
        roots=bloch.roots[sides] * np.sqrt(after / before)[:, None],
        bordered=(False,) * len(sides),
        open_sides=bloch.open_sides and tuple(bloch.open_sides[side] for side in sides),
    )


def _relative_move(bloch: Bloch, moved: Bloch) -> float:
    """The largest share by which γ² of an order that is nearest to grazing has changed."""
    shares = np.abs((moved.grazing_gammas / bloch.grazing_gammas.T) ** 2 - 1)
    return float(shares.min(axis=1, initial=np.inf).max(initial=0))


def _relative(rates: Complex, values: Complex) -> float:
    """The largest rate, over the size of its constant or else over 1."""
    return float((np.abs(rates) / np.where(values == 0, 1, np.abs(values))).max(initial=0))


def _difference(function: Callable[[float], Complex], step: float) -> Complex:
    return (function(step) - function(-step)) / (2 * step)
