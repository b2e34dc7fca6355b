"""parbic design CASE --omega W --out DIR"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from parbic.cli import options
from parbic.cli.commands.verify import verification_document
from parbic.cli.documents import mode_document
from parbic.cli.job import Job
from parbic.cli.targets.run import run_targets
from parbic.cli.text import to_text
from parbic.cli.values import parse_count, parse_names, parse_path, parse_point, parse_range, parse_real
from parbic.files import design_folder
from parbic.files.atomic import write_whole
from parbic.files.tables.design import summary
from parbic.inverse.design import ATTEMPTS, design
from parbic.inverse.outcome import Design
from parbic.inverse.request import Algorithm, MirrorChoice
from parbic.inverse.state import DesignState
from parbic.inverse.tuning.state import TuningState
from parbic.results.quantities import usual


@click.command()
@click.option(
    "--out",
    "folder",
    type=parse_path,
    metavar="DIR",
    required=True,
    help="The folder for the designed case, its history, its figure and the checkpoints.",
)
@click.option(
    "--pattern", metavar="LAYER", help="Etch grooves, or a slab's holes, through this layer, and write a mask."
)
@click.option(
    "--fill",
    metavar="NAME",
    help="With --pattern, what fills the grooves: a layer's name, or host. Default: what lies on the etched layer.",
)
@click.option(
    "--wall-angle",
    type=parse_real,
    metavar="DEG",
    help="With --pattern, the slope of the walls: 90 is upright. The mask is then drawn at half height.",
)
@click.option("--depth", type=parse_real, metavar="D", help="With --pattern, etch only this deep into the layer.")
@click.option(
    "--period",
    type=parse_range,
    metavar="LO:HI",
    help="With --pattern, let the period change between these two lengths, like 0.6:0.95.",
)
@options.grid
@click.option("--vary", type=parse_names, metavar="A,B", help="Change only these parameters, within their bounds.")
@click.option("--q", type=parse_real, metavar="Q", help="Ask for a resonance with this Q, in place of a BIC.")
@click.option("--merged", is_flag=True, help="Ask for a BIC whose Q stays high over a wide range of angles.")
@options.near()
@options.beta(help="The β that the BIC must have, in radians per period, and its lateral wavenumber times the period.")
@click.option(
    "--angle",
    type=parse_real,
    metavar="DEG",
    help="In place of --beta, the angle of the plane wave that meets the BIC from above, in degrees from the normal.",
)
@options.azimuth()
@options.lateral()
@click.option(
    "--min-feature",
    type=parse_real,
    metavar="D",
    help="The thinnest wall, narrowest gap and smallest hole, as a length. Default: 0.02 periods; none for --vary.",
)
@click.option(
    "--region",
    type=parse_point,
    metavar="WIDTH,HEIGHT",
    help="The box that the material stays in, as two lengths. "
    "Default: about a period, and three high for a rigid shape.",
)
@click.option(
    "--symmetry",
    type=options.choice(MirrorChoice),
    default="auto",
    help="The mirrors to keep: x1 is x₁ → −x₁, and auto keeps those of the start.",
)
@click.option(
    "--algorithm",
    type=options.choice(Algorithm),
    default="polished",
    help="With paper, the level set runs alone, without the polish that follows it.",
)
@click.option(
    "--attempts",
    type=parse_count,
    metavar="N",
    default=str(ATTEMPTS),
    help="The most starting modes to try, where --near names none.",
)
@click.option(
    "--etch",
    type=parse_real,
    metavar="DEPTH",
    multiple=True,
    help="Report what happens if every wall moves in or out by this length. Repeat it for more.",
)
@click.option(
    "--targets",
    type=parse_path,
    metavar="FILE.csv",
    help="Design for each row of this table, whose headings are options. Each gets a folder in DIR.",
)
@click.option("--resume", is_flag=True, help="Carry on from the checkpoints in DIR.")
@options.together(options.case, options.frequency, options.settings, options.json, options.force)
@click.pass_obj
def command(job: Job, /, folder: Path, targets: Path | None, resume: bool, **request: Any) -> None:
    """Change the cell until the row has a BIC at this frequency, then verify it.

    With neither --pattern nor --vary, the scatterers' one material takes a free shape.

    Every length is in the case's unit of length, as its period is. In a case in micrometres, --min-feature 0.08
    means 80 nm.

    A design that falls short says so, keeps its best shape, and exits with 1.

    A mask for a wafer, at 1.55 µm and 10°:

    \b
    parbic design examples/silicon_wafer.toml --pattern device \\
        --wavelength 1.55 --angle 10 --min-feature 0.08 \\
        --period 0.6:0.95 --out mask

    The width and the height of a bar:

    \b
    parbic design examples/tall_bars.toml --vary width,height \\
        --omega 5 --beta 0.6 --out bars

    A free shape:

    \b
    parbic design examples/discs.toml --omega 4 --out bic4
    """
    if targets is not None:
        run_targets(job, targets, folder, resume, request, _one_target)
        return
    result = _designed(job, folder, resume, request)
    try:
        written = job.team.on_root(lambda: design_folder.write_design(folder, result))
    except OSError:
        # A full disk must not cost the printed numbers too.
        job.show(_document(result) | {"files": []}, summary(result, []))
        raise
    document = _document(result) | {"files": [str(path) for path in written]}
    job.show(document, summary(result, written), result.shortfall)


def _one_target(job: Job, folder: Path, resume: bool, request: dict[str, Any]) -> dict[str, Any]:
    result = _designed(job, folder, resume, request)
    written = job.team.on_root(lambda: design_folder.write_design(folder, result))
    report = to_text(summary(result, [])) + "\n"
    job.team.on_root(lambda: write_whole(folder / "report.txt", report.encode(), force=True))
    return _document(result) | {"files": [str(path) for path in written], "shortfall": result.shortfall}


def _designed(job: Job, folder: Path, resume: bool, request: dict[str, Any]) -> Design:
    request = request | job.frequency.as_value() | {"vary": request["vary"] or ()}

    def prepare() -> list[DesignState | TuningState]:
        for path in design_folder.results_in(folder):
            job.refuse_input(path)
        return job.claims.enter_context(design_folder.opened(folder, resume=resume, force=job.force))

    states = job.team.on_root(prepare)
    return design(job.grating, checkpoint=_checkpoints(job, folder), resume=states, **request, **job.start())


def _checkpoints(job: Job, folder: Path) -> Callable[[DesignState | TuningState], None]:
    """The rank that leads an attempt saves its checkpoints, if its host has the root's folder."""
    holder = job.team.on_root(lambda: design_folder.holder(folder))
    shared = job.team.gather(lambda: design_folder.holder(folder) == holder)
    if not all(shared):
        job.reporter.warn(
            f"{shared.count(False)} of the {len(shared)} ranks do not see the same {folder} as rank 0. The results are "
            "written on rank 0's host. An attempt that those ranks lead has no checkpoint, so --resume starts it anew."
        )
    return partial(design_folder.write_checkpoint, folder) if shared[job.team.rank] else lambda _: None


