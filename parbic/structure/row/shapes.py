"""Scatterers in the user's units: a shape, turned anticlockwise by `angle_deg`, then moved by `center`."""

from __future__ import annotations

import cmath
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeAlias

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Real
from parbic.errors import InputError, ParbicWarning
from parbic.geometry import curves
from parbic.geometry.curves import FourierCurve
from parbic.geometry.fitting import Fit, fit_outline
from parbic.geometry.polygons import NEGLIGIBLE, rounded_polygon
from parbic.geometry.tracing import MEET
from parbic.reading.values import about, listed, pair, positive, real, shown
from parbic.structure.materials.given import MaterialLike, as_material

Rows: TypeAlias = Sequence[Sequence[float]] | Real
# The keys that only the scatterers of a slab have.
SLAB_KEYS = ("bottom", "top", "wall_angle_deg")


@dataclass(frozen=True, repr=False)
class Shape(ABC):
    """What all scatterers share. Each checks its values and keeps them as floats and tuples."""

    center: Sequence[float] = field(default=(0.0, 0.0), kw_only=True)
    angle_deg: float = field(default=0.0, kw_only=True)
    bottom: float | None = field(default=None, kw_only=True)
    top: float | None = field(default=None, kw_only=True)
    wall_angle_deg: float = field(default=90.0, kw_only=True)

    def __post_init__(self) -> None:
        with about("material"):
            self._keep(material=as_material(vars(self)["material"]))
        self._keep(center=self._center(), angle_deg=real("angle_deg", self.angle_deg))
        self._keep(bottom=_height("bottom", self.bottom), top=_height("top", self.top))
        self._keep(wall_angle_deg=_wall_angle(self.wall_angle_deg))
        self._check()

    def __repr__(self) -> str:
        hidden = set(SLAB_KEYS) - set(self.slab_keys)
        names = [each.name for each in fields(self) if each.repr and each.name not in hidden]
        return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def slab_keys(self) -> list[str]:
        """Those of the keys for slabs that it was given. Internal."""
        return [key for key in SLAB_KEYS if getattr(self, key) != getattr(Shape, key)]

    def _center(self) -> tuple[float, ...]:
        return pair("center", self.center)

    def _keep(self, **values: object) -> None:
        vars(self).update(values)

    @abstractmethod
    def _check(self) -> None: ...

    @abstractmethod
    def _own_curve(self) -> curves.ClosedCurve:
        """The boundary in the shape's own coordinates."""

    def _rotation(self) -> complex:
        # Whole quarter turns are exact, so that they keep a mirror symmetry.
        quarters, rest = divmod(self.angle_deg % 360, 90)
        return (1, 1j, -1, -1j)[int(quarters) % 4] * cmath.rect(1, math.radians(rest))

    def vanishes(self, period: float) -> bool:
        """Whether it has no area, so that it replaces no material."""
        return False

    def boundary(self, period: float = 1.0) -> curves.ClosedCurve:
        """The boundary where it stands, in periods."""
        return self._own_curve().moved(self._rotation() / period, complex(*self.center[:2]) / period)


@dataclass(frozen=True, repr=False)
class Circle(Shape):
    """A disc.

    Args:
        radius: its radius.
        material: what fills it: a `Fluid`, `Solid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: in a slab, where the shape is seen from above, the height at which it starts.
        top: the height at which it ends.
        wall_angle_deg: in a slab, 90 is upright, and less narrows it upwards. The shape is that at half height.

    Example:
        >>> parbic.Circle(0.3, "hard", center=(0.1, 0.0)).radius
        0.3
    """

    radius: float
    material: MaterialLike

    def _check(self) -> None:
        self._keep(radius=positive("radius", self.radius))

    def _own_curve(self) -> curves.ClosedCurve:
        return FourierCurve.circle(self.radius)

    def _rotation(self) -> complex:
        return 1


