"""Faults that programs of this kind are prone to. Most are tested beside the code that could commit them."""

import re
from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic.inverse.request import DesignRequest
from parbic.inverse.stages import topology
from parbic.inverse.stages.starts import starts
from parbic.linalg.petsc import load_petsc
from parbic.parallel.team import Team
from tests import ranks
from tests.reference import DISCS

ELSEWHERE = {
    "lattice sums fail at β = 0, 1e-9, π or an anomaly": "waves/test_lattice.py::test_green_identity",
    "a shift by half a cell flips a sign": "studies/test_modes.py::test_shifting_the_contents_changes_nothing",
    "a formula holds for circles only": "solvers/row/bem/test_scattering_matrix.py::test_energy_and_reciprocity",
    "the reader cannot open what the writer wrote": "files/test_stored.py::test_every_kind_has_a_stored_file",
    "results depend on the unit": "studies/test_modes.py::test_units_change_nothing_at_40_khz_in_water",
    "power is lost at grazing incidence": "studies/test_spectrum.py::test_grazing_incidence",
    "NaN at an anomaly": "studies/test_spectrum.py::test_an_anomaly_gives_the_limit_from_both_sides",
    "a higher order is worse": "studies/test_modes.py::test_order_100_stays_converged",
    "eigenvalues are invented": "eigen/test_solvers.py::test_an_empty_region_gives_an_empty_list",
    "eigenvalues are lost": "eigen/test_solvers.py::test_eigenvalues_beside_the_contour_are_neither_lost_nor_invented",
    "a BIC falls between samples": "studies/test_bands.py::test_a_bic_between_the_samples_is_found",
    "every process is rank 0": "parallel/test_guard.py::test_a_launcher_from_another_mpi_stops_with_the_cure",
    "one rank's error hangs the job": "parallel/test_team.py::test_an_error_on_one_rank_is_raised_on_all",
    "PETSc is missing": "linalg/test_dense.py::test_asking_for_a_missing_petsc_gives_the_cure",
}


@pytest.mark.parametrize("fault", ELSEWHERE)
def test_a_fault_keeps_its_test(fault):
    file, name = ELSEWHERE[fault].split("::")
    assert f"def {name}(" in (ranks.ROOT / "tests" / file).read_text(encoding="utf-8")


def test_a_design_step_stays_with_its_mode():
    """The discs have several modes at ω = 10. Fields solved afresh tell which one a step has followed."""
    brief = DesignRequest.checked(
        DISCS, 10, 2.1 + 0.586j, None, None, None, None, symmetry="auto", algorithm="polished"
    )
    team, goal = Team.alone(), brief.goal(DISCS, parbic.Settings())
    start = next(iter(starts(DISCS, brief, goal, team)))
    before = topology.solved(start.level_set, start.layout, goal, start.beta)
    after, _ = topology.descend(before, goal, topology.FIRST_STEP, team)

    def modes_of(shaped):
        cell = shaped.layout.cell(goal.medium)
        return parbic.modes(DISCS.with_cell(cell, DISCS.materials * len(cell.loops)), 10, max_imag=2, tolerance=1e-4)

    def nearest(found, beta):
        return min(found, key=lambda mode: abs(np.exp(1j * mode.beta) - np.exp(1j * beta)))

    def shape(mode):
        field = mode.field([(x, y) for x in np.linspace(-0.5, 0.5, 16) for y in (-0.45, 0.45)])
        return field / np.linalg.norm(field)

    earlier, later = shape(nearest(modes_of(before), before.beta)), modes_of(after)
    assert len(later) > 1
    assert max(later, key=lambda mode: abs(np.vdot(earlier, shape(mode)))) is nearest(later, after.beta)

    # A step that improves β is refused all the same if its waves are not those of the mode before it.
    short = 1.5 * topology.SHORTEST_STEP
    stranger = replace(before, amplitudes=np.roll(before.amplitudes, 1))
    assert topology.descend(before, goal, short, team) and not topology.descend(stranger, goal, short, team)


@pytest.mark.slow
def test_a_design_reports_the_radiation_of_a_finer_discretisation_than_its_own():
    result = parbic.design(DISCS, 4)
    finest = max(result.verification.solutions[0].nodes)
    assert finest > result.history[-1].nodes
    [finer] = parbic.modes(result.grating, 4, near=result.beta, nodes=3 * finest, truncation=60)
    assert finer.kind == "bic" and finer.radiation <= result.verification.radiation_bound + finer.radiation_error


def test_ranks_with_nothing_to_do_do_not_hang_the_writing(tmp_path):
    job = ranks.run_parbic(3, "bands", ranks.ROOT / "examples/discs.toml", "--omega", 1, "--out", "a.h5", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    [stored], [serial] = parbic.load_result(tmp_path / "a.h5"), parbic.modes(DISCS, 1)
    assert stored.beta == pytest.approx(serial.beta, abs=1e-12)


@pytest.mark.petsc
@pytest.mark.parametrize("route", ["", "-parbic_krylov"])
def test_no_petsc_object_is_left_to_the_garbage_collector(route):
    """PETSc lists the parallel objects that Python dropped without destroying. The test drops one, to see it listed."""
    code = """
        import gc, parbic
        from mpi4py import MPI
        from parbic.linalg.petsc import load_petsc
        from tests.reference import ELLIPSE

        PETSc = load_petsc()
        keeper = PETSc.Vec().createMPI(2, comm=MPI.COMM_WORLD)
        parbic.spectrum(ELLIPSE, 2, linear_solver="petsc", tolerance=1e-4, comm=MPI.COMM_WORLD)
        for _ in range(2):
            gc.collect()
            PETSc.garbage_view(MPI.COMM_WORLD)
            PETSc.Vec().createMPI(2, comm=MPI.COMM_WORLD)
        keeper.destroy()
        PETSc.garbage_cleanup(MPI.COMM_WORLD)
    """
    job = ranks.run_python(2, code, env={"PETSC_OPTIONS": route})
    assert job.returncode == 0, job.stderr
    assert re.findall(r"Total entries: (\d+)", job.stdout) == ["0", "0", "1", "1"], job.stdout


@pytest.mark.petsc
def test_a_petsc_with_real_scalars_is_named_as_the_cause_and_stops_nothing_else(monkeypatch):
    """Two builds cannot share a process, so the installed one is relabelled."""
    monkeypatch.setattr(load_petsc(), "ScalarType", np.float64)
    load_petsc.cache_clear()
    with pytest.raises(parbic.InputError, match=r"built for float64 scalars.*--with-scalar-type=complex"):
        parbic.modes(DISCS, 4, solver="slepc")
    assert parbic.verify(DISCS, 4, near=-1.39 + 0.13j).passed
