"""The options that commands share. A command asks for a group by naming its type: see `wiring`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np

from parbic.arrays import Real
from parbic.cli.parameters import option, path_argument, switch
from parbic.cli.values import parse_count, parse_range, parse_real, parse_sweep
from parbic.errors import InputError
from parbic.files.case import load
from parbic.parallel.team import Team
from parbic.settings import Bem, LinearSolver, Method, Options, Settings
from parbic.structure.grating import Grating
from parbic.structure.values import about, parse_complex

CasePath = Annotated[Path, path_argument("CASE", "The case file, in TOML.")]
NEAR = option(parse_complex, "B", "A guess of the mode's β, like 2.1+0.586i.")
Near = Annotated[complex, NEAR]
MaybeNear = Annotated[complex | None, NEAR]
MaxImag = Annotated[float, option(parse_real, "X", "Search up to Im β = X, or down to Im kL = −X.")]


def load_case(case: CasePath, team: Team) -> Grating:
    """One rank reads, so that all work on the same structure and a warning is given once."""
    return team.on_root(lambda: load(case))


@dataclass(frozen=True)
class Frequency:
    """ω, or what stands in for it."""

    grating: Grating
    omega: Annotated[str | None, option(str, "W", "The angular frequency.")] = None
    frequency: Annotated[str | None, option(str, "F", "Instead: cycles per unit time.")] = None
    wavelength: Annotated[
        str | None, option(str, "L", "Instead: the wavelength in the host, or in vacuum for light.")
    ] = None

    @property
    def given(self) -> dict[str, str]:
        texts = {"omega": self.omega, "frequency": self.frequency, "wavelength": self.wavelength}
        return {name: text for name, text in texts.items() if text is not None}

    def value(self) -> float:
        """W."""
        if any(":" in text for text in self.given.values()):
            raise InputError("This takes one frequency, not a range or a sweep.")
        return self._omegas(lambda text: [parse_real(text)])[0]

    def range(self) -> tuple[float, float]:
        """LO:HI, as ascending ω."""
        low, high = sorted(self._omegas(parse_range))
        return low, high

    def sweep(self) -> Real:
        """W or LO:HI:COUNT, evenly spaced in the quantity that was given and in its order."""
        return np.array(self._omegas(lambda text: parse_sweep(text).tolist()))

    def _omegas(self, parse: Callable[[str], Any]) -> list[float]:
        if len(self.given) != 1:
            raise InputError("Give exactly one of --omega, --frequency and --wavelength.")
        [(name, text)] = self.given.items()
        with about(f"--{name}"):
            omegas = [self.grating.resolve_omega(**{name: value}) for value in parse(text)]
            for end in (omegas[0], omegas[-1]):
                self.grating.wavenumber(end)
        return omegas


@dataclass(frozen=True)
class Numerics:
    """The fields of `Settings`."""

    tolerance: Annotated[float, option(parse_real, "X", "The absolute error wanted.")] = Settings.tolerance
    nodes: Annotated[int | None, option(parse_count, "N", "Boundary nodes in the whole cell.")] = None
    truncation: Annotated[int | None, option(parse_count, "N", "The highest cylinder wave; periodic: digits.")] = None
    bem: Annotated[Bem, switch("How the boundary is discretised.")] = Settings.bem
    method: Annotated[Method, switch("The periodic operator.")] = Settings.method
    linear_solver: Annotated[LinearSolver, switch("What solves the dense system.")] = Settings.linear_solver
    bic_threshold: Annotated[float, option(parse_real, "X", "The most a BIC may radiate.")] = Settings.bic_threshold

    @property
    def options(self) -> Options:
        return cast(Options, asdict(self))
