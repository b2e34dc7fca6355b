"""Build or refresh an environment for launch/run and launch/test: `set_up.py wheels|petsc FOLDER EXTRAS`.

It uses the standard library alone, since it runs before anything is installed.
"""

import compileall
import fcntl
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
DEBIAN_PACKAGES = ["python3-petsc4py-complex", "python3-slepc4py-complex", "openmpi-bin", "libopenblas0-pthread"]
DEBIAN_PYTHON = "/usr/bin/python3"
FROM_SOURCE = "build them as docs/clusters.md shows, and set PYTHON to the Python that has them."
PROBE = """
import numpy, petsc4py, slepc4py
from petsc4py import PETSc
from slepc4py import SLEPc
assert numpy.dtype(PETSc.ScalarType) == complex
"""
# What `parbic` is in an installed copy. The checkout itself stays on the path, so edits take effect at once.
COMMAND = '#!/bin/sh\nexec "$(dirname "$0")/python" -P -m parbic "$@"\n'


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
        sys.exit(
            f"parbic: {what} must be installed, and that cannot be done from here.\n"
            f"On Debian or Ubuntu, run: sudo {' '.join(install)}\n"
            f"Elsewhere, for PETSc and SLEPc, {FROM_SOURCE}"
        )
    say(f"installing {what} with apt-get")
    # One unreachable repository fails the update, and need not be the one that has these packages.
    if subprocess.run([*sudo, "apt-get", "update"], capture_output=True).returncode:
        say("apt-get update failed; trying with the package lists as they are")
    run(*sudo, "env", "DEBIAN_FRONTEND=noninteractive", *install, "-o", "DPkg::Lock::Timeout=300")


def make_environment(folder, python, paths):
    """Make the environment afresh, with the checkout and `paths` importable."""
    run(python, "-m", "venv", "--clear", folder)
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
        sys.exit(f"parbic: this system's PETSc and SLEPc are for Python 3.{minor}, not 3.11 or later. So {FROM_SOURCE}")
    if subprocess.run([DEBIAN_PYTHON, "-I", "-c", "import ensurepip"], capture_output=True).returncode:
        install_debian("the system Python's venv module", ["python3-venv"])
    return DEBIAN_PYTHON


def make_petsc_environment(folder):
    """Returns the requirements that this PETSc adds."""
    if has_complex_petsc(sys.executable):
        say(f"using the PETSc of {sys.executable}")
        make_environment(folder, sys.executable, [path for path in sys.path[1:] if os.path.isdir(path)])
        launcher = Path(sys.executable).with_name("mpirun")
        if launcher.exists():
            (folder / "bin/mpirun").write_text(f'#!/bin/sh\nexec "{launcher}" "$@"\n')
            (folder / "bin/mpirun").chmod(0o755)
        return [f"numpy=={run(sys.executable, '-c', 'import numpy; print(numpy.__version__)')}"]
    if not debian_modules():
        install_debian("Open MPI, and PETSc and SLEPc with complex scalars", DEBIAN_PACKAGES)
    if not debian_modules():
        sys.exit(f"parbic: this system's PETSc and SLEPc are not where Debian keeps them. Instead, {FROM_SOURCE}")
    make_environment(folder, python_for_debian_modules(), debian_modules())
    (folder / "bin/mpirun").symlink_to(shutil.which("mpirun.openmpi"))
    # They also need the system's generation of NumPy.
    numpy = run(DEBIAN_PYTHON, "-I", "-c", "import numpy; print(numpy.__version__)")
    return ["numpy<2"] if numpy.startswith("1.") else []


def set_up(kind, folder, extras):
    text = (ROOT / "pyproject.toml").read_text()
    stamp, pins, home = folder / f"ready-{extras}", folder / "pins", folder / "home"
    wanted = f"{ROOT}\n{text}"
    python = folder / "bin/python"
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    say(f"setting up {folder}, which takes about a minute and is done once")
    if not (python.exists() and home.exists() and home.read_text() == f"{ROOT}\n{folder}"):
        if kind == "petsc":
            pins.write_text("\n".join(make_petsc_environment(folder)))
        else:
            make_environment(folder, sys.executable, [])
            pins.write_text("")
        home.write_text(f"{ROOT}\n{folder}")

    project = tomllib.loads(text)["project"]
    names = [*filter(None, extras.split(",")), *(["mpich"] if kind == "wheels" else [])]
    requirements = project["dependencies"] + [line for name in names for line in project["optional-dependencies"][name]]
    run(python, "-m", "pip", "install", "--disable-pip-version-check", *requirements, *pins.read_text().split())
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
        lock = open(f"{folder}.lock", "w")  # noqa: SIM115
    except OSError as error:
        sys.exit(f"parbic: cannot write {folder} ({error.strerror}). Set PARBIC_ENVIRONMENTS to a folder of yours.")
    with lock:
        # Of several first runs at once, one builds and the others wait for it.
        fcntl.flock(lock, fcntl.LOCK_EX)
        set_up(kind, Path(folder).absolute(), extras)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("parbic: set-up was interrupted. The next run takes it up again.")
