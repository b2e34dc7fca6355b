"""The finite elements of slabs: known values, the time for one mode to 1e-5, and the memory of 200,000 unknowns.

    benchmarks/run slab_fem [reference[=WORD]] [time] [memory[=UNKNOWNS]]

It needs PETSc with MUMPS for the last. By default it runs all three.
"""

import json
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from measuring import last_json, peak_bytes, print_header, print_row

import parbic
from parbic import Circle, Dielectric, Layer, Sphere
from parbic.parallel.team import Team
from tests.ranks import OPEN_MPI, mpirun
from tests.solvers.slab.fem.cells import HOLES_MODE, PILLARS_MODE, hard_pillars, holes, light, problem, sound

TOLERANCE = 1e-3
MOST_BYTES = 20e9
# No rank may hold more than this share of what both do.
LARGEST_SHARE = 0.62

PILLARS = light(Circle(0.3, Dielectric(3.5**2), bottom=0.0, top=0.4), layers=[Layer(Dielectric(1.45**2), top=0.0)])
PLATE = sound(Circle(0.25, "host", bottom=0.0, top=0.5), layers=[Layer("hard", bottom=0.0, top=0.5)])
SPHERES = light(Sphere(0.35, Dielectric(6.0)))
MODES = {
    "slab of holes, ω": (holes(), (0.6, 0), HOLES_MODE),
    "pillars on glass, ω of the BIC": (PILLARS, (0, 0), 2.9413909),
    "hard pillars on a floor, ω": (hard_pillars(), (1, 0.5), PILLARS_MODE),
}
REFLECTANCES = {
    "slab of holes, R of s": (holes(), 2.0, 20, 30, "s", 0.0150741),
    "pillars on glass, R of p": (PILLARS, 3.0, 15, 25, "p", 0.120381),
    "spheres, R of s": (SPHERES, 3.6, 20, 30, "s", 0.3659538),
    "spheres, R of p": (SPHERES, 3.6, 20, 30, "p", 0.3524591),
    "perforated plate, R": (PLATE, 3.5, 20, 30, None, 0.72003),
}


def reference(word=""):
    print_header("Slab", "Distance from the known value", "Stated error", "CPU seconds")
    passed = True
    for name, row in (MODES | REFLECTANCES).items():
        if word not in name:
            continue
        start = time.process_time()
        if name in MODES:
            case, beta, known = row
            [mode] = parbic.modes(case, beta=beta, near=known + 1e-3, method="fem", tolerance=TOLERANCE)
            value, error = mode.omega, mode.error
        else:
            case, omega, angle, azimuth, incident, known = row
            found = parbic.spectrum(
                case, omega, angle, azimuth=azimuth, incident=incident, method="fem", tolerance=TOLERANCE
            )
            value, error = found.reflectance[0], found.error[0]
        print_row(name, f"{abs(value - known):.1e}", f"{error:.1e}", f"{time.process_time() - start:.0f}")
        passed &= abs(value - known) <= TOLERANCE
    return passed


def one_mode():
    print_header("Tolerance", "Distance from the known value", "Stated error", "Unknowns", "Seconds", "Peak GB")
    start = time.perf_counter()
    found = parbic.modes(holes(), beta=(0.6, 0), near=2.25, method="fem", tolerance=1e-5)
    seconds = time.perf_counter() - start
    distance = abs(found[0].omega - HOLES_MODE)
    sizes = f"{found.nodes:,}", f"{seconds:.0f}", f"{peak_bytes() / 1e9:.1f}"
    print_row("1e-5", f"{distance:.1e}", f"{found[0].error:.1e}", *sizes)
    start = time.perf_counter()
    parbic.modes(holes(), beta=(0.6, 0), near=2.25, method="vertical", tolerance=1e-6)
    own = time.perf_counter() - start
    print(f"\nVertical modes at 1e-6 take {own:.2f} s, and are {seconds / own:.0f} times quicker.")
    return distance <= 1e-5


def on_each_rank(unknowns):
    """One mode of the pillars on glass, which have no mirror, on the first level with so many unknowns."""
    team = Team.of()
    for order in range(2, 9):
        own = problem(PILLARS, 2.94, 0, order, team, linear_solver="petsc")
        if own.discretisation.counts[0] >= unknowns:
            break
    start = time.perf_counter()
    root = own.refine(2.94)
    peaks = team.gather(peak_bytes)
    if team.is_root:
        print(
            json.dumps([own.discretisation.counts[0], abs(root.value - 2.9413909), time.perf_counter() - start, peaks])
        )


def memory(unknowns="200000"):
    env = OPEN_MPI | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    size, distance, seconds, peaks = last_json(mpirun(), "-n", 2, sys.executable, __file__, "rank", unknowns, env=env)
    print_header("Unknowns", "Distance from the known ω", "Seconds", "Peak GB of rank 0", "Of rank 1")
    print_row(f"{size:,}", f"{distance:.1e}", f"{seconds:.0f}", *(f"{each / 1e9:.1f}" for each in peaks))
    return sum(peaks) <= MOST_BYTES and max(peaks) <= LARGEST_SHARE * sum(peaks)


PARTS = {"reference": reference, "time": one_mode, "memory": memory}

if __name__ == "__main__":
    if sys.argv[1:2] == ["rank"]:
        on_each_rank(int(sys.argv[2]))
    else:
        asked = [word.split("=") for word in sys.argv[1:] or PARTS]
        passed = [PARTS[name](*size) for name, *size in asked]
        sys.exit(not all(passed))
