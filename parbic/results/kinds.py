"""The kinds of result. A stored file names its kind, and only this table turns that name into code.

The kind also names the modules that present it: `parbic.files.tables.KIND` and `parbic.plots.KIND`.
"""

from importlib import import_module

KINDS = {
    "design_state": "parbic.inverse.state.DesignState",
    "tuning_state": "parbic.inverse.tuning.state.TuningState",
    "track": "parbic.studies.track.Track",
    "scan": "parbic.studies.scan.Scan",
    "design": "parbic.inverse.outcome.Design",
    "converge": "parbic.studies.converge.Convergence",
    "modes": "parbic.studies.modes.Modes",
    "bands": "parbic.studies.bands.Bands",
    "bics": "parbic.studies.bics.Bics",
    "sensitivity": "parbic.studies.sensitivity.Sensitivity",
    "variation": "parbic.studies.variation.Variation",
    "verify": "parbic.studies.verify.Verification",
    "spectrum": "parbic.studies.spectrum.Spectrum",
    "array": "parbic.studies.array.FiniteArray",
    "finite_modes": "parbic.studies.finite.modes.FiniteModes",
    "beam": "parbic.studies.finite.beam.BeamSpectrum",
}


def kind_of(result: object) -> str:
    name = f"{type(result).__module__}.{type(result).__qualname__}"
    for kind, registered in KINDS.items():
        if registered == name:
            return kind
    raise TypeError(f"{name} is not listed in parbic.results.kinds.KINDS.")


def class_of(kind: str) -> type:
    module, _, name = KINDS[kind].rpartition(".")
    found: type = getattr(import_module(module), name)
    return found
