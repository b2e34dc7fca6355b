"""An open problem that is no grating: a chain of pairs of resonators, with a BIC in closed form.

Two amplitudes a obey F a = 0 with F = k − H(β) + i w wᵀ Σ_m γ_m s_m². H holds the two bands and their coupling V, w
says how strongly each resonator radiates, and s_m = exp(−β_m² / 2σ²) is their form factor. A mode with w·a = 0 sends
nothing out (Friedrich and Wintgen, Phys. Rev. A 32, 3231, 1985).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

import parbic
from parbic.problem.channels import scalar_outflow
from parbic.problem.derivatives import Derivatives, branches
from parbic.problem.open_problem import OpenProblem
from parbic.problem.spacing import FlatLayers
from parbic.structure.row.painted.cell import HOST
from parbic.waves.bloch import Bloch

MIDDLE = 3.0
WIDTH = 0.3
STRENGTHS = np.array([0.12, 0.08])
SPREAD = 3.0


def resonators(coupling=0.2):
    # Results keep a grating for its units and parameters. This one has no part in the equations.
    ruler = {"shape": "circle", "radius": "coupling", "material": "host"}
    return Resonators(parbic.Grating(1.0, [ruler], parameters={"coupling": coupling}))


def exact_bic(coupling):
    """(k, β)."""
    ratio = STRENGTHS[0] / STRENGTHS[1]
    cosine = coupling * (ratio - 1 / ratio) / (2 * WIDTH)
    return MIDDLE + WIDTH * cosine - coupling * ratio, math.acos(cosine)


@dataclass(frozen=True)
class Resonators(OpenProblem):
    grating: parbic.Grating
    lateral: float = 0.0

    media = (HOST,)
    half_spaces = (HOST, HOST)
    faces = (0.0, 0.0)

    def wavenumber(self, omega):
        return complex(omega)

    def omega(self, k):
        return complex(k)

    def with_parameters(self, values, *, bounded=True):
        return replace(self, grating=self.grating.with_parameters(values))

    def at_lateral(self, lateral):
        assert not lateral
        return self

    def discretise(self, k, settings):
        return TruncatedSum(self.grating.parameters["coupling"], settings, k, 1)

    def finite(self, arrangement, settings):
        raise parbic.InputError("The chain has no ends.")


@dataclass(frozen=True)
class TruncatedSum:
    """The sum over m keeps `order` orders beyond those that graze. It is its own operator."""

    coupling: float
    settings: parbic.Settings
    k: complex
    order: int

    method = "sum"
    counts = (2,)
    origin = 0j
    lateral = 0.0
    doubt = None
    media = (HOST,)
    half_spaces = (HOST, HOST)
    flat_layers = FlatLayers()
    optical_radius = 0.5
    nodes_fixed = False
    affordable = True
    least_gain = 0.5
    unsteady_steps = 1
    scouts_for_guesses = False
    linear_solver = solver_in_k = "lapack"
    batch = 100

    def refined(self, *, nodes=True, order=True):
        return replace(self, order=self.order + order)

    def _itself(self, *_):
        return self

    def _none(self, *_):
        return None

    operator = boundary_operator = on_one_rank = for_fields = for_searching = for_checking = _itself
    scout = borrowed = quick_operator = _none

    def orders(self, bloch):
        return np.arange(min(bloch.orders) - self.order, max(bloch.orders) + self.order + 1)

    def matrices(self, bloch):
        orders = self.orders(bloch)
        sums = (bloch.gammas(orders) * form_factors(bloch, orders) ** 2).sum(axis=1)
        for beta, total in zip(bloch.beta, sums, strict=True):
            swing = WIDTH * np.cos(beta)
            bands = np.array([[MIDDLE + swing, self.coupling], [self.coupling, MIDDLE - swing]])
            yield bloch.k * np.eye(2) - bands + 1j * total * np.outer(STRENGTHS, STRENGTHS)

    def modes(self, bloch):
        [matrix] = self.matrices(bloch)
        return [Ringing(self, bloch, np.linalg.svd(matrix)[2][-1].conj())]

    def mode(self, bloch, index=0):
        return self.modes(bloch)[0]

    def branches(self, operator, bloch):
        return branches(operator.modes(bloch), operator.modes(bloch.mirrored()), Paired)


def form_factors(bloch, orders):
    along = bloch.beta[:, None] + 2 * np.pi * orders
    return np.exp(-(along**2) / (2 * SPREAD**2))


@dataclass(frozen=True, eq=False)
class Ringing:
    equations: TruncatedSum
    bloch: Bloch
    data: np.ndarray

    def with_data(self, data):
        return replace(self, data=data)

    def outflow(self, orders):
        def amplitudes(orders):
            return np.tile(form_factors(self.bloch, orders) * (STRENGTHS @ self.data), (2, 1))

        return scalar_outflow(self.bloch, (HOST, HOST), orders, amplitudes)

    def peak(self):
        return self.data[np.argmax(np.abs(self.data))]

    def height(self):
        return abs(self.peak())

    def normalised(self):
        return self.with_data(self.data / self.peak())

    def radiation(self):
        return np.abs(self.outflow(self.bloch.open_orders()).amplitudes).max(initial=0) / self.height()

    def genuine(self, error):
        return True

    def samples(self, parameters):
        return np.outer(self.data, np.ones(len(parameters))), np.ones(2)

    def fingerprint(self, points, accuracy):
        return self.data


class Paired(Derivatives):
    """F is symmetric, so dβ/dk = −(v F_k u) / (v F_β u). The factor 2 counts the two sides that power leaves by."""

    def __init__(self, mode, adjoint):
        self.mode = mode
        self.adjoint = adjoint
        bloch = mode.bloch
        orders = mode.equations.orders(bloch)
        along = bloch.beta[0] + 2 * np.pi * orders
        [gammas] = bloch.gammas(orders)
        [squares] = form_factors(bloch, orders) ** 2
        radiating = 1j * (STRENGTHS @ mode.data) * (STRENGTHS @ adjoint.data)
        products = mode.data * adjoint.data
        sum_by_beta = -(squares * along) @ (1 / gammas + 2 * gammas / SPREAD**2)
        by_beta = WIDTH * np.sin(bloch.beta[0]) * (products[0] - products[1]) + radiating * sum_by_beta
        self.pairing = -2 * by_beta
        self._by_k = 2 * (products.sum() + radiating * (squares @ (bloch.k / gammas)))

    def by_k_times_pairing(self):
        return self._by_k

    def by_disc(self, around, inserted, u, v):
        raise parbic.InputError("The resonators have no inside.")
