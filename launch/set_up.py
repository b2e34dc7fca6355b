"""Build or refresh an environment for launch/run and launch/test: `set_up.py wheels|lowest|petsc FOLDER EXTRAS`.

`set_up.py slurm` installs what launch/two_hosts needs. It uses the standard library alone, since it runs before
anything is installed.
"""

import compileall
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import lock

ROOT = Path(__file__).parents[1]
DEBIAN_PACKAGES = ["python3-petsc4py-complex", "python3-slepc4py-complex", "openmpi-bin", "libopenblas0-pthread"]
DEBIAN_PYTHON = "/usr/bin/python3"
SLURM_PACKAGES = ["slurm-wlm", "munge", "libpmix-dev", "iproute2"]
# OpenBLAS is named because the other choices bring a LAPACK that is not tuned.
CONDA_PACKAGES = [
    "petsc=*=*complex*",
    "libblas=*=*openblas",
    "petsc4py",
    "slepc4py",
    "mpich",
    "mpi4py",
    "h5py",
    "scipy",
]
OTHER_WAYS = (
    "With micromamba, mamba or conda on the path, PETSc and SLEPc come from conda-forge, which needs no root.\n"
    "Or build them as docs/clusters.md shows, and set PYTHON to the Python that has them."
)
PROBE = """
import numpy, petsc4py, slepc4py
from petsc4py import PETSc
from slepc4py import SLEPc
assert numpy.dtype(PETSc.ScalarType) == complex
"""
# What `parbic` is in an installed copy. The checkout itself stays on the path, so edits take effect at once.
COMMAND = '#!/bin/sh\nexec "$(dirname "$0")/python" -P -m parbic "$@"\n'


class NotFromDebian(Exception):
    """Debian's packages cannot be had here. The message says why."""


def say(message):
    print(f"parbic: {message}", flush=True)


def run(*command, **variables):
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        print(done.stdout[-3000:], done.stderr[-3000:], sep="\n")
        sys.exit(f"parbic: set-up failed at `{' '.join(map(str, command))}`. Mend the cause above and run again.")
    return done.stdout.strip()


def has_complex_petsc(python):
    variables = os.environ | {"OMPI_MCA_ess_singleton_isolated": "1"}
    return subprocess.run([python, "-c", PROBE], env=variables, capture_output=True).returncode == 0


def debian_modules():
    """Debian keeps these off the default path."""
    found = [
        sorted(Path("/usr/lib").glob(f"{name}dir/*/*-complex/lib/python3/dist-packages")) for name in ("petsc", "slepc")
    ]
    return [folders[-1] for folders in found] if all(found) and shutil.which("mpirun.openmpi") else []


def install_debian(what, packages):
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    install = ["apt-get", "install", "-y", "--no-install-recommends", *packages]
    allowed = not sudo or (
        shutil.which("sudo") and subprocess.run([*sudo, "true"], capture_output=True).returncode == 0
    )
    if not (shutil.which("apt-get") and allowed):
        raise NotFromDebian(
            f"{what} must be installed, and that cannot be done from here.\n"
            f"On Debian or Ubuntu, run: sudo {' '.join(install)}"
        )
    say(f"installing {what} with apt-get")
    # One unreachable repository fails the update, and need not be the one that has these packages.
    if subprocess.run([*sudo, "apt-get", "update"], capture_output=True).returncode:
        say("apt-get update failed; trying with the package lists as they are")
    run(*sudo, "env", "DEBIAN_FRONTEND=noninteractive", *install, "-o", "DPkg::Lock::Timeout=300")


def make_environment(folder, python, paths):
    """Make the environment, with the checkout and `paths` importable."""
    run(python, "-m", "venv", folder)
    site = Path(run(folder / "bin/python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"))
    (site / "parbic.pth").write_text("".join(f"{path}\n" for path in [ROOT, *paths]))
    (folder / "bin/parbic").write_text(COMMAND)
    (folder / "bin/parbic").chmod(0o755)


def python_for_debian_modules():
    """They are built for the system's own version of Python, which comes without the means to make an environment."""
    minor = int(run(DEBIAN_PYTHON, "-I", "-c", "import sys; print(sys.version_info.minor)"))
    if minor == sys.version_info.minor:
        return sys.executable
    if minor < 11:
        raise NotFromDebian(f"this system's PETSc and SLEPc are for Python 3.{minor}, not 3.11 or later.")
    if subprocess.run([DEBIAN_PYTHON, "-I", "-c", "import ensurepip"], capture_output=True).returncode:
        install_debian("the system Python's venv module", ["python3-venv"])
    return DEBIAN_PYTHON


def use_petsc_of(python, folder):
    """Make the environment on top of a Python that has PETSc. Like the next three, it returns pip's constraints."""
    paths = run(python, "-P", "-c", "import sys; print(*sys.path, sep='\\n')").splitlines()
    make_environment(folder, python, filter(os.path.isdir, paths))
    launcher = Path(python).with_name("mpirun")
    if launcher.exists():
        (folder / "bin/mpirun").write_text(f'#!/bin/sh\nexec "{launcher}" "$@"\n')
        (folder / "bin/mpirun").chmod(0o755)
    return [f"numpy=={run(python, '-c', 'import numpy; print(numpy.__version__)')}"]


