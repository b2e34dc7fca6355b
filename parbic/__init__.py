"""Modes of a row of scatterers, and the design of bound states in the continuum."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each public name is imported on first use, so that `parbic --help` need not wait for NumPy.
_PUBLIC = {
    "errors": ("ConvergenceError", "InputError", "ParbicWarning"),
    "plots.cell": ("plot_cell",),
    "settings": ("Settings",),
    "structure.row.grating": ("Grating",),
    "structure.row.layers": ("Layer",),
    "structure.materials.light": ("Dielectric",),
    "structure.materials.impedance": ("Impedance",),
    "structure.materials.porous": ("Porous",),
    "structure.materials.sound": ("Fluid", "Solid"),
    "structure.row.shapes": ("Circle", "Curve", "Ellipse", "Fourier", "Polygon", "Rectangle", "Screen", "Sphere"),
    "studies.converge": ("Convergence", "converge"),
    "studies.materials": ("NamedMaterial", "materials"),
    "studies.doctor": ("doctor",),
    "files.exports": ("export",),
    "studies.bands": ("Bands", "bands"),
    "studies.bics": ("Bics", "bics"),
    "files.checkpoint": ("Checkpoint",),
    "results.mode": ("Mode",),
    "studies.modes": ("Modes", "modes"),
    "results.result": ("Result",),
    "studies.scan": ("Scan", "ScannedMode", "scan"),
    "studies.sensitivity": ("Sensitivity", "sensitivity"),
    "studies.track": ("Track", "TrackedMode", "track"),
    "studies.variation": ("Variation", "variation"),
    "studies.verify": ("Verification", "verify"),
    "studies.spectrum": ("Spectrum", "spectrum"),
    "studies.array": ("FiniteArray", "array"),
    "studies.finite.modes": ("FiniteMode", "FiniteModes"),
    "studies.finite.beam": ("BeamSpectrum",),
    "inverse.design": ("design",),
    "inverse.outcome": ("Design",),
    "files.case": ("load",),
    "files.store": ("load_result",),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from parbic.errors import ConvergenceError as ConvergenceError
    from parbic.errors import InputError as InputError
    from parbic.errors import ParbicWarning as ParbicWarning
    from parbic.files.case import load as load
    from parbic.files.checkpoint import Checkpoint as Checkpoint
    from parbic.files.exports import export as export
    from parbic.files.store import load_result as load_result
    from parbic.inverse.design import design as design
    from parbic.inverse.outcome import Design as Design
    from parbic.plots.cell import plot_cell as plot_cell
    from parbic.results.mode import Mode as Mode
    from parbic.results.result import Result as Result
    from parbic.settings import Settings as Settings
    from parbic.structure.materials.impedance import Impedance as Impedance
    from parbic.structure.materials.light import Dielectric as Dielectric
    from parbic.structure.materials.porous import Porous as Porous
    from parbic.structure.materials.sound import Fluid as Fluid
    from parbic.structure.materials.sound import Solid as Solid
    from parbic.structure.row.grating import Grating as Grating
    from parbic.structure.row.layers import Layer as Layer
    from parbic.structure.row.shapes import Circle as Circle
    from parbic.structure.row.shapes import Curve as Curve
    from parbic.structure.row.shapes import Ellipse as Ellipse
    from parbic.structure.row.shapes import Fourier as Fourier
    from parbic.structure.row.shapes import Polygon as Polygon
    from parbic.structure.row.shapes import Rectangle as Rectangle
    from parbic.structure.row.shapes import Screen as Screen
    from parbic.structure.row.shapes import Sphere as Sphere
    from parbic.studies.array import FiniteArray as FiniteArray
    from parbic.studies.array import array as array
    from parbic.studies.bands import Bands as Bands
    from parbic.studies.bands import bands as bands
    from parbic.studies.bics import Bics as Bics
    from parbic.studies.bics import bics as bics
    from parbic.studies.converge import Convergence as Convergence
    from parbic.studies.converge import converge as converge
    from parbic.studies.doctor import doctor as doctor
    from parbic.studies.finite.beam import BeamSpectrum as BeamSpectrum
    from parbic.studies.finite.modes import FiniteMode as FiniteMode
    from parbic.studies.finite.modes import FiniteModes as FiniteModes
    from parbic.studies.materials import NamedMaterial as NamedMaterial
    from parbic.studies.materials import materials as materials
    from parbic.studies.modes import Modes as Modes
    from parbic.studies.modes import modes as modes
    from parbic.studies.scan import Scan as Scan
    from parbic.studies.scan import ScannedMode as ScannedMode
    from parbic.studies.scan import scan as scan
    from parbic.studies.sensitivity import Sensitivity as Sensitivity
    from parbic.studies.sensitivity import sensitivity as sensitivity
    from parbic.studies.spectrum import Spectrum as Spectrum
    from parbic.studies.spectrum import spectrum as spectrum
    from parbic.studies.track import Track as Track
    from parbic.studies.track import TrackedMode as TrackedMode
    from parbic.studies.track import track as track
    from parbic.studies.variation import Variation as Variation
    from parbic.studies.variation import variation as variation
    from parbic.studies.verify import Verification as Verification
    from parbic.studies.verify import verify as verify
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'parbic' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"parbic.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
