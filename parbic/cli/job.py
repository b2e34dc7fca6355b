"""One run of a command: what the shared options ask for, and where the result goes."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from parbic.cli.frequency import Frequency
from parbic.cli.progress import Reporter
from parbic.cli.text import to_json, to_text
from parbic.errors import ConvergenceError, InputError
from parbic.files.atomic import check_target
from parbic.files.case import load
from parbic.files.claim import claim
from parbic.files.save import FIGURE_SUFFIXES, RESULT_SUFFIXES, TABLE_SUFFIXES, write
from parbic.files.tables.table import Table, table_of
from parbic.parallel.team import Team
from parbic.reading.text import read_text
from parbic.reading.values import about
from parbic.results.result import Result
from parbic.settings import Options
from parbic.structure.row.grating import Grating

OUTPUTS = {"out": RESULT_SUFFIXES, "csv": TABLE_SUFFIXES, "plot": FIGURE_SUFFIXES}


class Shortfall(ConvergenceError):
    """Every rank raises this once a result that fell short has been delivered."""


def _files_named_in(case: Path) -> list[Path]:
    """The value of every key in its text that ends in `file`."""
    names = re.findall(r"""(?i)file\W*=\s*["'“‘](.+?)["'”’]""", read_text(case))
    return [case.parent / os.path.expanduser(name.strip().replace("\\", "/")) for name in names]


@dataclass
class Job:
    """What every command is handed.

    options: the values of the shared options, which `parbic.cli.options` declares, by name.
    claims: the root's claims on the files that this run writes. They are given up when the command ends.
    left_out: the names of the shared options that the user did not give.
    """

    team: Team
    reporter: Reporter
    options: dict[str, Any] = field(default_factory=dict)
    claims: ExitStack = field(default_factory=ExitStack)
    left_out: set[str] = field(default_factory=set)

    @cached_property
    def grating(self) -> Grating:
        """One rank reads the case, so that all work on the same structure and a warning is given once."""
        return self.team.on_root(self._load)

    def _load(self) -> Grating:
        grating = load(self.options["case"])
        changes = self.options["set"]
        with about("--set"):
            grating.template.known([name for name, _ in changes])
            return grating.with_parameters(dict(changes)) if changes else grating

    @property
    def frequency(self) -> Frequency:
        return Frequency(self.grating, *(self.options[name] for name in ("omega", "frequency", "wavelength")))

    @property
    def force(self) -> bool:
        return self.options["force"]

    def fixed_frequency(self) -> dict[str, Any]:
        """The one frequency of a study in β. On a slab the frequency is the unknown, and none need be given."""
        return {} if self.grating.lattice and not self.frequency.given else dict(self.frequency.as_value())

    def start(self) -> dict[str, Any]:
        """Reserve --out, --csv and --plot before anything is computed, and give the keywords that every study takes."""
        self.team.on_root(self._reserve_outputs)
        self.reporter.keep_reporting()
        settings = {name: self.options[name] for name in Options.__annotations__}
        if "tolerance" in self.left_out:
            # Rows and slabs have defaults of their own.
            del settings["tolerance"]
        return settings | {"comm": self.team, "progress": self.reporter}

    def reserve(self, path: Path, suffixes: Collection[str] = (), *, replace: bool = False) -> None:
        """Refuse a file that this run may not write, and else keep other runs from it. Call it on the root."""
        self.refuse_input(path)
        check_target(path, True, suffixes)
        self.claims.enter_context(claim(path))
        # Only now is it sure that no other run is about to make the file.
        check_target(path, replace or self.force)

    def refuse_input(self, path: Path) -> None:
        """Not even --force lets an output replace the file that the command reads, or an outline that it names."""
        source = self.options.get("case") or self.options["stored"]
        is_case = "case" in self.options and source.is_file()
        inputs = [source, *_files_named_in(source)] if is_case else [source]
        if os.path.exists(path) and any(os.path.exists(each) and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is an input of this command. Choose another name.")

    def show(self, document: Mapping[str, Any], table: Table, shortfall: str | None = None) -> None:
        """Print once. A `shortfall` says how the computation fell short, and ends the command with status 1."""
        self.team.on_root(lambda: self._print(document, table, shortfall))
        if shortfall:
            raise Shortfall(shortfall)

    def deliver(self, result: Result, document: Mapping[str, Any], shortfall: str | None = None) -> None:
        """Write the files and print. A result that fell short is delivered too, and then the status is 1."""
        credited = {"sources": result.grating.sources} if result.grating.sources else {}

        def write_and_print() -> None:
            # A closed pipe must not cost the files, nor a full disk the printed numbers or another disk's file.
            # The stack runs every step, the last one first, whichever of them fail.
            with ExitStack() as steps:
                steps.callback(lambda: self._print({**document, **credited}, table_of(result), shortfall))
                for path in filter(None, map(self.options.get, reversed(OUTPUTS))):
                    steps.callback(write, result, path, self.force)

        self.team.on_root(write_and_print)
        if shortfall:
            raise Shortfall(shortfall)

    def _print(self, document: Mapping[str, Any], table: Table, shortfall: str | None) -> None:
        self.reporter.close()
        if not self.options["json"]:
            print(to_text(table), flush=True)
            return
        warned = {"warnings": self.reporter.warned} if self.reporter.warned else {}
        print(to_json({**document, **warned, "shortfall": shortfall or None}), flush=True)

    def _reserve_outputs(self) -> None:
        for name, suffixes in OUTPUTS.items():
            if (path := self.options.get(name)) is not None:
                with about(f"--{name}"):
                    self.reserve(path, suffixes)
