"""The numerical settings that every analysis shares."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal, TypedDict, get_args

from parbic.errors import InputError

Bem = Literal["auto", "nystrom", "constant"]
Method = Literal["auto", "scattering", "periodic", "layered", "vertical", "fem"]
LinearSolver = Literal["auto", "lapack", "petsc", "hierarchical"]

# Double precision cannot confirm less than this, and more than the upper limit is no longer a solution.
TOLERANCE_RANGE = (1e-14, 1e-1)
SLAB_METHODS: tuple[Method, ...] = ("vertical", "fem")


class Options(TypedDict, total=False):
    """The keyword arguments that make a `Settings`."""

    tolerance: float
    nodes: int | None
    truncation: int | None
    bem: Bem
    method: Method
    linear_solver: LinearSolver
    bic_threshold: float


@dataclass(frozen=True)
class Settings:
    """How to compute. Only `tolerance` is needed: the rest follows from it.

    Attributes:
        tolerance: the absolute error wanted in β, in kL, or in a ratio of powers. A slab's default is 1e-6, and 1e-3
            by finite elements.
        nodes: boundary nodes (or constant elements) in the whole cell.
        truncation: the highest order of cylinder wave. For the periodic method, the digits kept of other cells' fields.
            For the layered method, the highest Rayleigh order.
        bem: how the boundary is discretised. "auto" is the closed form for concentric circles, else "nystrom".
        method: the periodic operator. "auto" is "layered" for layers, corners and narrow gaps. For other cells it is
            "scattering" where the enclosing discs are well apart, and else "periodic". For a slab it is "vertical"
            where the walls are upright, and else "fem".
        linear_solver: what factors the boundary matrix. "auto" takes the fastest.
        bic_threshold: the radiation up to which a mode counts as a BIC.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> parbic.modes(discs, 4.0, tolerance=1e-6).settings.tolerance
        1e-06
    """

    tolerance: float = 1e-10
    nodes: int | None = None
    truncation: int | None = None
    bem: Bem = "auto"
    method: Method = "auto"
    linear_solver: LinearSolver = "auto"
    bic_threshold: float = 1e-6

    def __post_init__(self) -> None:
        low, high = TOLERANCE_RANGE
        if not (isinstance(self.tolerance, Real) and low <= self.tolerance <= high):
            raise InputError(f"tolerance must lie between {low:g} and {high:g}, not {self.tolerance!r}.")
        if not (isinstance(self.bic_threshold, Real) and 0 < self.bic_threshold < math.inf):
            raise InputError(f"bic_threshold must be a positive number, not {self.bic_threshold!r}.")
        for name, least in (("nodes", 4), ("truncation", 0)):
            count = getattr(self, name)
            if count is not None and not (isinstance(count, Integral) and int(count) >= least):
                raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}.")
        if self.method == "layered" and self.bem != "auto":
            raise InputError("The layered method has panels of its own, so bem must be 'auto' with it.")
        for name, choices in (("bem", Bem), ("method", Method), ("linear_solver", LinearSolver)):
            if getattr(self, name) not in get_args(choices):
                raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {getattr(self, name)!r}.")

    def on_one_rank(self) -> Settings:
        """The same with a solver that needs no other rank. Internal."""
        return replace(self, linear_solver="auto") if self.linear_solver == "petsc" else self
