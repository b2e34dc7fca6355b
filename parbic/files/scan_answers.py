"""The answers of a scan as plain data, for its checkpoint. The types of their fields decide the form."""

from __future__ import annotations

import dataclasses
from typing import Any, get_args

import numpy as np

from parbic.files.store_types import SHARED_FIELDS, form_of, stored_fields, without_none
from parbic.studies.parts.scan_request import ScanRequest
from parbic.tracking.plane.tasks import Answer


def plain(value: Any) -> Any:
    """Without the grating and the settings, which the question has."""
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "entries": value}
    if isinstance(value, tuple):
        return [plain(each) for each in value]
    if dataclasses.is_dataclass(value):
        record: type = type(value)
        names = [field.name for field, _ in stored_fields(record) if field.name not in SHARED_FIELDS]
        return {name: plain(getattr(value, name)) for name in names}
    return value


def answer_from(data: Any, request: ScanRequest) -> Answer:
    return _rebuilt(Answer, data, request)


def _rebuilt(hint: Any, data: Any, request: ScanRequest) -> Any:
    if data is None:
        return None
    hint = without_none(hint)
    form = form_of(hint)
    if form == "array":
        return data["entries"].reshape(data["shape"])
    if form == "tuple":
        return tuple(_rebuilt(get_args(hint)[0], each, request) for each in data)
    if form != "record":
        # An order of a lattice is the only scalar that is a list.
        return tuple(data) if isinstance(data, list) else data
    hints = {field.name: field_hint for field, field_hint in stored_fields(hint)}
    shared = {name: getattr(request, name) for name in SHARED_FIELDS if name in hints}
    return hint(**shared, **{name: _rebuilt(hints[name], each, request) for name, each in data.items()})
