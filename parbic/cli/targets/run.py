"""Deal the rows of a table to the ranks, keep what became of each, and pass over those that are finished."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from parbic.cli.job import Job
from parbic.cli.progress import Reporter
from parbic.cli.targets.requests import SET, Target, options_of, read_targets, value_of
from parbic.cli.text import to_json
from parbic.errors import InputError, ParbicWarning
from parbic.files import design_folder
from parbic.files.atomic import write_whole
from parbic.files.case import dumps, without_remarks
from parbic.files.claim import claim, lock_of
from parbic.files.tables.table import to_csv
from parbic.files.tables.targets import Outcome, targets_table
from parbic.parallel.team import Team
from parbic.results.failures import FAILURES, explain
from parbic.results.result import counter
from parbic.settings import Options

TABLE = "targets.csv"
# In each folder: the request, and once it is finished the design's JSON document.
RECORD = "target.json"

# Designs into a folder, given (job, folder, whether to resume, the command's own options), and returns its document.
Designer = Callable[[Job, Path, bool, dict[str, Any]], dict[str, Any]]


def run_targets(job: Job, path: Path, folder: Path, resume: bool, request: dict[str, Any], designer: Designer) -> None:
    """What a row leaves out comes from the command line."""
    options = options_of(click.get_current_context().command)
    parameters = job.grating.parameters
    targets = job.team.on_root(lambda: read_targets(path, options, parameters))
    job.team.on_root(lambda: _claim_folder(job, folder, path))
    _require_shared(job.team, folder)
    job.reporter.keep_reporting()
    batch = _Batch(job, request, options, path.parent, folder, designer, afresh=job.force and not resume)
    outcomes = [Outcome(target.name, target.cells, "waiting") for target in targets]
    count = counter(job.reporter, "Targets", len(targets))

    def keep(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        write_whole(folder / TABLE, to_csv(targets_table(outcomes)), force=True)
        count()

    job.reporter("Targets", 0, len(targets))
    outcomes = job.team.deal(batch.outcome, targets, "targets", keep)
    _show(job, outcomes, folder / TABLE)


def _claim_folder(job: Job, folder: Path, source: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made into a folder: {error.strerror}. Choose another.") from error
    table = folder / TABLE
    if table.exists() and table.samefile(source):
        raise InputError(f"{table} is an input of this command, and would hold its results. Choose another folder.")
    job.claims.enter_context(claim(table))
    if table.exists() and not job.force and not table.read_bytes().startswith(b"name,status,"):
        raise InputError(f"{table} exists, and is no table of results. Replace it with --force, or move it.")


def _require_shared(team: Team, folder: Path) -> None:
    def holder() -> bytes | None:
        with suppress(OSError):
            return lock_of(folder / TABLE).read_bytes()
        return None

    seen = team.gather(holder)
    if any(each != seen[0] for each in seen):
        raise InputError(f"Not every rank sees the same {folder}, and each writes there. Choose a shared file system.")


def _show(job: Job, outcomes: list[Outcome], written: Path) -> None:
    table = targets_table(outcomes)
    missed = sum(outcome.status != "succeeded" for outcome in outcomes)
    shortfall = f"{missed} of the {len(outcomes)} targets were not met. {written} says why." if missed else None
    document = {"targets": [vars(outcome) for outcome in outcomes], "files": [str(written)]}
    job.show(document, replace(table, notes=[*table.notes, f"Wrote {written}."]), shortfall)


@dataclass(frozen=True)
class _Batch:
    """`whole` is the run of the command, and `own` holds the values that it has for the options that are not shared."""

    whole: Job
    own: Mapping[str, Any]
    options: Mapping[str, click.Parameter]
    source: Path
    folder: Path
    designer: Designer
    afresh: bool

    def outcome(self, target: Target, team: Team) -> Outcome:
        reporter = Reporter(speaks=False, bar=False)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", ParbicWarning)
                warnings.showwarning = lambda message, *_, **__: reporter.warn(str(message))
                document = self._document(target, team, reporter)
        except (*FAILURES, OSError) as error:
            status = "refused" if isinstance(error, InputError) else "failed"
            return Outcome(target.name, target.cells, status, f"line {target.line}: {explain(error)}")
        status = "fell short" if document["shortfall"] else "succeeded"
        return Outcome(target.name, target.cells, status, document["shortfall"], document)

    def _document(self, target: Target, team: Team, reporter: Reporter) -> dict[str, Any]:
        job, request = self._job(target, team, reporter)
        folder = self.folder / target.name
        asked = _question(job, request)
        record = team.on_root(lambda: self._record(job, folder, asked))
        if record and record["design"]:
            return record["design"]
        job.options["force"] |= record is not None
        with job.claims:
            document = self.designer(job, folder, record is not None, request)
            finished = {"request": asked, "design": document | {"warnings": reporter.warned}}
            text = team.on_root(lambda: _write_record(folder, finished))
        return json.loads(text)["design"]

    def _job(self, target: Target, team: Team, reporter: Reporter) -> tuple[Job, dict[str, Any]]:
        """The run of one row, and the values of the command's own options for it."""
        if target.fault:
            raise InputError(target.fault)
        cells = {key: text for key, text in target.cells.items() if not key.startswith(SET)}
        shared = dict(self.whole.options)
        shared["set"] = tuple((dict(shared["set"]) | target.changes).items())
        if "case" in cells:
            shared["case"] = self.source / Path(cells.pop("case").replace("\\", "/")).expanduser()
        job = Job(team, reporter, shared, left_out=self.whole.left_out - cells.keys())
        own = dict(self.own)
        # A row's frequency or direction replaces that of the command line, in whichever quantity either is.
        for values, rivals in ((shared, ("omega", "wavelength", "frequency")), (own, ("beta", "angle"))):
            if cells.keys() & rivals:
                values.update(dict.fromkeys(rivals))
        for key, text in cells.items():
            option = self.options[key]
            (own if option.expose_value else shared)[option.name or key] = value_of(key, text, option, job.grating.unit)
        return job, own

    def _record(self, job: Job, folder: Path, asked: dict[str, str]) -> dict[str, Any] | None:
        """What an earlier run left of this request. That of another request gives way, unless it succeeded."""
        path = folder / RECORD
        record = None
        with suppress(OSError, ValueError):
            record = json.loads(path.read_bytes())
        if isinstance(record, dict) and record.get("request") == asked and not self.afresh:
            return record
        is_spent = isinstance(record, dict) and not (record.get("design") and record["design"]["shortfall"] is None)
        if design_folder.files_in(folder) and not (is_spent or self.whole.force):
            raise InputError(
                f"{folder} holds the design of another request. Give the row another name, or replace the designs "
                "that differ with --resume --force."
            )
        for own in design_folder.results_in(folder):
            job.refuse_input(own)
        for stale in design_folder.files_in(folder):
            stale.unlink()
        folder.mkdir(exist_ok=True)
        _write_record(folder, {"request": asked, "design": None})
        return None


def _question(job: Job, request: Mapping[str, Any]) -> dict[str, str]:
    """All that decides a design, as text. What is not given is left out, so that a new option changes nothing."""
    given = {**request, **job.frequency.as_value(), **{name: job.options[name] for name in Options.__annotations__}}
    texts = {name: repr(value) for name, value in given.items() if value not in (None, ())}
    return texts | {"case": without_remarks(dumps(job.grating))}


def _write_record(folder: Path, record: dict[str, Any]) -> str:
    text = to_json(record)
    write_whole(folder / RECORD, text.encode(), force=True)
    return text
