"""Reference gratings and values, none of them computed by parbic, and random cells for the identities.

The period, and the host's density and bulk modulus, are 1. Values for smooth shapes come from a multipole series or a
periodised boundary equation, written apart from parbic. The two agree to 2e-13 where both apply, and finite elements
confirm the first disc and the ellipse to 2e-11. Those for rectangles come from hp finite elements. Values hold to
about 1e-11, or to the digits shown.
"""

from dataclasses import dataclass

import numpy as np

from parbic.structure.materials.given import Dielectric, Fluid
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse, Fourier, Rectangle

ACCURACY = 2e-11

HEAVY, SLOW = Fluid(4, 1), Fluid(1, 0.25)

LIGHT_DISCS = Grating(1, [Circle(0.3, Fluid(2, 1))])
LOSSY_DISCS = Grating(1, [Circle(0.3, Fluid(2, 1 - 0.05j))])
DISCS = Grating(1, [Circle(0.3, HEAVY)])
ELLIPSE = Grating(1, [Ellipse((0.35, 0.2), HEAVY, angle_deg=30)])
STAR = Grating(1, [Fourier([[-4, 0.028, 0], [1, 0.28, 0], [6, 0.028, 0]], HEAVY)])  # r = 0.28 (1 + 0.2 cos 5t)
HOLED_DISC = Grating(1, [Circle(0.35, HEAVY), Circle(0.12, "host", center=(0.1, 0.05))])
TWO_DISCS = Grating(1, [Circle(0.15, SLOW, center=(-0.2, 0.05)), Circle(0.12, SLOW, center=(0.2, -0.1))])
CORE_SHELL = Grating(1, [Circle(0.15, Fluid(0.5, 0.2)), Circle(0.3, Fluid(2, 1))])
RECTANGLE = Grating(1, [Rectangle((0.5, 0.4), HEAVY)])
HARD_DISCS = Grating(1, [Circle(0.25, "hard")])
RODS = Grating(1, [Circle(0.3, Dielectric(10))], polarization="E")
# The enclosing discs of neighbouring cells overlap in these two.
TALL_ELLIPSE = Grating(1, [Ellipse((0.2, 0.7), HEAVY)])
TALL_RECTANGLE = Grating(1, [Rectangle((0.7, 0.8), SLOW)])


@dataclass(frozen=True)
class AtOmega:
    """Values of β at one frequency. `complete` means that there is no other with Im β ≤ `max_imag`."""

    name: str
    grating: Grating
    omega: float
    betas: tuple[complex, ...]
    complete: bool = False
    max_imag: float = 1.0
    accuracy: float = ACCURACY


@dataclass(frozen=True)
class AtBeta:
    """One value of ω at a Bloch phase."""

    name: str
    grating: Grating
    beta: float
    omega: complex
    kind: str


PAPER_DISC = AtOmega("light discs", LIGHT_DISCS, 6.2831, (0.592625793144 + 0.035023663636j,))
TURNED_ELLIPSE = AtOmega("ellipse", ELLIPSE, 7, (2.714967867704 + 0.606100297913j,))
COMPLETE = (
    AtOmega("discs 4", DISCS, 4, (-1.393481233577 + 0.130599349345j,), True),
    AtOmega("discs 6.5", DISCS, 6.5, (0.230039297654 + 0.141740654607j, 2.590912017308 + 0.398322560934j), True),
    AtOmega("discs 8", DISCS, 8, (-1.389260797332 + 0.464140952340j, 2.111471100488 + 0.576960214468j), True),
    AtOmega("discs 10", DISCS, 10, (2.096444776568 + 0.583562826423j,), True),
    AtOmega(
        "discs 10 deep", DISCS, 10, (2.096444776568 + 0.583562826423j, -0.901254285725 + 1.086301513355j), True, 1.5
    ),
)
SMOOTH = (
    PAPER_DISC,
    AtOmega("lossy discs", LOSSY_DISCS, 6.2831, (0.581168938856 + 0.119239597900j,)),
    AtOmega("discs 0.5", DISCS, 0.5, (0.501306779761,)),
    AtOmega("discs 1", DISCS, 1, (1.010674044462,)),
    AtOmega("discs 2", DISCS, 2, (2.092926465505,)),
    AtOmega("discs 3.2626", DISCS, 3.2626, (-2.595095359184 + 2.5446e-6j,), accuracy=1e-10),
    AtOmega("discs 9.48", DISCS, 9.48, (1.146217944019 + 0.292751966386j,)),
    *COMPLETE,
    TURNED_ELLIPSE,
    AtOmega("star", STAR, 7, (0.722571358802 + 0.133470157138j, 2.920307512292 + 0.252007966644j)),
    AtOmega("holed disc", HOLED_DISC, 7, (1.188826560689 + 0.270203531852j, 3.063047330948 + 0.579575459410j)),
    AtOmega("two discs", TWO_DISCS, 7, (2.168104762750 + 0.511090205891j,)),
    AtOmega("core and shell", CORE_SHELL, 6.2831, (0.292356343862 + 0.295561757227j,)),
)
CORNERS = AtOmega("rectangle", RECTANGLE, 7, (2.60417662 + 0.27810206j,), accuracy=1e-8)
OVERLAPPING = (
    AtOmega("tall ellipse", TALL_ELLIPSE, 4, (-2.182412786987 + 0.004596095606j, -1.257172012825 + 0.052257302234j)),
    AtOmega("tall rectangle", TALL_RECTANGLE, 4.6, (0.91922909 + 0.00220271j,), accuracy=1e-8),
)
AT_BETA = (
    AtBeta("light discs leaky", LIGHT_DISCS, 0, 5.689092928115 - 0.029323811527j, "leaky"),
    AtBeta("light discs bic", LIGHT_DISCS, 0, 5.866869968659, "bic"),
    AtBeta("discs travelling bic", DISCS, 2.601070534430, 3.258749031631, "bic"),
    AtBeta("discs standing bic", DISCS, 0, 5.157954828470, "bic"),
    AtBeta("hard discs band edge", HARD_DISCS, np.pi, 2.782626908804, "guided"),
    AtBeta("hard discs bic", HARD_DISCS, 0, 6.143443751327, "bic"),
    AtBeta("rods standing bic", RODS, 0, 2.773771493614, "bic"),
    AtBeta("rods travelling bic", RODS, 1.386121207220, 3.878612478140, "bic"),
)