@dataclass(frozen=True, repr=False)
class Ellipse(Shape):
    """An ellipse.

    Args:
        semi_axes: (a, b), along its own x₁ and x₂.
        material: what fills it: a `Fluid`, `Solid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: in a slab, where the shape is seen from above, the height at which it starts.
        top: the height at which it ends.
        wall_angle_deg: in a slab, 90 is upright, and less narrows it upwards. The shape is that at half height.

    Example:
        >>> parbic.Ellipse((0.35, 0.2), "hard", angle_deg=30).semi_axes
        (0.35, 0.2)
    """

    semi_axes: Sequence[float]
    material: MaterialLike

    def _check(self) -> None:
        self._keep(semi_axes=tuple(positive("semi_axes", a) for a in pair("semi_axes", self.semi_axes, "[a, b]")))

    def _own_curve(self) -> curves.ClosedCurve:
        a, b = self.semi_axes
        return FourierCurve(np.array([1, -1]), np.array([(a + b) / 2, (a - b) / 2], dtype=complex))


@dataclass(frozen=True, repr=False)
class Fourier(Shape):
    """The smooth curve x₁ + i x₂ = Σ c_j exp(ijt), in either direction.

    Args:
        coefficients: rows (j, Re c_j, Im c_j).
        material: what fills it: a `Fluid`, `Solid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: in a slab, where the shape is seen from above, the height at which it starts.
        top: the height at which it ends.
        wall_angle_deg: in a slab, 90 is upright, and less narrows it upwards. The shape is that at half height.

    Example:
        >>> len(parbic.Fourier([(1, 0.3, 0.0), (-2, 0.05, 0.0)], "hard").coefficients)
        2
    """

    coefficients: Rows
    material: MaterialLike

    def _check(self) -> None:
        terms: dict[int, tuple[int, float, float]] = {}
        for row in listed("coefficients", self.coefficients, "[[j, re, im], …]"):
            values = [real("coefficients", v) for v in listed("each of the coefficients", row, "[j, re, im]")]
            if len(values) != 3 or not values[0].is_integer():
                raise InputError(f"each of the coefficients must be [j, re, im] with a whole j, not {shown(row)}.")
            order = int(values[0])
            with about("coefficients"):
                limits.FOURIER_ORDER.check(abs(order))
            if order in terms:
                raise InputError(f"coefficients has the order {order} twice. Keep one row for each order.")
            terms[order] = (order, values[1], values[2])
        if not any(order and (re or im) for order, re, im in terms.values()):
            raise InputError("coefficients describe a single point. Add a term such as [1, 0.3, 0.0].")
        self._keep(coefficients=tuple(terms.values()))

    def _own_curve(self) -> curves.ClosedCurve:
        orders, re, im = np.array(self.coefficients).T
        return FourierCurve(orders.astype(int), re + 1j * im).anticlockwise()


@dataclass(frozen=True, repr=False)
class Rectangle(Shape):
    """A rectangle about its own origin.

    Args:
        size: (width, height).
        material: what fills it: a `Fluid`, `Solid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: in a slab, where the shape is seen from above, the height at which it starts.
        top: the height at which it ends.
        wall_angle_deg: in a slab, 90 is upright, and less narrows it upwards. The shape is that at half height.
        corner_radius: rounds every corner. It may use up a whole side.

    Example:
        >>> parbic.Rectangle((0.6, 0.2), "hard", corner_radius=0.1).size
        (0.6, 0.2)
    """

    size: Sequence[float]
    material: MaterialLike
    corner_radius: float = field(default=0.0, kw_only=True)

    def _check(self) -> None:
        size = pair("size", self.size, "[width, height]")
        if min(size) < -NEGLIGIBLE * max(size):
            raise InputError(f"size must be positive, not {min(size):g}.")
        self._keep(size=tuple(max(0.0, side) for side in size))
        self._keep(corner_radius=_corner_radius(self.corner_radius))

    def vanishes(self, period: float) -> bool:
        # A rectangle that is tiny both ways, but not of zero size, is a mistake in units.
        return min(self.size) == 0 or min(self.size) <= MEET * period < limits.SMALLEST_EXTENT * period < max(self.size)

    def _own_curve(self) -> curves.ClosedCurve:
        corner = complex(*self.size) / 2
        vertices = np.array([corner.conjugate(), corner, -corner.conjugate(), -corner])
        return rounded_polygon(vertices, self.corner_radius)


