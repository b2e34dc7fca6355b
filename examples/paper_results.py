"""For paper.py: what its figures show. The period and the host's constants are 1, so ω stands for ωL/c."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from paper_store import Store

import parbic

LIGHT_FLUID = parbic.Fluid(2, 1)
LIGHT_DISCS = parbic.Grating(1, [parbic.Circle(0.3, LIGHT_FLUID)])
DISCS = parbic.Grating(1, [parbic.Circle(0.3, parbic.Fluid(4, 1))])

# The mode of the light discs, and the height and radius of the small disc that perturbs it.
OMEGA, NEAR, HEIGHT, RADIUS = 6.2831, 0.59 + 0.035j, 0.4, 0.02
# The paper's first design happened to end at β = 1.00. Prescribing that makes its angle of incidence apply here.
FREE = {"omega": 10.0, "near": 2.10 + 0.586j}
FIRST = FREE | {"beta": 1.0}
SECOND = {"omega": 9.48, "near": 1.15 + 0.293j}
AROUND_FIRST = (9.9, 10.1)
ANGLE, CELLS, SOURCE = 5.74, 20, (-1.0, 0.0)
# The paper's two frequencies, and one at which this design guides nothing.
PICTURED = (8.0, 10.0, 10.5)
# The paper's two BICs of the discs lie below this frequency.
SECOND_BAND_END = 6.0
# Finer than a printed curve shows. Im β is drawn on a log scale, and needs more digits.
PICTURE_TOLERANCE, DECAY_TOLERANCE = 1e-3, 1e-5
# The sweep of the array is the costliest part. Fixed at this order and half the design's nodes, it keeps two digits.
SWEEP_TRUNCATION, SWEEP_TOLERANCE = 12, 1e-2


@dataclass(frozen=True)
class Derivative:
    """`line` is D_T β along x₂ = HEIGHT. Differences are by radius at x₁ = 0, and by place at RADIUS."""

    line: parbic.Sensitivity
    radii: NDArray[np.float64]
    by_radius: NDArray[np.complex128]
    places: NDArray[np.float64]
    by_place: NDArray[np.complex128]

    @property
    def at_centre(self) -> complex:
        return complex(self.line.derivative[len(self.line.derivative) // 2])


@dataclass(frozen=True)
class Discs:
    """`bics` are the paper's two, and `dips` the modes beside them."""

    bands: parbic.Bands
    bics: Sequence[parbic.Mode]
    dips: parbic.Bands


@dataclass(frozen=True)
class Designed:
    design: parbic.Design
    bands: parbic.Bands


@dataclass(frozen=True)
class Guide:
    sweep: parbic.FiniteArray
    pictured: parbic.FiniteArray


@dataclass(frozen=True)
class Mirror:
    """`line` samples the resonance at the complex frequency `pole`."""

    sweep: parbic.Spectrum
    line: parbic.Spectrum
    pole: complex


def derivative(store: Store, quick: bool) -> Derivative:
    points = np.column_stack([np.linspace(-0.5, 0.5, 101), np.full(101, HEIGHT)])
    line = store.get("derivative", parbic.sensitivity, LIGHT_DISCS, OMEGA, NEAR, at=points)

    def difference(place: float, radius: float) -> complex:
        small = parbic.Circle(float(radius), LIGHT_FLUID, center=(float(place), HEIGHT))
        [mode] = store.get(
            "perturbed", parbic.modes, parbic.Grating(1, [*LIGHT_DISCS.scatterers, small]), OMEGA, near=NEAR
        )
        return (mode.beta - line.beta) / (math.pi * radius**2)

    radii = RADIUS * 2.0 ** (np.array([0, -4]) if quick else np.arange(1, -7, -1))
    places = np.linspace(-0.5, 0.5, 3 if quick else 21)
    by_radius, by_place = [difference(0, each) for each in radii], [difference(each, RADIUS) for each in places]
    return Derivative(line, radii, np.array(by_radius), places, np.array(by_place))


def discs(store: Store, quick: bool) -> Discs:
    """The sweep finds the BICs by itself. A second one then closes in on each from below."""
    omega = np.linspace(2.9, 5.4, 18) if quick else np.linspace(0.025, 11, 440)
    bands = store.get("discs-bands", parbic.bands, DISCS, omega)
    bics = [bic for bic in bands.bics if bic.omega.real < SECOND_BAND_END]
    closer = np.concatenate([bic.omega.real - np.geomspace(1e-8, 1e-2, 3 if quick else 25) for bic in bics])
    return Discs(bands, bics, store.get("discs-dips", parbic.bands, DISCS, closer, bics=False, tolerance=1e-8))


