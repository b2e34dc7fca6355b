"""A site's `module load` line, put where each batch script asks for it."""

import re

import pytest

from tests import ranks

SCRIPTS = sorted((ranks.ROOT / "launch").glob("*/*.sh"))
# As the shell code of module systems does, this reads a variable that is not set, and runs commands that fail.
SITE = """
module() {
    export LOADEDMODULES=$LOADEDMODULES:$2
    false | true
    unalias mpirun 2>/dev/null
    export PARBIC_LAUNCHER="echo from-$2"
}
module load openmpi
"""


def run_with(lines, script, folder, **variables):
    text, count = re.subn(r"^# Load the site's MPI module here.*$", lambda _: lines, script.read_text(), flags=re.M)
    assert count == 1
    (folder / "job.sh").write_text(text)
    return ranks.finish(ranks.start(["bash", "job.sh"], env={"LOADEDMODULES": None} | variables, cwd=folder))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: f"{script.parent.name}-{script.stem}")
def test_a_script_survives_a_module_and_uses_what_it_sets(script, tmp_path):
    job = run_with(SITE, script, tmp_path)
    assert job.returncode == 0, job.stderr
    command = {"slab": "modes", "targets": "design"}.get(script.stem, script.stem)
    assert job.stdout.startswith(f"from-openmpi parbic {command} ")
