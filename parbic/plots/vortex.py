"""What a slab radiates around a BIC: its Q, and for light the polarisation that winds round it."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from parbic.arrays import Complex
from parbic.inverse.outcome import Vortex

# A polynomial of this degree, which vanishes at the BIC, is laid through the samples.
DEGREE = 3
PIXELS = 120
ELLIPSES = 10
# The colours span this factor in Q.
RANGE = 1e3


def draw_vortex(ax: Axes, vortex: Vortex, centre: complex) -> None:
    """Within the circle of its samples. `centre` is the BIC's B + iC."""
    radius = float(np.abs(vortex.moves).max())
    terms = np.linalg.lstsq(_powers(vortex.moves / radius), vortex.amplitudes, rcond=None)[0]
    losses = 1 / vortex.quality_factors
    loss_per_power = losses.sum() / np.sum(np.abs(vortex.amplitudes) ** 2)

    places = _square(PIXELS)
    powers = np.sum(np.abs(_powers(places) @ terms) ** 2, axis=-1)
    qualities = np.ma.masked_where(np.abs(places) > 1, 1 / (loss_per_power * powers))
    lowest = float(qualities.min())
    extent = (centre.real - radius, centre.real + radius, centre.imag - radius, centre.imag + radius)
    norm = LogNorm(lowest, RANGE * lowest)
    image = ax.imshow(qualities, origin="lower", extent=extent, norm=norm, cmap="magma")
    ax.figure.colorbar(image, ax=ax, label="$Q$", extend="max")
    is_light = terms.shape[1] == 2
    if is_light:
        _draw_ellipses(ax, terms, centre, radius)
    ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.set(xlabel="$k_x L$", ylabel="$k_y L$", title=f"{'far field' if is_light else 'Q'} around the BIC")


def _draw_ellipses(ax: Axes, terms: Complex, centre: complex, radius: float) -> None:
    places = _square(ELLIPSES).ravel()
    places = places[np.abs(places) < 1 - 1 / ELLIPSES]
    fields = _powers(places) @ terms
    fields /= np.linalg.norm(fields, axis=1, keepdims=True)
    cycle = np.exp(-1j * np.linspace(0, 2 * np.pi, 33))
    paths = (fields[:, None] * cycle[:, None]).real * (0.8 * radius / ELLIPSES)
    middles = centre + radius * places
    ax.add_collection(LineCollection(list(paths + np.c_[middles.real, middles.imag][:, None]), colors="white", lw=0.8))


def _square(count: int) -> Complex:
    """The middles of so many pixels a side, from −1 − i to 1 + i, by (y, x)."""
    steps = (2 * np.arange(count) + 1) / count - 1
    return steps + 1j * steps[:, None]


def _powers(places: Complex) -> Complex:
    pairs = [(m, degree - m) for degree in range(1, DEGREE + 1) for m in range(degree + 1)]
    return np.stack([places.real**m * places.imag**n for m, n in pairs], axis=-1).astype(complex)
