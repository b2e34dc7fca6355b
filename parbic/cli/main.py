"""The entry point. It imports nothing heavy, and only the one command that is asked for."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence

from parbic import __version__
from parbic.parallel.launcher import launched_rank

# Each is the Click `command` in the module of its name, in `commands`.
COMMANDS = {
    "design": "Find a mask, dimensions or a free shape with a BIC at a frequency, and verify it.",
    "modes": "Find the modes at a frequency, or at a Bloch phase.",
    "bands": "Find the modes over a sweep of frequency, and join them into bands.",
    "bics": "Find every bound state in the continuum in a range of frequency.",
    "track": "Follow one mode as a parameter changes, and find the BICs on the way.",
    "scan": "Follow one band over a plane, and find its BICs with their topological charges.",
    "sensitivity": "Find how a small inclusion, or a parameter, changes a mode's β.",
    "variation": "Draw cells with random errors, and give the spread of a line, its Q and the yield.",
    "verify": "Check a mode by every method that applies, and say whether it is a BIC.",
    "converge": "Show how a mode's β converges with the elements or the truncation order.",
    "spectrum": "Compute the reflectance and transmittance of the row under a plane wave.",
    "array": "Light a finite row by a point source or a plane wave, and give its transmittance.",
    "export": "Write the outlines of a cell or a row as DXF, GDSII, SVG, CSV or STL.",
    "plot": "Draw a case file or a stored result.",
    "materials": "Search the named materials, and show the range, source and curve of one.",
    "doctor": "Check MPI, BLAS, PETSc and SLEPc, and give the cure for any fault.",
    "examples": "Copy the example cases and scripts into a folder.",
}


def overview() -> str:
    return "\n".join(
        [
            "Usage: parbic COMMAND [ARGUMENTS]",
            "",
            "Modes of a row of scatterers, and the design of bound states in the continuum.",
            "",
            "Commands:",
            *(f"  {name:<13}{summary}" for name, summary in COMMANDS.items()),
            "",
            "Options:",
            "  --help       Show this. After a command, show that command's options.",
            "  --version    Show parbic's version.",
            "",
            "To begin:  parbic examples demo && parbic modes demo/discs.toml --omega 10",
        ]
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        # A console that has no β should show an escape, not lose the result.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if words[0] in ("--help", "-h", "--version"):
        if launched_rank() == 0:
            print(f"parbic {__version__}" if words[0] == "--version" else overview())
        return 0
    from parbic.cli.frame import execute

    # At exit the collector would search every object of every library, which takes up to 0.4 s.
    atexit.register(gc.freeze)
    # glibc keeps freed pages up to twice the largest block that was ever freed: see M_MMAP_THRESHOLD in mallopt(3).
    # Without this one, which is never touched, a short design spends 0.4 s on faulting its arrays in again.
    bytes(31 * 2**20)
    return execute(words[0], words[1:], COMMANDS)