# The topological derivative of PAPER_DISC's β, by point, to six decimals.
TOPOLOGICAL = {(0, 0.4): 1.505669 + 0.150830j, (0.1, 0.12): -3.647263 - 0.428973j, (0.3, 1): 0.082202 - 0.023539j}

# (grating, ω, angle from the normal in degrees, reflectance)
REFLECTANCES = ((DISCS, 5, 20, 0.143258053950), (ELLIPSE, 7, 5.74, 0.341809915453))
# ω to the transmittance of 20 cells of DISCS, for a source at (−1, 0).
TRANSMITTANCES = {2: 0.588673034490, 8: 3.598196297383e-5}

# (p, k, β, σ_p, the accuracy of its digits). The last two lie on either side of a cut.
LATTICE_SUMS = (
    (1, 1, 0.4, 0.262723655320 - 0.872871560944j, 1e-11),
    (0, 6.2831, 0.5 + 0.4j, -0.234913353450 - 0.239315590879j, 1e-11),
    (3, 6.2831, 0.5 + 0.4j, 0.585426399396 - 0.462420630032j, 1e-11),
    (40, 10, 2.1 + 0.586j, (-1.45899665946 + 1.61910907460j) * 1e18, 2e7),
    (2, 5.7 - 0.3j, 0.25, 0.696663813092 + 0.764475607162j, 1e-11),
    (0, 2.000003, 2, 576.35005 + 0.641629j, 1e-5),
    (1, 2, 2.01 + 0.8j, -0.3138934009 + 0.8917642099j, 1e-10),
    (1, 2, 1.99 + 0.8j, 1.7671001464 - 0.2598025053j, 1e-10),
)


def name(case):
    """For `ids=` of a parametrised test."""
    return case.name


def random_shape(rng, radius, material, center=(0, 0)):
    """A smooth star-shaped curve with no symmetry, between 0.85 and 1.15 times `radius` from its centre."""
    orders = [-2, -1, 2, 3]
    wobble = rng.uniform(0.5, 1, 4) * np.exp(2j * np.pi * rng.random(4)) * radius * [0.025, 0.07, 0.035, 0.02]
    rows = sorted([[1, radius, 0], *([n, c.real, c.imag] for n, c in zip(orders, wobble, strict=True))])
    return Fourier(rows, material, center=center)


def random_fluid(rng, lossy=False):
    return Fluid(rng.uniform(2, 5), rng.uniform(0.5, 1.1) * (1 - 0.05j if lossy else 1))


def random_grating(seed, *, lossy=False, wall=None):
    """A smooth cell with no symmetry. By seed modulo 3: one shape, a shape with an inclusion, or two shapes.

    `wall` is "hard" or "soft", and fills the last shape.
    """
    rng = np.random.default_rng(seed)
    layouts = ([(0.29, (0, 0))], [(0.3, (0, 0)), (0.09, (0.04, -0.03))], [(0.16, (-0.1, 0.12)), (0.1, (0.17, -0.17))])
    layout = layouts[seed % 3]
    materials = [random_fluid(rng, lossy) for _ in layout]
    materials[-1] = wall or materials[-1]
    return Grating(1, [random_shape(rng, r, m, c) for (r, c), m in zip(layout, materials, strict=True)])
