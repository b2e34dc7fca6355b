"""The structure in the user's units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parbic import limits
from parbic.errors import InputError
from parbic.presenters import presenter
from parbic.reading.values import METRES, listed, positive
from parbic.structure.materials.given import (
    Dielectric,
    Fluid,
    MaterialLike,
)
from parbic.structure.materials.optics.continuation import Continuation
from parbic.structure.parameters import Template
from parbic.structure.row.contents import Contents
from parbic.structure.row.layers import Layer
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.media_rules import (
    check_media,
)
from parbic.structure.row.parsing import contents_of, parsed
from parbic.structure.row.shapes import Scatterer, Shape
from parbic.structure.row.tables import with_materials_completed
from parbic.structure.row.validity import checked_wavenumber
from parbic.structure.slab.layout import SlabLayout
from parbic.structure.slab.placing import lattice_of

# In metres per second.
LIGHT_SPEED = 299_792_458.0
# Scripts may read these from a grating, which hands them on. The package itself asks their owners.
OF_LAYOUT = frozenset(
    {"borders", "cell", "floats_when_frozen", "graph", "layering", "origin", "unwrapped_cell", "why_not_floating"}
)
OF_EITHER_LAYOUT = frozenset({"empty", "half_spaces", "half_spaces_at", "patterned"})
OF_CONTENTS = frozenset(
    {"fillings", "gains_at", "has_gain", "lossless_at", "materials", "media", "medium", "require_data", "units"}
)
OF_VARIANTS = frozenset({"frozen", "with_cell", "with_materials"})


@dataclass(frozen=True, init=False)
class Grating:
    """A row of cells along x₁, or with `lattice` a slab, in any consistent units. Making one checks it.

    Args:
        period: the length of a cell.
        scatterers: the shapes in one cell. One that lies inside another replaces the material there.
        host: what surrounds them. The default has density = bulk modulus = 1, or is vacuum for light.
        polarization: None for sound. For light, "E" or "H" names the field along the rods, and "both" solves
            Maxwell's equations in full, for light from any direction.
        layers: substrates, films and walls, in any order. A scatterer replaces their material where it lies.
        unit: the unit of length, "m", "cm", "mm", "um" or "nm". Named and measured materials need it.
        parameters: named numbers, each a value or {"value": …, "min": …, "max": …}. The period, and any number in a
            scatterer, layer or material that is given as a table of keys, may then be arithmetic like "height / 2".
        lattice: makes it a slab, which repeats in x and y and has z up. The first lattice vector is (period, 0), and
            this is the second, as (x, y), or "square" or "hexagonal". The scatterers are then seen from above.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> discs.period, len(discs.scatterers)
        (1.0, 1)
    """

    period: float
    scatterers: tuple[Scatterer, ...]
    host: Fluid | Dielectric
    polarization: str | None
    layers: tuple[Layer, ...]
    unit: str | None
    lattice: str | tuple[float, float] | None = None

    def __init__(
        self,
        period: float | str,
        scatterers: Sequence[Scatterer | Mapping[str, Any]] | Scatterer = (),
        host: MaterialLike | None = None,
        polarization: str | None = None,
        layers: Sequence[Layer | Mapping[str, Any]] | Layer = (),
        unit: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        *,
        lattice: str | Sequence[float | str] | None = None,
    ) -> None:
        shapes = [scatterers] if isinstance(scatterers, Shape) else listed("scatterers", scatterers, "[Circle(…), …]")
        films = [layers] if isinstance(layers, Layer) else listed("layers", layers, "[Layer(…), …]")
        limits.SCATTERERS.check(len(shapes))
        limits.LAYERS.check(len(films))
        given = {"period": period, "scatterers": shapes, "host": host, "polarization": polarization, "layers": films}
        given = with_materials_completed(given, Path())
        self._fill(Template.of(given | {"unit": unit, "lattice": lattice}, {} if parameters is None else parameters))

    def _fill(self, template: Template, continuation: Continuation | None = None) -> None:
        parts = parsed(template)
        contents = contents_of(parts, continuation)
        vars(self).update(parts._asdict(), _template=template)
        if parts.lattice is not None:
            lattice = lattice_of(parts.lattice, parts.period)
            vars(self).update(_layout=SlabLayout(parts.period, lattice, parts.scatterers, parts.layers, contents))
            self.slab.check()
            return
        layout = Layout(parts.period, parts.scatterers, parts.layers, contents)
        vars(self).update(_layout=layout)
        if not layout.floating:
            check_media(layout.borders)

    def __repr__(self) -> str:
        names = [each.name for each in fields(self) if each.name != "lattice" or self.lattice]
        return f"Grating({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter."""
        return dict(self.template.values)

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **more: float) -> Grating:
        """This row with other values of its parameters, which must lie within their bounds."""
        template = self.template.changed({**(values or {}), **more}).within_bounds()
        return self.from_template(template, self.contents.units.continuation)

    @property
    def sources(self) -> list[str]:
        """Where the named and measured materials come from, with a line for each."""
        return self.contents.sources

    @property
    def dispersive(self) -> bool:
        """Whether any material depends on the frequency."""
        return self.contents.dispersive

    @property
    def lossless(self) -> bool:
        """Whether no material absorbs or amplifies, at any frequency."""
        return self.contents.lossless

    @property
    def floating(self) -> bool:
        """Whether it is a row with no layers, solids, boundary layers or dispersive host, and nothing touches."""
        return self.lattice is None and self.layout.floating

    def resolve_omega(
        self, omega: float | None = None, frequency: float | None = None, wavelength: float | None = None
    ) -> float:
        """ω from whichever is given. The wavelength is that in the host, or in vacuum for light."""
        if sum(value is not None for value in (omega, frequency, wavelength)) != 1:
            raise InputError("Give exactly one of omega, frequency and wavelength.")
        if frequency is not None:
            if self.polarization and self.unit is None:
                raise InputError(
                    "Light has no unit of time here, so frequency cannot be used. Give the wavelength, or name the "
                    'unit of length with a line such as unit = "um".'
                )
            per_second = METRES[self.unit] / LIGHT_SPEED if self.polarization and self.unit else 1.0
            return 2 * math.pi * positive("frequency", frequency) * per_second
        if wavelength is not None:
            if self.host.dispersive and not self.polarization:
                raise InputError(
                    "In a dispersive host a wavelength may belong to several frequencies. Give the frequency."
                )
            slowness = 1.0 if self.polarization else self.contents.units.slowness.real
            return 2 * math.pi / positive("wavelength", wavelength) / slowness
        return positive("omega", omega)

    def wavenumber(self, omega: complex) -> complex:
        """kL = ωL √(ρ/κ) in the host. A frequency beyond the limits is refused."""
        return checked_wavenumber(self.either_layout, omega)

    def omega(self, k: complex) -> complex:
        """The angular frequency at which the host has this kL."""
        return self.contents.units.omega(k)

    @property
    def template(self) -> Template:
        """The case as it was typed. Internal."""
        template: Template = vars(self)["_template"]
        return template

    @property
    def contents(self) -> Contents:
        """Its materials. Internal."""
        return self.either_layout.contents

    @property
    def either_layout(self) -> Layout | SlabLayout:
        """For what rows and slabs both tell: `half_spaces`, `faces`, `empty`, `patterned`, `left_out`. Internal."""
        layout: Layout | SlabLayout = vars(self)["_layout"]
        return layout

    @property
    def layout(self) -> Layout:
        """Where the parts of a row lie. Internal."""
        if not isinstance(self.either_layout, Layout):
            raise InputError("This works on rows only, and a case with a lattice is a slab.")
        return self.either_layout

    @property
    def slab(self) -> SlabLayout:
        """Where the parts of a slab lie. Internal."""
        if not isinstance(self.either_layout, SlabLayout):
            raise InputError('This works on slabs only. A slab has a line such as lattice = "square" at the top.')
        return self.either_layout

    @classmethod
    def from_template(cls, template: Template, continuation: Continuation | None = None) -> Grating:
        """Internal."""
        grating = cls.__new__(cls)
        grating._fill(template, continuation)
        return grating

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """What a notebook shows."""
        return presenter("picture of a cell")(self), {"width": 600}

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name in OF_LAYOUT:
                return getattr(self.layout, name)
            if name in OF_EITHER_LAYOUT:
                return getattr(self.either_layout, name)
            if name in OF_CONTENTS:
                return getattr(self.contents, name)
            if name in OF_VARIANTS:
                return partial(getattr(import_module("parbic.structure.row.variants"), name), self)
            raise AttributeError(f"'Grating' object has no attribute {name!r}")
