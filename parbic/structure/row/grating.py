"""The structure in the user's units."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from parbic import limits
from parbic.errors import InputError, ParbicWarning
from parbic.geometry.contact import Outline, check_simple, check_size
from parbic.geometry.curves import ClosedCurve, FourierCurve
from parbic.geometry.tracing import box_around, edges_of
from parbic.reading.values import METRES, MICRO, about, choice, listed, number, positive, shown
from parbic.structure.materials.constants import excess
from parbic.structure.materials.given import (
    Dielectric,
    Fluid,
    Material,
    MaterialLike,
    Solid,
    Substance,
    as_material,
    constant_at,
    credits,
)
from parbic.structure.materials.optics.continuation import Continuation, MeasuredIndex
from parbic.structure.materials.units import Units
from parbic.structure.parameters import Template
from parbic.structure.row.layers import Layer, layer_name
from parbic.structure.row.omissions import no_area, omitted
from parbic.structure.row.painted.cell import HOST, Cell, Medium, Wall, loss_of
from parbic.structure.row.painted.graph import CellGraph, HalfSpaces
from parbic.structure.row.painted.layering import Band, Layering, stacked
from parbic.structure.row.painted.media_rules import (
    SOLID_LAYER,
    check_boundary_layers,
    check_media,
    check_surfaces,
    narrowest_channel,
    needs_panels,
    warn_of_bare_surfaces,
)
from parbic.structure.row.painted.nesting import ContactError, build_cell
from parbic.structure.row.painted.painting import Body, Border, Painting, paint
from parbic.structure.row.painted.slicing import build_graph, storeys
from parbic.structure.row.shapes import Fourier, Scatterer, Shape, shape_name
from parbic.structure.row.tables import layer_from, scatterer_from, with_materials_completed

# In metres per second.
LIGHT_SPEED = 299_792_458.0
LARGE_CELL = (
    f"The period is over {limits.USUAL_WAVELENGTHS} wavelengths. If that is not meant, check the units. If it is, a "
    "pattern may take minutes for each frequency, and a tolerance such as 1e-4 saves most of that."
)


@dataclass(frozen=True, init=False)
class Grating:
    """A row of cells along x₁, in any consistent units. Making one checks it.

    Args:
        period: the length of a cell.
        scatterers: the shapes in one cell. One that lies inside another replaces the material there.
        host: what surrounds them. The default has density = bulk modulus = 1, or is vacuum for light.
        polarization: None for sound. For light, "E" or "H" names the field along the rods.
        layers: substrates, films and walls, in any order. A scatterer replaces their material where it lies.
        unit: the unit of length, "m", "cm", "mm", "um" or "nm". Named and measured materials need it.
        parameters: named numbers, each a value or {"value": …, "min": …, "max": …}. The period, and any number in a
            scatterer, layer or material that is given as a table of keys, may then be arithmetic like "height / 2".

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

    def __init__(
        self,
        period: float | str,
        scatterers: Sequence[Scatterer | Mapping[str, Any]] | Scatterer = (),
        host: MaterialLike | None = None,
        polarization: str | None = None,
        layers: Sequence[Layer | Mapping[str, Any]] | Layer = (),
        unit: str | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        shapes = [scatterers] if isinstance(scatterers, Shape) else listed("scatterers", scatterers, "[Circle(…), …]")
        films = [layers] if isinstance(layers, Layer) else listed("layers", layers, "[Layer(…), …]")
        limits.SCATTERERS.check(len(shapes))
        limits.LAYERS.check(len(films))
        given = {"period": period, "scatterers": shapes, "host": host, "polarization": polarization, "layers": films}
        given = with_materials_completed(given, Path())
        self._fill(Template.of(given | {"unit": unit}, {} if parameters is None else parameters))

    def _fill(self, template: Template, continuation: Continuation | None = None) -> None:
        given = template.table
        polarization = given["polarization"]
        if polarization is not None:
            if not (isinstance(polarization, str) and polarization.strip().upper() in ("E", "H")):
                raise InputError(
                    f'polarization must be "E" or "H", the field that lies along the rods, not {shown(polarization)}.'
                )
            polarization = polarization.strip().upper()
        shapes = [
            scatterer_from(i, each, template) if isinstance(each, Mapping) else each
            for i, each in enumerate(given["scatterers"], 1)
        ]
        for shape in shapes:
            if not isinstance(shape, Shape):
                raise InputError(f"scatterers must be shapes such as parbic.Circle, not {shown(shape)}.")
        period = positive("period", template.resolved(given["period"], "period"))
        unit = None if given["unit"] is None else choice("unit", str(given["unit"]).translate(MICRO), METRES)
        vars(self).update(period=period, scatterers=tuple(shapes), polarization=polarization, unit=unit)
        vars(self).update(layers=_layers(given["layers"], template), _template=template)
        with about("host"):
            default = Dielectric(1.0) if polarization else Fluid(1.0, 1.0)
            material = default if given["host"] is None else as_material(template.resolved(given["host"], "host"))
            if isinstance(material, str):
                raise InputError(f'it cannot be "{material}". Give its constants, or leave it out.')
            if isinstance(material, Solid):
                raise InputError("it cannot be a solid. Solids are for scatterers in a fluid.")
            vars(self).update(host=material)
            units = Units(period, polarization, unit, material, "hard" in self._all_materials, continuation)
            units.check(material)
            if any(constant.real <= 0 for constant in units.reference):
                raise InputError("its permittivity must have a positive real part, or no wave travels in it.")
        vars(self).update(_units=units)
        if not self.floating:
            check_media(self.borders, self.layering)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """What a notebook shows."""
        from parbic.plots.cell import picture

        return picture(self), {"width": 600}

    @property
    def units(self) -> Units:
        """Internal."""
        units: Units = vars(self)["_units"]
        return units

    @property
    def template(self) -> Template:
        """The case as it was typed. Internal."""
        template: Template = vars(self)["_template"]
        return template

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter."""
        return dict(self.template.values)

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **more: float) -> Grating:
        """This row with other values of its parameters, which must lie within their bounds."""
        template = self.template.changed({**(values or {}), **more}).within_bounds()
        return self.from_template(template, self.units.continuation)

    @classmethod
    def from_template(cls, template: Template, continuation: Continuation | None = None) -> Grating:
        """Internal."""
        grating = cls.__new__(cls)
        grating._fill(template, continuation)
        return grating

    @cached_property
    def tables(self) -> tuple[MeasuredIndex, ...]:
        """The indices that measured tables give. Internal."""
        return tuple(dict.fromkeys(filter(None, map(self.units.table_of, self._substances))))

    def continued(self, continuation: Continuation) -> Grating:
        """This row for complex ω, with something that stands in for its tables there. Internal."""
        return self.from_template(self.template, continuation) if self.tables else self

    @cached_property
    def as_measured(self) -> Grating:
        """The row that this one was `continued` from. Internal."""
        return self.from_template(self.template) if self.units.continuation else self

    @property
    def sources(self) -> list[str]:
        """Where the named and measured materials come from, with a line for each."""
        return list(dict.fromkeys(filter(None, map(credits, self._all_materials))))

    @property
    def dispersive(self) -> bool:
        return any(material.dispersive for material in self._substances)

    def with_materials(self, change: Callable[[Substance], Substance]) -> Grating:
        """The same shapes and layers, without parameters, and with each material changed. Internal."""

        def changed(material: MaterialLike) -> Material:
            own = as_material(material)
            return own if isinstance(own, str) else change(own)

        shapes = [replace(each, material=changed(each.material)) for each in self.scatterers]
        layers = [replace(each, material=changed(each.material)) for each in self.layers]
        return Grating(self.period, shapes, changed(self.host), self.polarization, layers, self.unit)

    def frozen(self, omega: float) -> Grating:
        """This row with the constants that its materials have at one real frequency. Internal."""
        self.wavenumber(omega)
        return self.with_materials(lambda each: constant_at(each, omega, self.unit)) if self.dispersive else self

    @property
    def floating(self) -> bool:
        """Whether the scatterers float in the host: there are no layers, and nothing touches.

        Solids, boundary layers and a dispersive host take the solver for layers, so with them it is false too.
        """
        return isinstance(self._cell_or_reason, Cell)

    @cached_property
    def floats_when_frozen(self) -> bool:
        """Whether only the host's dispersion keeps it from floating. Internal."""
        fillings = [filling for *_, filling in self._shapes]
        return not (self.layers or self._viscous or needs_panels(HOST, fillings)) and isinstance(self._loops(), Cell)

    @property
    def why_not_floating(self) -> str:
        """A clause for messages, such as "the cell has layers"."""
        return self._cell_or_reason if isinstance(self._cell_or_reason, str) else ""

    @property
    def empty(self) -> bool:
        """Whether the cell has no boundary, and so no mode."""
        return not (self.cell.loops if self.floating else self.borders)

    @property
    def patterned(self) -> bool:
        """Whether anything varies along the row. Flat layers alone couple no orders, and so hold no BIC."""
        return bool(self.cell.loops if self.floating else self.graph.slabs)

    @property
    def origin(self) -> complex:
        """The point, in periods, from which the solvers count: the middle of floating scatterers, and else 0."""
        return self.cell.origin if self.floating else 0j

    @property
    def half_spaces(self) -> HalfSpaces:
        """The media above and below everything, relative to the host. There is None where a wall is."""
        return (HOST, HOST) if self.floating else self.graph.half_spaces

    def half_spaces_at(self, omega: complex) -> HalfSpaces:
        """The same with the constants that they have at one frequency."""
        above, below = (each and each.fixed(self.units.wavenumber(omega)) for each in self.half_spaces)
        return above, below

    @property
    def cell(self) -> Cell:
        """Loop i is scatterer i, in periods, moved by whole periods so that the enclosing disc is smallest.

        Only a floating row has one.
        """
        if isinstance(self._cell_or_reason, str):
            raise InputError(
                f"This needs scatterers that float in the host, clear of each other, but {self._cell_or_reason}."
            )
        return self._cell_or_reason

    @cached_property
    def graph(self) -> CellGraph:
        """Any cell as edges and regions, in periods. A floating one has the same origin as its `cell`."""
        cuts = storeys(self._painting, self.layering)
        return build_graph(
            paint(self.layering, self._bodies, cuts) if cuts else self._painting, self.cell if self.floating else None
        )

    @property
    def borders(self) -> tuple[Border, ...]:
        """The curves between different materials, in periods from `origin`."""
        return self._painting.borders

    @cached_property
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest boundary, in periods from `origin`. Internal."""
        if not self.borders:
            return 0.0, 0.0
        bounds = box_around([border.curve for border in self.borders])
        return float(bounds.top), float(bounds.bottom)

    @property
    def left_out(self) -> list[str]:
        """A sentence for each part of the case that is not in the cell that is solved. Internal."""
        if self.floating:
            return []
        kept = {body.name for body in self._bodies}
        names = [_scatterer_name(i, shape) for i, shape in enumerate(self.scatterers, 1)]
        vanished = [no_area(name) for name in names if name not in kept]
        return vanished + omitted(self._bands, self._bodies, self.units.medium(self.host))

    @cached_property
    def layering(self) -> Layering:
        """The layers in order, in periods."""
        return stacked(self._bands, self.units.medium(self.host))

    @cached_property
    def unwrapped_cell(self) -> Cell:
        """The same with the scatterers where the user put them, which matters in a finite row."""
        _ = self.cell
        return self._build(wrap=False)

    @property
    def materials(self) -> tuple[Material, ...]:
        """The material of each scatterer."""
        return tuple(as_material(shape.material) for shape in self.scatterers)

    @property
    def fillings(self) -> set[Medium | Wall]:
        """Every material of the cell, relative to the host."""
        return set(map(self.medium, self._all_materials))

    @cached_property
    def media(self) -> list[Medium]:
        """The same without the walls, in a fixed order. Internal."""
        return list(dict.fromkeys(map(self.units.medium, self._substances)))

    @property
    def lossless(self) -> bool:
        viscous = self.units.walled and any(isinstance(each, Fluid) and each.viscosity for each in self._substances)
        return not viscous and all(material.lossless for material in self._substances)

    def lossless_at(self, omega: float) -> bool:
        """A dispersive material may have loss at some frequencies only."""
        if self.lossless or not self.dispersive:
            return self.lossless
        media = [self.units.medium_at(material, omega) for material in self._substances]
        return not self.units.slowness.imag and all(each.lossless and not each.viscous_layer for each in media)

    def loss_at(self, omega: float) -> float:
        """The largest |Im c / Re c| of any material's constants. Boundary layers make it infinite. Internal."""
        if self._viscous:
            return math.inf
        constants = [each for material in self._substances for each in self.units.moduli(material, omega) if each]
        return max(map(loss_of, constants))

    @property
    def has_gain(self) -> bool:
        return any(material.has_gain for material in self._substances)

    def gains_at(self, *omegas: float) -> bool:
        """Whether a material has gain. One that is a function is looked at only at these frequencies."""
        moduli = [self.units.moduli(each, omega) for each in self._substances if each.dispersive for omega in omegas]
        return self.has_gain or any(excess(density) < 0 or max(map(excess, rest)) > 0 for density, *rest in moduli)

    def medium(self, material: MaterialLike) -> Medium | Wall:
        """A material relative to the host."""
        material = as_material(material)
        if isinstance(material, str) and material != "host":
            return material
        return self.units.medium(self.host if material == "host" else material)

    def wavenumber(self, omega: complex) -> complex:
        """kL = ωL √(ρ/κ) in the host. A frequency beyond the limits is refused."""
        omega = number("omega", omega)
        if omega.real <= 0:
            raise InputError(f"omega must be positive, not {omega:g}.")
        k = self.units.wavenumber(omega)
        size = math.hypot(k.real, k.imag)
        with about(f"omega = {omega:g}"):
            limits.WAVELENGTHS.check(size / (2 * math.pi))
            if size < limits.SMALLEST_WAVENUMBER:
                raise InputError(
                    f"the period is only {size / (2 * math.pi):.2g} wavelengths: kL = {size:.2g}, and the least is "
                    f"{limits.SMALLEST_WAVENUMBER:g}. {limits.UNITS}"
                )
            self.require_data(omega.real)
            limits.INNER_WAVELENGTHS.check(size * self._optical_size(k) / (2 * math.pi))
        return k

    def check_media_at(self, k: complex) -> None:
        """Refuse a metal that has no solution at k, and warn of thick boundary layers and huge cells. Internal."""
        if abs(k) > 2 * math.pi * limits.USUAL_WAVELENGTHS:
            warnings.warn(LARGE_CELL, ParbicWarning, stacklevel=2)
        if self.polarization == "H":
            check_surfaces(self._neighbours, k)
        if self._viscous:
            check_boundary_layers(self._viscous, self._narrowest_channel, k, self.period, self.omega(1).real)
            warn_of_bare_surfaces(self.media)

    @cached_property
    def _neighbours(self) -> set[tuple[Medium | Wall, Medium | Wall]]:
        if self.floating:
            return {(loop.filling, self.cell.filling(loop.parent)) for loop in self.cell.loops}
        return {(border.left, border.right) for border in self.borders}

    @cached_property
    def _viscous(self) -> list[Medium]:
        return [each for each in self.media if each.viscous]

    @cached_property
    def _narrowest_channel(self) -> float:
        return narrowest_channel(self.borders)

    def require_data(self, omega: float) -> None:
        """Refuse a frequency that a material's data do not cover. Internal."""
        for material in self._substances:
            if isinstance(material, Dielectric):
                material.require_covered(omega, self.unit)

    def omega(self, k: complex) -> complex:
        """The angular frequency at which the host has this kL."""
        return complex(k / (self.period * self.units.slowness))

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
            slowness = 1.0 if self.polarization else self.units.slowness.real
            return 2 * math.pi / positive("wavelength", wavelength) / slowness
        return positive("omega", omega)

    def with_cell(self, cell: Cell, materials: Sequence[MaterialLike]) -> Grating:
        """This row with other contents: the cell's smooth loops as Fourier shapes, loop i filled by materials[i]."""
        shapes = []
        for loop, material in zip(cell.loops, materials, strict=True):
            if not isinstance(loop.curve, FourierCurve):
                raise InputError("A shape with corners or straight sides cannot be written as a Fourier shape.")
            curve = loop.curve.moved(self.period, self.period * cell.origin)
            rows = np.column_stack([curve.orders, curve.coefficients.real, curve.coefficients.imag])
            shapes.append(Fourier(rows[np.argsort(curve.orders)], material))
        grating = replace(self, scatterers=tuple(shapes))
        _ = grating.cell
        return grating

    @property
    def _all_materials(self) -> tuple[Material, ...]:
        return self.host, *self.materials, *(as_material(layer.material) for layer in self.layers)

    @cached_property
    def _substances(self) -> tuple[Substance, ...]:
        return tuple(dict.fromkeys(each for each in self._all_materials if not isinstance(each, str)))

    def _optical_size(self, k: complex) -> float:
        """The largest product of a medium's width in periods and its relative index."""
        sizes = ((medium.fixed(k), width) for medium, width in self._widths.items())
        return max((abs(each.slowest_index.real) * width for each, width in sizes if not each.opaque), default=0.0)

    @cached_property
    def _widths(self) -> dict[Medium, float]:
        # A layer may be of any thickness, so only its length in one cell counts.
        widths = {each: 1.0 for each in self.layering.fillings if isinstance(each, Medium)}
        for _, curve, filling in self._shapes:
            if isinstance(filling, Medium):
                outline = Outline(curve)
                widths[filling] = max(
                    widths.get(filling, 0), outline.right - outline.left, outline.top - outline.bottom
                )
        return widths

    @cached_property
    def _shapes(self) -> list[tuple[str, ClosedCurve, Medium | Wall]]:
        """The name, the boundary in periods and the filling of each scatterer that has an area."""
        shapes = []
        # Absurd magnitudes overflow on their way to the check on size, which then names them.
        with np.errstate(all="ignore"):
            for i, shape in enumerate(self.scatterers, 1):
                with about(name := _scatterer_name(i, shape)):
                    curve = None if shape.vanishes(self.period) else shape.boundary(self.period)
                    with about("material"):
                        filling = self.medium(shape.material)
                    if curve is not None:
                        check_size(curve)
                        shapes.append((name, curve, filling))
        return shapes

    @cached_property
    def _bands(self) -> list[Band]:
        bands = []
        for i, layer in enumerate(self.layers, 1):
            with about(name := layer_name(i, layer.name)):
                with about("material"):
                    filling = self.medium(layer.material)
                    if isinstance(filling, Medium) and filling.solid:
                        raise InputError(SOLID_LAYER)
                bands.append(Band(name, *layer.faces(self.period), filling))
        return bands

    @cached_property
    def _cell_or_reason(self) -> Cell | str:
        if self.layers:
            return "the cell has layers"
        if reason := needs_panels(self.units.medium(self.host), [filling for *_, filling in self._shapes]):
            return reason
        return self._loops()

    def _loops(self) -> Cell | str:
        if len(self._shapes) < len(self.scatterers):
            return "a rectangle has no area"
        try:
            return self._build(wrap=True)
        except ContactError as error:
            return str(error).split(". ")[0].replace("crosses or touches", "touches").replace(": it is", " is")

    def _build(self, wrap: bool) -> Cell:
        names, curves, fillings = zip(*self._shapes, strict=True) if self._shapes else ((), (), ())
        return build_cell(curves, fillings, names, wrap)

    @cached_property
    def _bodies(self) -> list[Body]:
        bodies = []
        for name, curve, filling in self._shapes:
            if not self.floating:
                with about(name):
                    check_simple(curve)
            bodies.append(Body(name, edges_of(curve.moved(1, -self.origin)), filling))
        return bodies

    @cached_property
    def _painting(self) -> Painting:
        painting = paint(self.layering, self._bodies, apart=self.floating)
        if not painting.borders and isinstance(painting.ground, str):
            walls = ", ".join(band.name for band in self._bands if isinstance(band.filling, str))
            raise InputError(
                f"the cell is all wall: no wave has room beside {walls}. A missing bottom or top is at infinity."
            )
        return painting


def _scatterer_name(position: int, shape: Scatterer) -> str:
    return f"scatterer {position} ({shape_name(shape)})"


def _layers(given: list[Any], template: Template) -> tuple[Layer, ...]:
    layers = [layer_from(i, each, template) if isinstance(each, Mapping) else each for i, each in enumerate(given, 1)]
    named: dict[str, int] = {}
    for i, layer in enumerate(layers, 1):
        if not isinstance(layer, Layer):
            raise InputError(f"layers must each be a parbic.Layer, not {shown(layer)}.")
        if layer.name and named.setdefault(layer.name, i) != i:
            raise InputError(f"{layer_name(i, layer.name)} has the name of layer {named[layer.name]}. Rename one.")
    return tuple(layers)
