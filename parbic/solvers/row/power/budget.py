"""The energy and the losses of a mode on panels.

An open order never ends, so it counts only between the outermost boundaries of the parts. A closed one counts to
infinity. Where β is complex, what counts is the periodic part of the field, u exp(−iβx₁).
"""

from __future__ import annotations

import numpy as np
from scipy.special import exprel

from parbic.arrays import Real
from parbic.problem.power import Budget
from parbic.solvers.row.power import regions
from parbic.solvers.row.power.decay import even_weights, weights
from parbic.solvers.row.power.pieces import HalfSpacePiece, Pieces


def budget(pieces: Pieces, part_count: int) -> Budget:
    # By (part, energy or absorbed power).
    totals = np.zeros((part_count, 2))
    doubts = np.zeros((part_count, 2))
    decay = float(pieces.field.bloch.beta[0].imag)
    for part, element, data in pieces.regions():
        own = weights(element.region, data, decay, pieces.lateral, pieces.densities)
        held = regions.stored(element.region, data, own, pieces.lateral, pieces.densities)
        totals[part] += held
        doubts[part] += np.abs(held) * (own.doubt + regions.DIFFERENCE_NOISE)
    for part, energy, power, beside in pieces.walls():
        weight, _, doubt = even_weights(beside.region, decay) if beside else (1.0, 1.0, 0.0)
        held = weight * np.array([energy, power])
        totals[part] += held
        doubts[part] += np.abs(held) * doubt
    for layer in pieces.layers():
        totals[layer.part] += pieces.waves.in_layer(layer.medium, layer.values, layer.fluxes, layer.thickness)
    radiated = 0.0
    for half_space in pieces.half_spaces():
        held, power = _beyond(pieces, half_space)
        totals[half_space.part] += held
        radiated += power
    return Budget(totals[:, 0], float(totals[:, 1].sum()), radiated, doubts[:, 0], float(doubts[:, 1].sum()))


def _beyond(pieces: Pieces, piece: HalfSpacePiece) -> tuple[Real, float]:
    """What a half-space adds to the energy and the absorbed power, and the power that it radiates.

    A slab reaches past the outermost boundary, so what it holds of the open orders there is taken off again.
    """
    bloch = pieces.field.bloch
    orders = pieces.field.exterior.orders
    index = piece.medium.fixed(bloch.k).index
    rates = 2 * bloch.gammas(orders, index)[0].imag
    is_open = np.isin(orders, bloch.open_orders(index)) | (rates <= 0)
    overshoot = piece.outwards * (piece.height - pieces.parts.faces[piece.row])
    lengths = np.empty(len(orders))
    lengths[~is_open] = 1 / rates[~is_open]
    lengths[is_open] = -overshoot * exprel(rates[is_open] * overshoot)
    powers = piece.outwards * pieces.waves.upward_power(piece.values, piece.fluxes)
    radiated = powers[is_open] @ np.exp(rates[is_open] * overshoot)
    return pieces.waves.in_half_space(piece.medium, piece.values, piece.fluxes, lengths), float(radiated)
