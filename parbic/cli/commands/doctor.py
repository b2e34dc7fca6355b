"""parbic doctor"""

from __future__ import annotations

from dataclasses import asdict

import click

from parbic.cli import options
from parbic.cli.job import Job
from parbic.files.tables.table import Column, Table
from parbic.studies.doctor import doctor


@click.command()
@options.json
@click.pass_obj
def command(job: Job) -> None:
    """Report MPI, BLAS, PETSc and SLEPc, with the cure for what is missing or mismatched.

    The exit status is 1 for a fault that would stop a run. A missing PETSc is none: all else works without it.
    """
    diagnosis = doctor(comm=job.team)
    findings = diagnosis.findings
    table = Table(
        [
            Column("part", [finding.name for finding in findings]),
            Column("state", [finding.state for finding in findings]),
            Column("found", [finding.detail for finding in findings]),
        ],
        notes=list(dict.fromkeys(finding.cure for finding in findings if finding.cure)),
    )
    faults = " ".join(f"{finding.detail}." for finding in findings if finding.state == "fault")
    job.show({**asdict(diagnosis), "healthy": diagnosis.healthy}, table, faults or None)
