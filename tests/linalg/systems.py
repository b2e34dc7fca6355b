"""Systems for the dense solves, made alike on every rank."""

import numpy as np

from parbic.linalg import dense
from parbic.parallel.team import Team


def random_system(blocks, size, columns):
    """Well conditioned, unsymmetric, and with zeros on the diagonal so that it needs pivoting."""
    random = np.random.default_rng(size)
    matrices = random.normal(size=(blocks, size, size, 2)) @ [1, 1j]
    matrices += 4 * np.sqrt(size) * np.kron(np.eye(size // 2), [[0, 1], [1j, 0]])
    matrices[:, range(size), range(size)] = 0
    return matrices, random.normal(size=(blocks, size, columns, 2)) @ [1, 1j]


def hypersingular_system(size, columns):
    """An operator of order one on the circle, like Burton and Miller's, under loads from 1 down to 1e-200."""
    orders = np.fft.fftfreq(size, 1 / size)
    symbol = np.sqrt(orders**2 - 30.0 + 0j) + 2j
    angles = 2 * np.pi * np.arange(size) / size
    matrix = np.fft.ifft(symbol[:, None] * np.fft.fft(np.eye(size), axis=0), axis=0) + np.diag(np.cos(3 * angles))
    loads = np.exp(1j * np.outer(angles, np.arange(columns))) * np.logspace(0, -200, columns)
    loads[:, columns // 2] = 0
    return matrix[None], loads[None]


def boundary_system(material):
    """Müller's equations for an ellipse of fluid, or Burton and Miller's for a wall, lit by plane waves."""
    from parbic import Ellipse, Grating
    from parbic.solvers.row.bem.boundary import Boundary
    from parbic.solvers.row.bem.smooth.nystrom import Nystrom

    boundary = Boundary.sample(Grating(1.0, [Ellipse((0.35, 0.2), material=material)]).cell, [64])
    system = Nystrom(boundary, 10.0)
    wavevectors = 10 * np.exp(2j * np.pi * np.arange(60) / 60)
    values = np.exp(1j * np.outer(boundary.points, wavevectors.conj()).real)
    slopes = 1j * np.outer(boundary.normals, wavevectors.conj()).real * values
    return system.matrix()[None], system.load(np.stack([values, slopes], axis=1)).reshape(1, -1, 60)


def check(system, world, solver):
    """The worst relative error of a column against NumPy, and what this rank did."""
    matrices, right_sides = system
    team = Team(world.comm)
    asked = 0

    def entries(rows, columns):
        nonlocal asked
        for indices in (rows, columns):
            assert np.all(np.diff(indices) > 0)
            assert np.array_equal(indices[::2] // 2 * 2 + 1, indices[1::2])
        asked += len(rows) * len(columns)
        return matrices[:, rows][:, :, columns]

    blocks, size, columns = right_sides.shape
    solution = dense.factor(entries, blocks, size, team, solver, columns).solve(right_sides, False)
    exact = np.linalg.solve(matrices, right_sides)
    error = np.abs(solution - exact).max(axis=1) / np.maximum(np.abs(exact).max(axis=1), 1e-300)
    return {"error": error.max(), "asked": asked, **team.work}


def failure(system, team, solver):
    try:
        check(system, team, solver)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
