"""The kinds of result. A stored file names its kind, and only this table turns that name into code.

The kind also names the modules that present it: `parbic.files.tables.KIND` and `parbic.plots.KIND`.
"""

from importlib import import_module

KINDS = {
    "design_state": "parbic.inverse.state.DesignState",
    "design": "parbic.inverse.outcome.Design",
    "converge": "parbic.analysis.converge.Convergence",
    "modes": "parbic.analysis.modes.Modes",
    "bands": "parbic.analysis.bands.Bands",
    "bics": "parbic.analysis.bics.Bics",
    "sensitivity": "parbic.analysis.sensitivity.Sensitivity",
    "verify": "parbic.analysis.verify.Verification",
    "spectrum": "parbic.analysis.spectrum.Spectrum",
    "array": "parbic.analysis.array.FiniteArray",
}


def kind_of(result: object) -> str:
    name = f"{type(result).__module__}.{type(result).__qualname__}"
    for kind, registered in KINDS.items():
        if registered == name:
            return kind
    raise TypeError(f"{name} is not listed in parbic.analysis.kinds.KINDS.")


def class_of(kind: str) -> type:
    module, _, name = KINDS[kind].rpartition(".")
    found: type = getattr(import_module(module), name)
    return found
