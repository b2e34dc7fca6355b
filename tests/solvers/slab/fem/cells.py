"""Small slabs, and the finite elements on one chosen rung."""

from dataclasses import replace

import numpy as np

from parbic import Circle, Dielectric, Grating, Layer
from parbic.parallel.team import Team
from parbic.problem.lattice.wave import LatticeLight, LatticeWave
from parbic.problem.posing import pose
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.settings import Settings

# From vertical modes.
HOLES_MODE = 2.2509804 - 0.0004112j
PILLARS_MODE = 5.0604786 - 0.0019052j


def light(*scatterers, layers=(), lattice="square"):
    return Grating(1.0, scatterers, layers=layers, lattice=lattice, polarization="both")


def sound(*scatterers, layers=(), lattice="square"):
    return Grating(1.0, scatterers, layers=layers, lattice=lattice)


def holes(**more):
    return light(
        Circle(0.2, "host", bottom=0.0, top=0.5, **more), layers=[Layer(Dielectric(12.0), bottom=0.0, top=0.5)]
    )


def hard_pillars(**more):
    return sound(Circle(0.3, "hard", bottom=0.0, top=0.8, **more), layers=[Layer("hard", top=0.0)])


def elements(grating, k, order, lateral=0.0, **options):
    settings = Settings(method="fem", tolerance=1e-3, **options)
    return replace(pose(grating, lateral).discretise(k, settings), element_order=order)


def problem(grating, k, wavevector, order, team=None, **options):
    wavevector = complex(wavevector)
    own = elements(grating, k, order, wavevector.imag, **options)
    return Eigenproblem(own, Plane("k", complex(wavevector.real)), team or Team.alone())


def waves(grating, k, angle, azimuth, from_above=True):
    """The wave of sound, or those of s and p."""
    slab = grating.slab
    shared = {"half_spaces": slab.half_spaces_at(k), "faces": slab.faces, "azimuth": azimuth, "lattice": slab.lattice}
    if grating.polarization is None:
        return [LatticeWave(k, angle, from_above, **shared)]
    return [LatticeLight(k, angle, from_above, incident=each, **shared) for each in ((1, 0), (0, 1))]


def lit(discretisation, arriving):
    """The field under each wave."""
    return list(map(discretisation.illuminated(arriving, Team.alone()), range(len(arriving))))


def powers(field):
    """R and T."""
    shares = field.wave.powers(field.wave.reported(field.outgoing(), 0j))
    return shares.reshape(2, -1).sum(axis=1)


def reflectances(grating, k, angle, azimuth, order):
    return np.array([powers(each)[0] for each in lit(elements(grating, k, order), waves(grating, k, angle, azimuth))])
