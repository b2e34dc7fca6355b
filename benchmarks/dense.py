"""The time of one dense solve, apart from making its entries, as one line of JSON.

dense.py random|elements lapack|petsc
"""

import json
import sys
import time

import numpy as np

import parbic
from parbic.linalg import dense
from parbic.parallel.team import Team
from parbic.solvers.row.loops.discretisation import LoopDiscretisation

UNKNOWNS, ELEMENTS = 6000, 6400


def random_entries():
    left, right = np.random.default_rng(0).uniform(0, 100, (2, UNKNOWNS))
    return UNKNOWNS, lambda rows, columns: np.exp(1j * np.outer(left[rows], right[columns]))[None]


def element_entries():
    cell = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(2.0, 1.0))]).cell
    system = LoopDiscretisation.first(cell, 6.2831, parbic.Settings(bem="constant", nodes=ELEMENTS)).system(6.2831)

    def entries(rows, columns):
        return system.entries(rows[::2] // 2, columns[::2] // 2).reshape(1, len(rows), len(columns))

    return 2 * ELEMENTS, entries


def main(kind, solver):
    team, spent = Team.of(), 0.0
    size, make = {"random": random_entries, "elements": element_entries}[kind]()

    def entries(rows, columns):
        nonlocal spent
        start = time.perf_counter()
        values = make(rows, columns)
        spent += time.perf_counter() - start
        return values

    # A small solve first loads the libraries.
    dense.factor(make, 1, 200, team, solver, 1).solve(np.ones((1, 200, 1), dtype=complex), False)
    start = time.perf_counter()
    dense.factor(entries, 1, size, team, solver, 1, True).solve(np.ones((1, size, 1), dtype=complex), False)
    total, assembly = time.perf_counter() - start, max(team.gather(lambda: spent))
    if team.is_root:
        print(json.dumps({"assembly": assembly, "lu": total - assembly, "unknowns": size}))


main(*sys.argv[1:])
