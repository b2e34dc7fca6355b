"""The finished samples of a sweep, in a file that only grows.

Each line is a CRC-32 and a JSON document. The first holds the question, and each other one a sample. A line counts
only if it is whole, so a kill at any moment loses no more than the line being written.
"""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import json
import os
import time
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from parbic import __version__
from parbic.errors import InputError
from parbic.files.atomic import check_target, write_whole
from parbic.files.case import dumps, without_remarks
from parbic.files.claim import claim
from parbic.files.scan_answers import answer_from, plain
from parbic.files.spectrum_samples import SPECTRUM_FORMAT, plain_sample, sample_from, spectrum_question
from parbic.results.open_channels import OpenChannel
from parbic.studies.bands import BandsRequest
from parbic.studies.lit.tasks import Kept, SpectrumRequest
from parbic.studies.parts.scan_request import ScanRequest
from parbic.studies.scatter.probing import Failure, Probe
from parbic.studies.scatter.sampling import Outcome
from parbic.studies.variation import VariationRequest
from parbic.tracking.line import ALONG_ROW, Line
from parbic.tracking.plane.tasks import Answer
from parbic.tracking.survey import Sample, SampledMode, Signature
from parbic.waves.bloch import HOST_ONLY

FORMAT = "parbic sweep 1"
SCAN_FORMAT = "parbic scan 1"
VARIATION_FORMAT = "parbic variation 1"
# Each line reaches the operating system at once, which is enough to survive a kill. To survive the loss of the machine
# it must reach the disk, which is slow, and is done at most this often in seconds.
SYNC_INTERVAL = 5.0


