import re
from importlib.util import find_spec

import numpy as np
import pytest

from parbic.errors import ConvergenceError, InputError
from parbic.linalg import dense
from parbic.parallel.memory import available_memory
from parbic.parallel.team import Team
from tests import ranks

# (blocks, size, columns): several batches of rows; symmetry blocks; and fewer rows and columns than ranks.
SHAPES = [(1, 604, 7), (2, 202, 5), (4, 50, 3), (1, 2, 1)]
START = "from parbic.linalg import dense; from tests.linalg.systems import *\n"


def assert_solved_and_shared(job):
    for shape, by_rank in zip(SHAPES, zip(*job, strict=True), strict=True):
        assert max(result["error"] for result in by_rank) < 1e-12
        assert sum(result["asked"] for result in by_rank) == shape[1] ** 2
    assert max(results[0]["asked"] for results in job) < 1.3 * SHAPES[0][1] ** 2 / len(job)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_lapack_shares_out_rows_and_fourier_modes(size):
    job = ranks.results(size, START + f"result = [check(random_system(*s), team, 'lapack') for s in {SHAPES}]")
    assert_solved_and_shared(job)
    for (blocks, rows, columns), by_rank in zip(SHAPES[:3], zip(*job, strict=True), strict=False):
        for label, total in (("rows", rows), ("fourier modes", blocks * columns)):
            shares = [result[label] for result in by_rank]
            assert sum(shares) == total
            assert min(shares) > 0


@pytest.mark.petsc
@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("route", ["petsc-scalapack", "petsc-krylov"])
def test_petsc_equals_lapack(size, route):
    code = f"""
result = {{"route": dense.choose(10, 1, team, "petsc")}}
result["auto"] = [dense.choose(*shape, team) for shape in [(500, 1), (2500, 1), (2500, 4)]]
result["random"] = [check(random_system(*shape), team, "petsc") for shape in {SHAPES}]
result["hypersingular"] = check(hypersingular_system(300, 9), team, "petsc")["error"]
# Only some sub-teams come to use PETSc.
result["dealt"] = team.deal(lambda n, sub: n or check(random_system(1, 200, 2), sub, "petsc")["error"], [0, 1], "x")
matrices, right_sides = random_system(1, 20, 2)
matrices[0, 19] = 0
result["singular"] = failure((matrices, right_sides), team, "petsc")
"""
    job = ranks.results(size, START + code, env={"PETSC_OPTIONS": "-parbic_krylov" * (route == "petsc-krylov")})
    if job[0]["route"] != route == "petsc-scalapack":
        pytest.skip("this PETSc has no ScaLAPACK")
    assert_solved_and_shared([result["random"] for result in job])
    for result in job:
        assert result["route"] == route
        assert result["auto"] == ["lapack", route if size > 1 and route != "petsc-krylov" else "lapack", "lapack"]
        assert result["hypersingular"] < 1e-12
        assert result["dealt"][0] < 1e-12
        assert result["singular"].startswith("ConvergenceError: The boundary matrix is singular")


@pytest.mark.petsc
def test_the_krylov_route_solves_boundary_equations_to_rounding():
    fillings = [{"density": 4, "bulk_modulus": 1}, "hard"]
    code = f"result = [check(boundary_system(filling), team, 'petsc') for filling in {fillings}]"
    for results in ranks.results(2, START + code, env={"PETSC_OPTIONS": "-parbic_krylov"}):
        assert max(result["error"] for result in results) < 1e-12


@pytest.mark.petsc
def test_petsc_options_reach_the_solver_and_its_convergence_is_checked():
    options = {"PETSC_OPTIONS": "-parbic_krylov -ksp_max_it 1 -pc_type none"}
    for message in ranks.results(
        2, START + "result = failure(hypersingular_system(60, 3), team, 'petsc')", env=options
    ):
        assert message.startswith("ConvergenceError: PETSc's Krylov solve stopped")


@pytest.mark.petsc
@pytest.mark.parametrize(
    "options", ["-mat_scalapack_block_sizes 7 -ksp_type nonsense", "-parbic_krylov -ksp_type nonsense"]
)
def test_unfit_petsc_options_end_every_rank(options):
    code = START + "result = failure(random_system(1, 40, 2), team, 'petsc')"
    for message in ranks.results(2, code, env={"PETSC_OPTIONS": options}):
        assert "PETSC_OPTIONS" in message


@pytest.mark.skipif(find_spec("petsc4py") is not None, reason="needs an environment without PETSc")
def test_asking_for_a_missing_petsc_gives_the_cure():
    with pytest.raises(InputError, match=r"petsc4py is not installed.*launch/run --petsc"):
        dense.choose(10, 1, Team.alone(), "petsc")


def test_a_singular_matrix_is_no_silent_answer():
    with pytest.raises(ConvergenceError, match="singular"):
        dense.factor(lambda rows, columns: np.ones((1, len(rows), len(columns))), 1, 4, Team.alone())


def test_a_system_too_large_is_refused_with_its_size_and_the_ranks_it_needs():
    size = 2 * int(np.sqrt(10 * available_memory() / 16) / 2)
    with pytest.raises(InputError, match=rf"{size:,} unknowns needs [\d,.]+ GB") as refusal:
        dense.factor(None, 1, size, Team.alone())
    # The matrix is ten times the free memory, which moves a little as other programs run.
    assert 7 <= int(re.search(r"would need (\d+) ranks", str(refusal.value))[1]) <= 15