def use_debian(folder):
    if not debian_modules():
        install_debian("Open MPI, and PETSc and SLEPc with complex scalars", DEBIAN_PACKAGES)
    if not debian_modules():
        raise NotFromDebian("this system's PETSc and SLEPc are not where Debian keeps them.")
    make_environment(folder, python_for_debian_modules(), debian_modules())
    (folder / "bin/mpirun").symlink_to(shutil.which("mpirun.openmpi"))
    # They also need the system's generation of NumPy.
    numpy = run(DEBIAN_PYTHON, "-I", "-c", "import numpy; print(numpy.__version__)")
    return ["numpy<2"] if numpy.startswith("1.") else []


def use_conda_forge(folder, otherwise):
    """`otherwise` opens the message for a machine that has no conda."""
    # Once a shell is set up for them, these programs are shell functions, and the variables name their files.
    names = ["micromamba", "mamba", os.environ.get("MAMBA_EXE", ""), "conda", os.environ.get("CONDA_EXE", "")]
    conda = next(filter(None, map(shutil.which, names)), None)
    if conda is None:
        sys.exit(f"parbic: {otherwise}\n{OTHER_WAYS}")
    say(f"installing MPICH, and PETSc and SLEPc with complex scalars, from conda-forge with {conda}")
    prefix, python = folder / "conda", f"python=3.{sys.version_info.minor}"
    run(
        conda,
        "create",
        "--yes",
        "--prefix",
        prefix,
        "--override-channels",
        "-c",
        "conda-forge",
        python,
        *CONDA_PACKAGES,
    )
    return use_petsc_of(prefix / "bin/python", folder)


def make_petsc_environment(folder):
    source = os.environ.get("PARBIC_PETSC", "")
    if source == "conda-forge":
        return use_conda_forge(folder, "PARBIC_PETSC asks for conda-forge, but there is no program to install from it.")
    if source:
        sys.exit(f"parbic: PARBIC_PETSC must be conda-forge or unset, not {source!r}.")
    if has_complex_petsc(sys.executable):
        say(f"using the PETSc of {sys.executable}")
        return use_petsc_of(sys.executable, folder)
    try:
        return use_debian(folder)
    except NotFromDebian as reason:
        return use_conda_forge(folder, reason)


def at_lower_bound(requirement):
    """`numpy>=1.26` as `numpy==1.26`, which to pip is 1.26.0."""
    bounded = re.fullmatch(r"([\w.-]+)>=([\d.]+)", requirement)
    if not bounded:
        sys.exit(f"parbic: {requirement!r} has no lower bound to test. In pyproject.toml, write it as NAME>=VERSION.")
    return f"{bounded[1]}=={bounded[2]}"


def requirements(project, kind, extras):
    """What pip installs. The lowest environment pins all that parbic runs on, but not the tools of the tests."""
    optional = project["optional-dependencies"]
    needed = project["dependencies"] + ([] if kind == "petsc" else optional["mpich"])
    if kind == "lowest":
        needed = [at_lower_bound(line) for line in needed + optional["fem"]]
    return needed + [line for name in extras.split(",") if name for line in optional[name]]


def set_up(kind, folder, extras):
    text = (ROOT / "pyproject.toml").read_text()
    stamp, pins, home = folder / f"ready-{extras}", folder / "pins", folder / "home"
    wanted = f"{ROOT}\n{text}"
    python = folder / "bin/python"
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    exists = python.exists() and home.exists() and home.read_text() == f"{ROOT}\n{folder}"
    task = f"installing the extra {extras} in" if exists and extras else "setting up"
    say(f"{task} {folder}, which takes about a minute and is done once")
    if not exists:
        shutil.rmtree(folder, ignore_errors=True)
        if kind == "petsc":
            pins.write_text("\n".join(make_petsc_environment(folder)))
        else:
            make_environment(folder, sys.executable, [])
            pins.write_text("")
        home.write_text(f"{ROOT}\n{folder}")

    packages = requirements(tomllib.loads(text)["project"], kind, extras)
    run(python, "-m", "pip", "install", "--disable-pip-version-check", *packages, *pins.read_text().split())
    # As pip would for an installed copy. Where Python may not write its own cache, every start would compile anew.
    compileall.compile_dir(ROOT / "parbic", quiet=2)
    if kind == "petsc" and not has_complex_petsc(python):
        home.unlink()
        sys.exit(f"parbic: PETSc does not load in {folder}. `{folder}/bin/parbic doctor` tells why.")
    for ready in (folder / "ready-", stamp):
        ready.write_text(wanted)
    say("ready")


def main(kind, folder, extras):
    try:
        Path(folder).parent.mkdir(parents=True, exist_ok=True)
        # Of several first runs at once, one builds and the others wait for it.
        with lock.held(f"{folder}.lock", lambda: say(f"waiting for another run, which is setting up {folder}")):
            set_up(kind, Path(folder).absolute(), extras)
    except OSError as error:
        sys.exit(f"parbic: cannot set up {folder} ({error}). Set PARBIC_ENVIRONMENTS to a folder of yours.")


if __name__ == "__main__":
    try:
        if sys.argv[1] == "slurm":
            install_debian("Slurm", SLURM_PACKAGES)
        else:
            main(*sys.argv[1:])
    except NotFromDebian as reason:
        sys.exit(f"parbic: {reason}")
    except KeyboardInterrupt:
        sys.exit("parbic: set-up was interrupted. The next run takes it up again.")
