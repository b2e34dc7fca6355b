"""Finding out whether an MPI launcher started this process, and joining its job."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from parbic.errors import InputError

# An mpi4py communicator. Its class cannot be named without loading an MPI library.
Comm: TypeAlias = Any

CURE = "For several ranks, load the site's MPI module on a cluster, and elsewhere run `pip install mpich`."

# What Open MPI, the MPICH family, MVAPICH and srun tell their processes. Not SLURM_NTASKS: a batch script has it.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = (
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "MV2_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PALS_RANKID",
    "SLURM_PROCID",
)
_NODE_VARIABLES = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_LOCAL_SIZE")
# Launchers that give no size.
_OTHER_SIGNS = ("PMIX_RANK", "PALS_RANKID")
_THREAD_LEVELS = ("single", "funneled", "serialized", "multiple")
_ASK_VENDOR = """
import json
try:
    import mpi4py
    mpi4py.rc.initialize = False
    from mpi4py import MPI
except (ImportError, RuntimeError) as error:
    raise SystemExit(str(error))
print(json.dumps(MPI.get_vendor()))
"""


def _first_number(variables: tuple[str, ...]) -> int | None:
    for name in variables:
        text = os.environ.get(name, "")
        if text.isdecimal():
            return int(text)
    return None


def launched_size() -> int | None:
    """The number of ranks that the launcher says it started."""
    return _first_number(_SIZE_VARIABLES)


def launched_rank() -> int:
    """This process's rank according to the launcher, known even where MPI cannot start."""
    if not is_launched():
        return 0
    return _first_number(_RANK_VARIABLES) or 0


def launched_on_node() -> int:
    """The number of ranks on this node, where the launcher tells it."""
    return _first_number(_NODE_VARIABLES) or 1


def _is_under_mpirun() -> bool:
    return any(name in os.environ for name in _NODE_VARIABLES)


def _is_at_slurm_prompt() -> bool:
    """Whether this was typed at the prompt of `srun --pty bash`, whose variables describe ranks that never come."""
    if "SLURM_PTY_PORT" not in os.environ or _is_under_mpirun():
        return False
    try:
        words = Path(f"/proc/{os.environ['SLURM_TASK_PID']}/cmdline").read_bytes().split(b"\0")
    except (KeyError, OSError):
        return False
    # The task that srun started is a shell or an interpreter with options at most, and nothing to run.
    return all(word.startswith(b"-") for word in words[1:] if word)


@contextmanager
def hidden_from_slurm() -> Iterator[None]:
    """For starting MPI in a serial run. At a Slurm prompt it would otherwise wait for the other tasks."""
    names = [name for name in os.environ if name.startswith(("SLURM_", "PMI_", "PMIX_"))]
    hidden = {name: os.environ.pop(name) for name in names} if _is_at_slurm_prompt() else {}
    try:
        yield
    finally:
        os.environ.update(hidden)


def is_launched() -> bool:
    """Whether this process may be one of several ranks."""
    if _is_at_slurm_prompt():
        return False
    size = launched_size()
    if size is not None:
        return size > 1
    return any(name in os.environ for name in _OTHER_SIGNS)


def load_mpi() -> Any:
    """The module `mpi4py.MPI`, without starting MPI."""
    if "mpi4py.MPI" not in sys.modules:
        try:
            import mpi4py

            before = mpi4py.rc.initialize
            mpi4py.rc(initialize=False, finalize=True)
            try:
                import mpi4py.MPI
            finally:
                mpi4py.rc.initialize = before
        except (ImportError, RuntimeError) as error:
            raise _no_mpi(str(error)) from error
    return sys.modules["mpi4py.MPI"]


def _no_mpi(cause: str) -> InputError:
    first_line = cause.partition("\n")[0]
    return InputError(f"mpi4py has no MPI to work with ({first_line}). {CURE}")


def mpi_library() -> str:
    """The name and version of the MPI library that mpi4py loads."""
    if "mpi4py.MPI" in sys.modules:
        name, version = load_mpi().get_vendor()
    else:
        # Loaded here but not started, it would abort a script that goes on to import and use it.
        answer = subprocess.run([sys.executable, "-P", "-c", _ASK_VENDOR], capture_output=True, text=True)
        if answer.returncode:
            raise _no_mpi(answer.stderr)
        name, version = json.loads(answer.stdout.splitlines()[-1])
    return f"{name} {'.'.join(map(str, version))}"


def _thread_level(mpi: Any) -> int:
    """The level that mpi4py would ask for. Some networks are slow at the highest, or refuse it."""
    import mpi4py

    threads = os.environ.get("MPI4PY_RC_THREADS", str(mpi4py.rc.threads))
    if threads.lower() in ("0", "false", "no", "n", "off"):
        return int(mpi.THREAD_SINGLE)
    level = os.environ.get("MPI4PY_RC_THREAD_LEVEL") or mpi4py.rc.thread_level
    if level.lower() not in _THREAD_LEVELS:
        raise InputError(f"MPI4PY_RC_THREAD_LEVEL must be one of {', '.join(_THREAD_LEVELS)}, not {level!r}.")
    return int(getattr(mpi, f"THREAD_{level.upper()}"))


def world() -> Comm | None:
    """COMM_WORLD under a launcher or where the program has started MPI. Otherwise None, and MPI is not loaded."""
    if not is_launched():
        mpi = sys.modules.get("mpi4py.MPI")
        if mpi and mpi.Is_initialized() and not mpi.Is_finalized():
            return mpi.COMM_WORLD
        return None
    mpi = load_mpi()
    if not mpi.Is_initialized():
        # MPICH aborts inside MPI_Init under Open MPI's launcher, so this pair must be caught beforehand.
        if "OMPI_COMM_WORLD_SIZE" in os.environ and mpi.get_vendor()[0] == "MPICH":
            raise _mismatch("Open MPI's launcher started this job")
        mpi.Init_thread(_thread_level(mpi))
    if launched_size() not in (None, mpi.COMM_WORLD.size):
        raise _mismatch(f"The launcher started {launched_size()} ranks and MPI sees {mpi.COMM_WORLD.size}")
    return mpi.COMM_WORLD


def own_mpirun() -> str | None:
    """The launcher installed beside this Python, if there is one."""
    return shutil.which("mpirun", path=os.path.dirname(sys.executable))


def mismatch_cure() -> str:
    return (
        f"Start the job with {own_mpirun() or 'the mpirun of that library'}, or install mpi4py for the launcher's MPI. "
        "Slurm's srun needs --mpi=pmix for Open MPI, and --mpi=pmi2 for MPICH."
    )


def _mismatch(symptom: str) -> InputError:
    library = mpi_library()
    if "SLURM_STEP_NUM_TASKS" in os.environ and not _is_under_mpirun():
        kind = "pmix" if library.startswith("Open MPI") else "pmi2"
        return InputError(
            f"{symptom}: srun did not connect them in the way that {library} expects. "
            f"Start the job with `srun --mpi={kind}`, or set SLURM_MPI_TYPE={kind}."
        )
    return InputError(
        f"{symptom}: the launcher belongs to another MPI than mpi4py's, which is {library}. {mismatch_cure()}"
    )
