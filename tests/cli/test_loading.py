"""Deferred modules cost a command nothing, and still work."""

import subprocess
import sys

PROGRAM = """
import sys
from parbic.cli.main import main

assert main(["examples", "demo"]) == 0
assert main(["modes", "demo/discs.toml", "--omega", "2"]) == 0
assert "scipy.linalg" in sys.modules and "numpy.f2py.crackfortran" not in sys.modules

import numpy as np

try:
    np.testing.assert_allclose(1, 2)
except AssertionError:
    print("it works")
"""


def test_numpys_tools_load_only_when_they_are_used(tmp_path):
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.endswith("it works\n"), done.stderr
