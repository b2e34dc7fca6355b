"""Redraw the numerical figures of Matsushima, Isakari, Takahashi and Matsumoto (Wave Motion; arXiv:2201.09533).

    python paper.py FOLDER
    launch/run -n 2 examples/paper.py FOLDER

Each result is stored in FOLDER, and a later run loads it. The computing is in paper_results.py.
"""

import argparse
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib
import paper_figures as figures
import paper_results as results
from matplotlib.figure import Figure
from paper_drawing import STYLE
from paper_lattice import lattice_sum
from paper_store import Store

import parbic


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="it is made if need be")
    parser.add_argument("--quick", action="store_true", help="a rough sketch from a few samples, named quick-*")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png", help="of the figures")
    parser.add_argument("--force", action="store_true", help="replace figures that are already there")
    arguments = parser.parse_args()

    store, quick = Store(arguments.folder), arguments.quick
    derivative = results.derivative(store, quick)
    discs = results.discs(store, quick)
    first = results.designed(store, "first", results.FIRST, quick)
    second = results.designed(store, "second", results.SECOND, quick)
    histories = results.histories(store, quick)
    guide = results.guide(store, first.design, quick)
    mirror = results.mirror(store, first.design, quick)
    found = None if quick else store.get("first-bics", parbic.bics, first.design.grating, results.AROUND_FIRST)
    if not store.is_root:
        return

    drawings: dict[str, Callable[[Figure], None]] = {
        "lattice-sum": partial(lattice_sum, quick),
        "derivative": partial(figures.derivative, derivative),
        "discs": partial(figures.discs, discs),
        "design": partial(figures.design, first),
        "history": partial(figures.history, histories),
        "array": partial(figures.guide, guide),
        "reflectance": partial(figures.mirror, mirror, first),
        "second-design": partial(figures.design, second),
    }
    for name, draw in drawings.items():
        path = store.folder / f"{'quick' if quick else 'paper'}-{name}.{arguments.format}"
        write_figure(draw, path, arguments.force)
    print("", *results.summary(derivative, discs, [first.design, second.design], histories, guide, mirror), sep="\n")
    if found is not None:
        for bic in found:
            print(f"search of the first design: BIC at ω = {bic.omega.real:.10f}, β = {bic.beta.real:.10f}")


def write_figure(draw: Callable[[Figure], None], path: Path, force: bool) -> None:
    if path.exists() and not force:
        print(f"kept     {path} (--force redraws it)")
        return
    # Drawn in memory first, so that an interrupted run leaves no half figure to be kept by the next.
    image = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure = Figure(layout="constrained")
        draw(figure)
        figure.savefig(image, format=path.suffix[1:], bbox_inches="tight")
    with path.open("wb" if force else "xb") as file:
        file.write(image.getvalue())
    print(f"drew     {path}", flush=True)


if __name__ == "__main__":
    main()
