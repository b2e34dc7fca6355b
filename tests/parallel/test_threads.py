import pytest

from parbic.parallel.threads import cores
from tests import ranks

UNSET = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"])
COUNT = """
import scipy.linalg
from threadpoolctl import threadpool_info
def threads():
    return sorted({library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"})
"""


def test_ranks_share_the_cores_also_in_a_blas_that_loads_later():
    for [threads] in ranks.results(2, COUNT + "result = threads()", env=UNSET):
        assert threads <= max(1, cores() // 2)


def test_a_users_setting_stands_with_a_warning():
    if cores() < 2:
        pytest.skip("needs two cores")
    code = COUNT + "from parbic.parallel.threads import threads_for\nwith threads_for(): assert min(threads()) > 1"
    job = ranks.run_python(2, code, env=UNSET | {"OMP_NUM_THREADS": cores()})
    assert job.returncode == 0, job.stderr
    assert job.stderr.count("will fight the ranks") == 1


def test_small_work_gets_one_thread_and_large_work_within_it_all():
    code = """
from parbic.parallel.threads import threads_for
result = [threads()]
with threads_for():
    with threads_for(5000):
        result.append(threads())
    result.append(threads())
result.append(threads())
"""
    [[before, large, small, after]] = ranks.results(None, COUNT + code, env=UNSET)
    assert small == [1]
    assert before == large == after