def designed(store: Store, name: str, question: dict[str, Any], quick: bool) -> Designed:
    design = store.get(name, parbic.design, DISCS, **question)
    if not design.succeeded:
        raise parbic.ConvergenceError(f"The {name} design fell short. {design.shortfall}")
    # Samples crowd towards the BIC, where Im β plunges.
    offsets = np.array([0.1] if quick else [0.02, 0.05])
    omega = design.omega + np.concatenate([offsets, -offsets])
    if not quick:
        omega = np.concatenate([omega, design.omega + 0.1 * np.setdiff1d(np.arange(-90, 11), [0])])
    bands = store.get(f"{name}-bands", parbic.bands, design.grating, omega, bics=False, tolerance=DECAY_TOLERANCE)
    return Designed(design, bands)


def histories(store: Store, quick: bool) -> list[tuple[parbic.Design, parbic.Design]]:
    """The level set alone and with the polish: for the paper's objective, and for the prescribed β."""
    pairs = []
    for name, question in [("first", FIRST)] if quick else [("free", FREE), ("first", FIRST)]:
        with warnings.catch_warnings():
            # That the level set alone stops short of a BIC is what the figure shows.
            warnings.filterwarnings("ignore", "The design fell short", parbic.ParbicWarning)
            alone = store.get(f"{name}-alone", parbic.design, DISCS, **question, algorithm="paper")
        pairs.append((alone, store.get(name, parbic.design, DISCS, **question)))
    return pairs


def guide(store: Store, design: parbic.Design, quick: bool) -> Guide:
    rough = {"nodes": design.history[-1].nodes // 2, "truncation": SWEEP_TRUNCATION, "tolerance": SWEEP_TOLERANCE}
    if quick:
        few = store.get("array", parbic.array, design.grating, PICTURED, 4, SOURCE, **rough)
        return Guide(few, few)
    sweep = store.get("array", parbic.array, design.grating, np.linspace(2, 11, 91), CELLS, SOURCE, **rough)
    return Guide(sweep, store.get("fields", parbic.array, design.grating, PICTURED, CELLS, SOURCE, tolerance=1e-4))


def mirror(store: Store, design: parbic.Design, quick: bool) -> Mirror:
    """The angle is rounded, so its line β = ω sin θ passes just beside the BIC and meets a very narrow resonance."""
    sine = math.sin(math.radians(ANGLE))

    def crossing(mode: parbic.Mode) -> complex:
        """The ω at which the band's tangent meets the line: one step of Newton's method."""
        return (mode.omega - mode.group_velocity * mode.beta.real) / (1 - mode.group_velocity * sine)

    beta = crossing(design.mode).real * sine
    pole = crossing(store.get("pole", parbic.modes, design.grating, beta=beta, near=design.omega)[0])
    # Across a resonance the reflected amplitude runs round a circle. These samples lie evenly on it.
    half_widths = np.tan(np.linspace(-1.4, 1.4, 2 if quick else 21))
    omega = pole.real + abs(pole.imag) * half_widths
    line = store.get("line", parbic.spectrum, design.grating, omega, ANGLE, tolerance=PICTURE_TOLERANCE)
    omega = design.omega + np.linspace(-1, 1, 4 if quick else 100)
    sweep = store.get("reflectance", parbic.spectrum, design.grating, omega, ANGLE, tolerance=PICTURE_TOLERANCE)
    return Mirror(sweep, line, pole)


def summary(
    derivative: Derivative,
    discs: Discs,
    designs: Sequence[parbic.Design],
    histories: Sequence[tuple[parbic.Design, parbic.Design]],
    guide: Guide,
    mirror: Mirror,
) -> Iterator[str]:
    yield f"light discs: β = {derivative.line.beta:.10f}, and at (0, {HEIGHT}) D_T β = {derivative.at_centre:.6f}"
    for radius, value in zip(derivative.radii, derivative.by_radius, strict=True):
        yield f"  difference at radius {radius:.2e}: {value:.6f}, off by {abs(value - derivative.at_centre):.1e}"
    for bic in discs.bands.bics:
        yield f"discs: BIC at ω = {bic.omega.real:.10f}, β = {abs(bic.beta.real):.10f}, symmetry {bic.symmetry}"
    others = [run for pair in histories for run in pair if all(run.brief != design.brief for design in designs)]
    for run in (*designs, *others):
        target = "free" if run.brief.beta is None else f"{run.brief.beta:g}"
        yield (
            f"design at ω = {run.omega:g}, β {target}, {run.brief.algorithm}: β = {run.beta.real:.8f}"
            f"{run.beta.imag:+.1e}j, radiation {run.radiation:.1e}, {run.iterations} steps"
        )
    for omega, value, error in zip(
        guide.pictured.omega, guide.pictured.transmittance, guide.pictured.error, strict=True
    ):
        yield f"array: transmittance at ω = {omega:g} is {value:.5g} ± {error:.0e}"
    yield f"plane wave at {ANGLE}°: resonance at ω = {mirror.pole.real:.10f}, half-width {abs(mirror.pole.imag):.2e}"
    reflectance = mirror.line.reflectance
    yield f"  across it R runs from {reflectance.min():.4f} to {reflectance.max():.4f} ± {mirror.line.error.max():.0e}"