class Checkpoint:
    """A file from which `bands`, `scan`, `spectrum` or `variation` resumes.

    It is made if missing, and refused if it is another's.

    Args:
        path: the file.

    Example:
        >>> discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
        >>> len(parbic.bands(discs, [1.0, 2.0], checkpoint=parbic.Checkpoint("sweep.part")))
        2
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._file: BinaryIO | None = None
        self._synced = time.monotonic()
        self._claim = ExitStack()
        self._place_key = "omega"
        self._unwritten: dict[str, Any] | None = None

    def open(self, sweep: BandsRequest) -> list[Sample]:
        self._place_key = "distance" if sweep.at_wavevectors else "omega"
        return [_sample(record, self._place_key) for record in self._records(_question(sweep))]

    def add(self, sample: Sample) -> None:
        self._append(_record(sample, self._place_key))

    def open_scan(self, request: ScanRequest) -> dict[str, Answer]:
        records = self._records(_scan_question(request))
        return {record["task"]: answer_from(record["answer"], request) for record in records}

    def add_answer(self, key: str, answer: Answer) -> None:
        self._append({"task": key, "answer": plain(answer)})

    def open_variation(self, request: VariationRequest) -> dict[str, Outcome]:
        records = self._records(_variation_question(request))
        return {
            each["task"]: Probe(**each["mode"]) if "mode" in each else Failure(**each["failure"]) for each in records
        }

    def add_outcome(self, name: str, outcome: Outcome) -> None:
        self._append({"task": name, "mode" if isinstance(outcome, Probe) else "failure": outcome})

    def open_spectrum(self, request: SpectrumRequest) -> dict[str, list[Kept]]:
        """A new file waits for its first sample, so that a request which fails at once leaves none."""
        question = spectrum_question(request)
        self._unwritten = None if os.path.lexists(self.path) else question
        if self._unwritten:
            check_target(self.path, force=True)
            return {}
        return {each["task"]: list(map(sample_from, each["samples"])) for each in self._records(question)}

    def add_samples(self, key: str, samples: list[Kept]) -> None:
        if self._unwritten:
            self._records(self._unwritten)
            self._unwritten = None
        self._append({"task": key, "samples": list(map(plain_sample, samples))})

    def _records(self, question: dict[str, Any]) -> list[Any]:
        check_target(self.path, force=True)
        self._claim.enter_context(claim(self.path))
        if not os.path.lexists(self.path):
            write_whole(self.path, _line(question | {"version of parbic": __version__}))
        try:
            self._file = file = self.path.open("r+b")
        except OSError as error:
            raise InputError(f"{self.path} cannot be opened: {error.strerror}.") from error
        self._compare(_parsed(file.readline()), question)
        records = []
        end = file.tell()
        for line in file:
            if (record := _parsed(line)) is not None:
                records.append(record)
            end += len(line) * line.endswith(b"\n")
        file.seek(end)
        file.truncate()
        return records

    def _append(self, record: dict[str, Any]) -> None:
        assert self._file is not None
        try:
            self._file.write(_line(record))
            self._file.flush()
            if time.monotonic() - self._synced > SYNC_INTERVAL:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from error

    def close(self) -> None:
        file = self._file
        self._file = None
        # Every record was flushed as it came, so only a write that has already been reported can fail here.
        if file is not None:
            with suppress(OSError):
                file.close()
        self._claim.close()

    def _compare(self, stored: Any, question: dict[str, Any]) -> None:
        kinds = {SCAN_FORMAT: "scan", SPECTRUM_FORMAT: "spectrum", VARIATION_FORMAT: "variation"}
        kind = kinds.get(question["format"], "sweep")
        if not isinstance(stored, dict) or stored.get("format") != question["format"]:
            raise InputError(f"{self.path} is not a checkpoint of a {kind}, or is damaged. Remove it to start again.")
        if changed := [name for name, value in question.items() if stored.get(name) != value]:
            raise InputError(
                f"{self.path} belongs to a {kind} that differs in its {' and '.join(changed)}. "
                f"Repeat that {kind} exactly, or remove the file to start again."
            )


def _question(sweep: BandsRequest) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "structure": without_remarks(dumps(sweep.grating)),
        "settings": dataclasses.asdict(sweep.settings),
        "frequencies": hashlib.sha256(np.array(sweep.omega, dtype="<f8").tobytes()).hexdigest(),
        "max_imag": sweep.max_imag,
        # A file without this entry holds a sweep along the row.
        "direction": None if sweep.line == ALONG_ROW else dataclasses.asdict(sweep.line),
        "path": sweep.route and [[stop.beta, stop.beta_lateral] for stop in sweep.route.stops],
    }


def _scan_question(request: ScanRequest) -> dict[str, Any]:
    return {
        "format": SCAN_FORMAT,
        "structure": without_remarks(dumps(request.grating)),
        "settings": dataclasses.asdict(request.settings),
        "parameters": list(request.parameters),
        "samples": [list(axis) for axis in request.axes],
        "wavevector": [request.direction.fixed.along.real, request.direction.fixed.lateral],
        "angles": [request.direction.angle, request.direction.azimuth],
        "guess": complex(request.near),
        "choice to solve all": request.solve_all,
    }


def _variation_question(request: VariationRequest) -> dict[str, Any]:
    return {
        "format": VARIATION_FORMAT,
        "structure": without_remarks(dumps(request.grating)),
        "settings": dataclasses.asdict(request.settings),
        "errors": [[flaw.label, flaw.sigma] for flaw in request.flaws],
        "wavevector": [request.direction.fixed.along.real, request.direction.fixed.lateral],
        "angles": [request.direction.angle, request.direction.azimuth],
        "guess": complex(request.near),
        "seed": request.seed,
    }


def _line(value: Any) -> bytes:
    text = json.dumps(value, default=_encoded, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _parsed(line: bytes) -> Any:
    """None if the line is cut short or damaged."""
    text = line[9:-1]
    return json.loads(text, object_hook=_decoded) if line == b"%08x %s\n" % (zlib.crc32(text), text) and text else None


def _encoded(value: Any) -> Any:
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, np.ndarray):
        return {"array": base64.b64encode(value.astype("<c16").tobytes()).decode()}
    return value.item() if isinstance(value, np.generic) else vars(value)


def _decoded(entries: dict[str, Any]) -> Any:
    if "complex" in entries:
        return complex(*entries["complex"])
    return np.frombuffer(base64.b64decode(entries["array"]), "<c16").copy() if "array" in entries else entries


def _record(sample: Sample, place_key: str) -> dict[str, Any]:
    return {place_key: sample.place, "sightings": sample.modes, "complete": sample.complete, "failure": sample.failure}


def _signature(
    indices: Iterable[complex] = HOST_ONLY,
    line: dict[str, float] | None = None,
    orders: Iterable[int] | None = None,
    **others: Any,
) -> Signature:
    numbers = None if orders is None else tuple(orders)
    return Signature(**others, indices=tuple(indices), line=Line(**line or {}), orders=numbers)


def _channel(order: int | list[int], **others: Any) -> OpenChannel:
    return OpenChannel(**others, order=order if isinstance(order, int) else (order[0], order[1]))


def _facts(open_channels: Iterable[dict[str, Any]] | None = None, **others: Any) -> dict[str, Any]:
    channels = None if open_channels is None else tuple(_channel(**each) for each in open_channels)
    tuples = {name: tuple(value) for name, value in others.items() if isinstance(value, list)}
    return others | tuples | {"open_channels": channels}


def _sample(record: dict[str, Any], place_key: str) -> Sample:
    modes = tuple(
        SampledMode(
            _facts(**each["facts"]),
            tuple(_signature(**signature) for signature in each["signatures"]),
            each["velocity"],
        )
        for each in record["sightings"]
    )
    return Sample(record[place_key], modes, record["complete"])
