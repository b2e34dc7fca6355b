"""The design targets on slabs, with their table: see docs/metasurfaces.md.

benchmarks/run metasurfaces [--ranks N] [--folder FOLDER] [--table] [NAME ...]

A name is that of a target or of a group. Without one, all are run. The folder keeps each design, and a target that is
already there is not run again. With --table nothing is run. The table always has every target.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measuring import LAUNCH, ONE_THREAD, print_header, print_row

LEAST_Q = 1e10
OMEGA_MET = 1e-6
Q_MET = 0.01


class Target(NamedTuple):
    name: str
    group: str
    about: str
    case: str
    options: str


# How many of each group must succeed, and within how many seconds on two ranks.
GOALS = {
    "vary": (6, 120),
    "membrane": (5, 300),
    "glass": (4, 300),
    "substrate": (2, 900),
    "merged": (1, math.inf),
    "rigid": (1, math.inf),
}

GLASS = '[[layer]]\nname = "glass"\ntop = 0.0\nmaterial = { index = 1.45 }\n'


def head(period, lattice, unit="um"):
    unit_line = f'unit = "{unit}"\n' if unit else ""
    return f'period = {json.dumps(period)}\nlattice = "{lattice}"\npolarization = "both"\n{unit_line}'


def in_air(period):
    return f'period = {period}\nlattice = "square"\nunit = "m"\n[host]\nname = "air"\n'


def parameters(**values):
    lines = (f"{name} = {{ value = {own}, min = {low}, max = {high} }}\n" for name, (own, low, high) in values.items())
    return "[parameters]\n" + "".join(lines)


def film(top, index):
    material = '"hard"' if index == "hard" else f"{{ index = {index} }}"
    return f'[[layer]]\nname = "film"\nbottom = 0.0\ntop = {json.dumps(top)}\nmaterial = {material}\n'


def prism(top, material='"host"', shape='shape = "circle"\nradius = "radius"'):
    return f"[[scatterer]]\n{shape}\nbottom = 0.0\ntop = {json.dumps(top)}\nmaterial = {material}\n"


def nitride_in_liquid(lattice, radius, thickness):
    """In periods, with the indices of Hsu et al., Nature 499, 188 (2013)."""
    varied = parameters(radius=(radius, 0.1, 0.42), thickness=(thickness, 0.3, 1.3))
    return head(1.0, lattice, None) + varied + "[host]\nindex = 1.46\n" + film("thickness", 2.02) + prism("thickness")


def mask(name, group, lattice, index, thickness, wavelength, direction, more=""):
    """Features are at least 0.04 wavelengths, and the period lies between 0.25 and 0.95 of one."""
    on_glass = group in ("glass", "substrate")
    case = head(round(wavelength / 2, 4), lattice) + film(thickness, index) + GLASS * on_glass
    options = (
        f"--pattern film --wavelength {wavelength} {direction} --min-feature {0.04 * wavelength:.4g} "
        f"--period {0.25 * wavelength:.4g}:{0.95 * wavelength:.4g} {more}"
    )
    asked = f"{direction} {more}".replace("--", "").strip()
    return Target(name, group, f"{lattice}, n = {index}, {thickness} µm; {wavelength} µm, {asked}", case, options)


TARGETS = [
    Target(
        "off-axis",
        "vary",
        "square, nitride in a liquid, 5 % off; ω = 2.8483, β = 1.715",
        nitride_in_liquid("square", 0.25, 0.509),
        "--vary radius,thickness --omega 2.8483 --beta 1.715,0",
    ),
    Target(
        "centre",
        "vary",
        "hexagonal, nitride in a liquid, 5 % off; ω = 3.8124406 at Γ",
        nitride_in_liquid("hexagonal", 0.25, 0.9649),
        "--vary radius --omega 3.8124406 --beta 0,0",
    ),
    Target(
        "diagonal",
        "vary",
        "square, ε = 12; ω = 2.6, β = (0.6, 0.6)",
        head(1.0, "square", None)
        + parameters(radius=(0.2, 0.1, 0.42), thickness=(0.5, 0.25, 1.2))
        + film("thickness", 12**0.5)
        + prism("thickness"),
        "--vary radius,thickness --omega 2.6 --beta 0.6,0.6",
    ),
    Target(
        "red",
        "vary",
        "hexagonal, n = 2.02; 0.633 µm, angle 20 azimuth 30",
        head("pitch", "hexagonal")
        + parameters(pitch=(0.38, 0.3, 0.5), thickness=(0.2, 0.1, 0.5))
        + film("thickness", 2.02)
        + prism("thickness", shape='shape = "circle"\nradius = 0.09'),
        "--vary pitch,thickness --wavelength 0.633 --angle 20 --azimuth 30",
    ),
    Target(
        "pillars",
        "vary",
        "square, silicon pillars on glass; 1.55 µm, angle 0",
        head(0.7, "square") + parameters(radius=(0.21, 0.1, 0.32)) + GLASS + prism(0.28, "{ index = 3.5 }"),
        "--vary radius --wavelength 1.55 --angle 0",
    ),
    Target(
        "skew",
        "vary",
        "square, n = 3.48, elliptical holes; 1.55 µm, angle 15 azimuth 20",
        head(0.6, "square")
        + parameters(a=(0.15, 0.05, 0.27), b=(0.12, 0.05, 0.27), turn=(20, -90, 90), thickness=(0.35, 0.15, 0.7))
        + film("thickness", 3.48)
        + prism("thickness", shape='shape = "ellipse"\nsemi_axes = ["a", "b"]\nangle_deg = "turn"'),
        "--vary a,b,turn,thickness --wavelength 1.55 --angle 15 --azimuth 20",
    ),
    mask("silicon-10", "membrane", "square", 3.48, 0.22, 1.55, "--angle 10"),
    mask("silicon-20", "membrane", "hexagonal", 3.48, 0.22, 1.55, "--angle 20"),
    mask("nitride-5", "membrane", "square", 2.0, 0.3, 0.8, "--angle 5"),
    mask("silicon-40", "membrane", "square", 3.48, 0.5, 1.55, "--angle 40"),
    mask("arsenide-30", "membrane", "hexagonal", 3.4, 0.2, 1.3, "--angle 30 --azimuth 30"),
    mask("silicon-25", "membrane", "square", 3.48, 0.3, 1.55, "--angle 25 --azimuth 45"),
    mask("q2", "glass", "square", 3.48, 0.3, 1.55, "--angle 0", "--q 1e2"),
    mask("q3", "glass", "square", 3.48, 0.22, 1.55, "--angle 0", "--q 1e3"),
    mask("q4", "glass", "square", 2.4, 0.15, 0.63, "--angle 0", "--q 1e4"),
    mask("q5", "glass", "hexagonal", 3.48, 0.22, 1.31, "--angle 0", "--q 1e5"),
    mask("on-glass-10", "substrate", "square", 3.48, 0.22, 1.55, "--angle 10"),
    mask("on-glass-20", "substrate", "square", 3.48, 0.5, 1.55, "--angle 20"),
    mask("on-glass-8", "substrate", "square", 2.0, 0.4, 0.8, "--angle 8"),
    mask("on-glass-15", "substrate", "hexagonal", 3.48, 0.3, 1.55, "--angle 15"),
    Target(
        "merged-centre",
        "merged",
        "hexagonal, nitride in a liquid, 7 % off; ω = 3.8124406 at Γ, merged",
        nitride_in_liquid("hexagonal", 0.25, 0.9),
        "--vary radius,thickness --omega 3.8124406 --beta 0,0 --merged",
    ),
    mask("merged-15", "merged", "square", 3.48, 0.4, 1.55, "--angle 15", "--merged"),
    Target(
        "posts",
        "rigid",
        "hard posts on a hard floor in air; 6.9 kHz, β = (1, 0.5)",
        in_air(0.04)
        + parameters(radius=(0.012, 0.004, 0.018), height=(0.032, 0.01, 0.08))
        + '[[layer]]\nname = "floor"\ntop = 0.0\nmaterial = "hard"\n'
        + prism("height", '"hard"'),
        "--vary radius,height --frequency 6900 --beta 1,0.5",
    ),
    Target(
        "plate",
        "rigid",
        "a hard plate of 35 mm in air; 4 kHz, angle 15",
        in_air(0.05) + film(0.035, "hard"),
        "--pattern film --frequency 4000 --angle 15 --min-feature 0.0035 --period 0.03:0.08",
    ),
]


def children_seconds():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def attempt(target, folder, ranks):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "start.toml").write_text(target.case)
    program = [sys.executable, "-m", "parbic"] if ranks == 1 else [str(LAUNCH), "-n", str(ranks)]
    words = ["design", str(folder / "start.toml"), *target.options.split(), "--out", str(folder), "--force", "--json"]
    started = time.perf_counter()
    used = children_seconds()
    with (folder / "progress.txt").open("w") as log:
        done = subprocess.run(program + words, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, stderr=log)
    record = {"seconds": time.perf_counter() - started, "cpu": children_seconds() - used, "status": done.returncode}
    (folder / "record.json").write_text(json.dumps(record | {"design": json.loads(done.stdout or "{}")}))


def is_met(target, record):
    design = record["design"]
    if record["status"]:
        return False
    miss = abs(design["resonance"]["omega"][0] / design["omega"] - 1)
    words = target.options.split()
    if "--q" in words:
        return miss <= OMEGA_MET and abs(design["quality_factor"] / float(words[words.index("--q") + 1]) - 1) <= Q_MET
    return miss <= OMEGA_MET and (design["finer_q"] or math.inf) > LEAST_Q


def measured(design):
    """The cell, the attempt, the Q, the miss in ω, and whether the finite elements have checked it."""
    if not design.get("resonance"):
        return [""] * 5
    miss = abs(design["resonance"]["omega"][0] / design["omega"] - 1)
    checked = (design["verification"] or {}).get("cross_checked")
    quality = design["finer_q"] or design["quality_factor"] or math.inf
    law = f", power {design['power_law']['exponent']:.1f}" if design.get("power_law") else ""
    cell = design["cell"] or "as given"
    return cell, design["attempt"], f"{quality:.3g}{law}", f"{miss:.0e}", "yes" if checked else "no"


def print_table(folder):
    """The number of groups that miss their goal."""
    print_header("Target", "Request", "Cell", "Start", "Q", "Miss in ω", "Elements", "Seconds", "CPU seconds", "Met")
    reached = dict.fromkeys(GOALS, 0)
    for target in TARGETS:
        path = folder / target.name / "record.json"
        if not path.exists():
            print_row(target.name, target.about, *[""] * 7, "not run")
            continue
        record = json.loads(path.read_text())
        met = is_met(target, record)
        in_time = record["seconds"] <= GOALS[target.group][1]
        reached[target.group] += met and in_time
        verdict = "**no**" if not met else "yes" if in_time else "**too slow**"
        times = (f"{record[name]:.0f}" for name in ("seconds", "cpu"))
        print_row(target.name, target.about, *measured(record["design"]), *times, verdict)
    print()
    for group, (needed, _) in GOALS.items():
        print(f"{group}: {reached[group]} of {sum(each.group == group for each in TARGETS)} met; the goal is {needed}.")
    return sum(reached[group] < needed for group, (needed, _) in GOALS.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--table", action="store_true")
    given = parser.parse_args()
    if unknown := set(given.names) - set(GOALS) - {target.name for target in TARGETS}:
        parser.error(f"no target or group is named {', '.join(sorted(unknown))}")
    folder = given.folder or Path(tempfile.mkdtemp(prefix="parbic-metasurfaces-"))
    for target in [] if given.table else TARGETS:
        is_chosen = not given.names or {target.name, target.group} & set(given.names)
        if is_chosen and not (folder / target.name / "record.json").exists():
            attempt(target, folder / target.name, given.ranks)
    missed = print_table(folder)
    print(f"The designs are in {folder}.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