@dataclass(frozen=True, repr=False)
class Polygon(Shape):
    """A polygon, convex or not.

    Args:
        vertices: the points (x₁, x₂), in either direction.
        material: what fills it: a `Fluid`, `Solid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: in a slab, where the shape is seen from above, the height at which it starts.
        top: the height at which it ends.
        wall_angle_deg: in a slab, 90 is upright, and less narrows it upwards. The shape is that at half height.
        corner_radius: rounds every corner. It may use up a whole side.

    Example:
        >>> len(parbic.Polygon([(0, 0), (0.4, 0), (0, 0.3)], "hard").vertices)
        3
    """

    vertices: Rows
    material: MaterialLike
    corner_radius: float = field(default=0.0, kw_only=True)

    def _check(self) -> None:
        self._keep(vertices=_points("vertices", self.vertices, limits.VERTICES))
        self._keep(corner_radius=_corner_radius(self.corner_radius))

    def _own_curve(self) -> curves.ClosedCurve:
        return rounded_polygon(_as_complex(self.vertices), self.corner_radius)


@dataclass(frozen=True, repr=False)
class Curve(Shape):
    """A smooth closed curve that is fitted to a measured outline.

    Args:
        points: at least 8 points (x₁, x₂), in order around it.
        material: what fills it: a `Fluid`, `Solid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: in a slab, where the shape is seen from above, the height at which it starts.
        top: the height at which it ends.
        wall_angle_deg: in a slab, 90 is upright, and less narrows it upwards. The shape is that at half height.

    Example:
        >>> turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        >>> parbic.Curve(np.c_[0.3 * np.cos(turns), 0.2 * np.sin(turns)], "hard").deviation < 1e-6
        True
    """

    points: Rows = field(repr=False)
    material: MaterialLike

    def _check(self) -> None:
        self._keep(points=_points("points", self.points, limits.OUTLINE_POINTS))
        if self._fit.doubt:
            warnings.warn(self._fit.doubt, ParbicWarning, stacklevel=4)

    @cached_property
    def _fit(self) -> Fit:
        return fit_outline(_as_complex(self.points))

    @property
    def deviation(self) -> float:
        """The largest distance from a point to the fitted curve, in the points' unit."""
        return self._fit.deviation

    def _own_curve(self) -> curves.ClosedCurve:
        return self._fit.curve


@dataclass(frozen=True, repr=False)
class Screen(Shape):
    """A wall with no thickness, along an open line. It may cross or stand on any other part but an elastic solid.

    Args:
        vertices: at least 2 points (x₁, x₂), from one end to the other.
        material: "hard" or "soft". For light, either is a perfect conductor.
        center: where its own origin goes, (x₁, x₂). All lengths are in the unit of the period.
        angle_deg: how far it is first turned anticlockwise about that origin, in degrees.
        bottom: not for a screen, which only a row takes.
        top: not for a screen.
        wall_angle_deg: not for a screen.

    Example:
        >>> parbic.Screen([(0, -1), (0, 1)], "hard").vertices
        ((0.0, -1.0), (0.0, 1.0))
    """

    vertices: Rows
    material: MaterialLike

    def _check(self) -> None:
        self._keep(vertices=_points("vertices", self.vertices, limits.VERTICES))
        if len(self.vertices) < 2:
            raise InputError("vertices needs at least 2 points: the two ends of the screen.")
        if self.material not in ("hard", "soft"):
            raise InputError(
                'material must be "hard" or "soft", since a screen has no inside. For another material, give a thin '
                "rectangle."
            )

    def vanishes(self, period: float) -> bool:
        """It has no area, so whatever works with areas must take its `line` instead."""
        return True

    def _own_curve(self) -> curves.ClosedCurve:
        raise InputError("This needs shapes with an area, and a screen has none. Give a thin rectangle in its place.")

    def line(self, period: float = 1.0) -> Complex:
        """The vertices where they stand, in periods."""
        return (self._rotation() * _as_complex(self.vertices) + complex(*self.center)) / period


