"""The samples of a spectrum as plain data, for its checkpoint. Their waves are made again when they are read."""

from __future__ import annotations

import dataclasses
import hashlib
from typing import Any

import numpy as np

from parbic.files.case import dumps, without_remarks
from parbic.studies.lit.tasks import Kept, SpectrumRequest

SPECTRUM_FORMAT = "parbic spectrum 1"


def spectrum_question(request: SpectrumRequest) -> dict[str, Any]:
    def digest(values: Any) -> str:
        return hashlib.sha256(np.array(values, dtype="<f8").tobytes()).hexdigest()

    incidence = request.incidence
    return {
        "format": SPECTRUM_FORMAT,
        "structure": without_remarks(dumps(request.grating)),
        "settings": dataclasses.asdict(request.settings),
        "frequencies": digest(request.omegas),
        "angles": digest(request.angles),
        "wave": [incidence.side, incidence.azimuth, *map(complex, incidence.amplitudes or ())],
        "varied parameter": request.parameter and [request.parameter, digest(request.values)],
        "points": digest(request.points),
    }


def plain_sample(kept: Kept) -> dict[str, Any]:
    """An array goes with its shape, and says whether it is real."""
    return {
        name: {"values": value, "shape": value.shape, "real": np.isrealobj(value)}
        if isinstance(value, np.ndarray)
        else value
        for name, value in kept.items()
    }


def sample_from(record: dict[str, Any]) -> Kept:
    def array(values: Any, shape: list[int], real: bool) -> Any:
        return (values.real if real else values).reshape(shape)

    return {name: array(**value) if isinstance(value, dict) else value for name, value in record.items()}
