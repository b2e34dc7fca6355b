"""Slabs for the tests of the vertical modes. The period is 1."""

import parbic
from parbic.parallel.team import Team
from parbic.problem.posing import pose
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Settings

SILICON = {"permittivity": 12.0}
GLASS = {"index": 1.45}


def circle(radius, **more):
    return {"shape": "circle", "radius": radius, **more}


def standing(shape, material, bottom, top):
    return {**shape, "material": material, "bottom": bottom, "top": top}


def slab(scatterers, layers=(), polarization="both", lattice="square", **more):
    return parbic.Grating(1.0, scatterers, layers=layers, polarization=polarization, lattice=lattice, **more)


def film(material, thickness, *holes, **more):
    layer = {"material": material, "bottom": 0.0, "top": thickness}
    return slab([standing(hole, "host", 0.0, thickness) for hole in holes], [layer], **more)


def pillars(shape, height, material, floor, **more):
    return slab([standing(shape, material, 0.0, height)], [{"material": floor, "top": 0.0}], **more)


HOLES = film(SILICON, 0.5, circle(0.2))
PILLARS = pillars(circle(0.3), 0.4, {"index": 3.5}, GLASS)
PLATE = film("hard", 0.5, circle(0.25), polarization=None)


def bare_mode(cell, wavevector, guess):
    """The field on the coarsest basis, with no estimate of its error."""
    discretisation = pose(cell, wavevector.imag).discretise(round(guess.real, 1), Settings(tolerance=1e-3))
    problem = Eigenproblem(discretisation, Plane("k", complex(wavevector.real)), Team.alone())
    root = problem.nearest(guess)
    return problem.operator(root.value).mode(root.bloch)
