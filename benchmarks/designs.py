"""The 24 design targets on two ranks, each then measured by `verify` from its written case: see docs/benchmarks.md.

benchmarks/run designs [FOLDER]

The folder keeps each design, and gallery.png. A target that is already there is not run again.
"""

import json
import math
import sys
import tempfile
from pathlib import Path

from design_targets import TARGETS
from matplotlib.figure import Figure
from measuring import LAUNCH, median_seconds, print_header, print_row, run

import parbic
from parbic.plots.geometry import draw_geometry

MOST_IMAG, MOST_RADIATION, MOST_SECONDS, NEEDED = 1e-10, 1e-8, 180, 22


def attempt(target, folder):
    record = folder / "record.json"
    if not record.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "start.toml").write_text(target.case)
        options = {"--omega": target.omega, "--beta": target.beta, "--min-feature": target.min_feature}
        words = [word for pair in options.items() if pair[1] is not None for word in pair]

        def command(*words):
            return json.loads(run(LAUNCH, "-n", 2, *words, "--json", allowed=(0, 1)))

        seconds, design = median_seconds(
            lambda: command("design", folder / "start.toml", *words, "--out", folder, "--force"), 1
        )
        check = command("verify", folder / "case.toml", "--omega", target.omega, "--near", design["beta"][0])
        record.write_text(json.dumps({"seconds": seconds, "design": design, "check": check}))
    return json.loads(record.read_text())


def main(folder):
    print_header(
        "", "Material", "ω", "Asked", "β", "\\|Im β\\|", "Radiation", "Smallest feature", "Start", "Seconds", "Met"
    )
    figure, reached = Figure(figsize=(9, 6.8), layout="constrained"), 0
    for number, (target, ax) in enumerate(zip(TARGETS, figure.subplots(4, 6).flat, strict=True), 1):
        record = attempt(target, folder / str(number))
        design, check, seconds = record["design"], record["check"], record["seconds"]
        real, imag = check["beta"]
        met = check["kind"] == "bic" and abs(imag) <= MOST_IMAG and check["radiation"] <= MOST_RADIATION
        met &= design["shortfall"] is None and seconds <= MOST_SECONDS
        reached += met
        asked = f"β = {target.beta:g}" if target.beta else f"D = {target.min_feature:g}" if target.min_feature else ""
        smallest = min(design["features"][name] or math.inf for name in ("wall", "gap", "hole"))
        figures = f"{abs(real):.4f}", f"{abs(imag):.0e}", f"{check['radiation']:.0e}", f"{smallest:.3f}"
        print_row(
            number,
            target.material,
            f"{target.omega:g}",
            asked,
            *figures,
            design["attempt"],
            f"{seconds:.0f}",
            "yes" if met else "**no**",
        )
        draw_geometry(ax, parbic.load(folder / f"{number}/case.toml"), (-0.5, 0.5, -0.5, 0.5))
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        title = f"{number}: {target.material}\nω = {target.omega:g}, β = {abs(real):.2f}" + ", missed" * (not met)
        ax.set_title(title, fontsize=8, color="black" if met else "#d55e00")
    figure.savefig(folder / "gallery.png", dpi=130)
    print(f"\n{reached} of {len(TARGETS)} met. The designs and gallery.png are in {folder}.")
    return int(reached < NEEDED)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else tempfile.mkdtemp(prefix="parbic-designs-"))))