def _document(result: Design) -> dict[str, Any]:
    credited = {"sources": result.grating.sources} if result.grating.sources else {}
    cycles = usual(result.grating)
    return credited | {
        "omega": result.omega,
        cycles.quantity: cycles.from_omega(result.grating, result.omega),
        "beta": complex(result.beta),
        "beta_lateral": result.beta_lateral,
        **{name: result.mode and getattr(result.mode, name) for name in ("angle", "azimuth", "linewidth")},
        "radiation": result.radiation,
        "iterations": result.iterations,
        "kind": result.mode and result.mode.kind,
        "error": result.mode and result.mode.error,
        "attempt": result.attempt,
        "period": result.period,
        "fill": result.fill,
        "wall_angle": result.brief.wall_angle if result.brief.pattern else None,
        "handle_q": result.handle_q and asdict(result.handle_q),
        "outlook": result.outlook and asdict(result.outlook),
        "parameters": result.parameters,
        "quality_factor": result.quality_factor,
        "resonance": result.resonance and mode_document(result.resonance),
        "on_grid": result.on_grid and mode_document(result.on_grid) | {"grid": result.brief.grid},
        "power_law": result.power_law and asdict(result.power_law),
        **{name: getattr(result, name) for name in ("cell", "finer_q", "protection", "excited_by")},
        "features": asdict(result.features),
        "verification": result.verification and verification_document(result.verification),
        "with_loss": result.with_loss and mode_document(result.with_loss),
        "etching": [
            {"depth": etched.depth, "failure": etched.failure}
            | {name: (mode := getattr(etched, name)) and mode_document(mode) for name in ("at_design", "best")}
            for etched in result.etching
        ],
    }