@dataclass(frozen=True, repr=False)
class Sphere(Shape):
    """A ball, for a slab. Its `center` and `radius` place it, so it takes none of the other shapes' keywords.

    Args:
        radius: its radius.
        material: what fills it: a `Fluid` or `Dielectric`, a table of their keys, or "hard", "soft" or "host".
        center: (x, y, z). All lengths are in the unit of the period.
        angle_deg: not for a sphere.
        bottom: not for a sphere.
        top: not for a sphere.
        wall_angle_deg: not for a sphere.

    Example:
        >>> parbic.Sphere(0.3, "hard", center=(0.0, 0.0, 0.3)).center
        (0.0, 0.0, 0.3)
    """

    radius: float
    material: MaterialLike
    center: Sequence[float] = field(default=(0.0, 0.0, 0.0), kw_only=True)

    def _center(self) -> tuple[float, ...]:
        values = listed("center", self.center, "[x, y, z]")
        if len(values) != 3:
            raise InputError(f"center must be three numbers, [x, y, z], not {shown(self.center)}.")
        return tuple(real("center", value) for value in values)

    def _check(self) -> None:
        self._keep(radius=positive("radius", self.radius))
        if unused := [*self.slab_keys, *["angle_deg"] * bool(self.angle_deg)]:
            raise InputError(f"a sphere has no {unused[0]}. Remove it: center = [x, y, z] and radius place a sphere.")

    def _own_curve(self) -> curves.ClosedCurve:
        return FourierCurve.circle(self.radius)


Scatterer: TypeAlias = Circle | Ellipse | Fourier | Rectangle | Polygon | Curve | Screen | Sphere
SHAPES: dict[str, type[Scatterer]] = {
    kind.__name__.lower(): kind for kind in (Circle, Ellipse, Fourier, Rectangle, Polygon, Curve, Screen, Sphere)
}


def shape_name(scatterer: Scatterer) -> str:
    """Its `shape` in a case file."""
    return next(name for name, kind in SHAPES.items() if isinstance(scatterer, kind))


def scatterer_name(position: int, scatterer: Scatterer) -> str:
    """What messages call it. The first has position 1."""
    return f"scatterer {position} ({shape_name(scatterer)})"


def _height(name: str, value: object) -> float | None:
    return None if value is None else real(name, value)


def _wall_angle(value: object) -> float:
    angle = real("wall_angle_deg", value)
    least = limits.SMALLEST_WALL_ANGLE
    if not least <= angle <= 180 - least:
        raise InputError(
            f"wall_angle_deg must lie between {least:g} and {180 - least:g}, not {angle:g}. An upright wall has 90."
        )
    return angle


def _corner_radius(value: object) -> float:
    radius = real("corner_radius", value)
    if radius < 0:
        raise InputError(f"corner_radius must be positive, or 0 for sharp corners, not {radius:g}.")
    return radius


def _points(name: str, value: object, limit: limits.Limit) -> tuple[tuple[float, float], ...]:
    rows = listed(name, value, "[[x, y], …]")
    with about(name):
        limit.check(len(rows))
    return tuple(pair(f"row {i} of {name}", row) for i, row in enumerate(rows, 1))


def _as_complex(rows: Rows) -> Complex:
    return np.array([complex(x, y) for x, y in rows], dtype=complex)
