"""For paper.py: the lattice sum. This figure alone uses parbic's internal modules, which may change without notice."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from paper_drawing import BLUE, PAGE_WIDTH, RED, draw_map, letter, pixels
from scipy.special import erfc, hankel1

from parbic.waves.bloch import Bloch
from parbic.waves.lattice import LatticeSums

K, TERMS = 1.0, 4000


def by_integral(betas: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The entry i − j = 1 of T, which is σ₋₁ = −σ₁."""
    sums = LatticeSums(K, 1)
    scaled = [sums(Bloch.physical(K, beta).unbordered())[0, 1] for beta in betas.ravel()]
    return -np.exp(sums.scale[1]) * np.reshape(scaled, betas.shape)


def by_series(betas: NDArray[np.float64]) -> NDArray[np.complex128]:
    """2i Σ H₁(kn) sin nβ, for real β. Fading the terms out smoothly removes the slow swing of the partial sums."""
    cells = np.arange(1, TERMS + 1)
    fade = erfc(12 * (cells / TERMS - 0.5)) / 2
    return 2j * np.sin(np.outer(betas, cells)) @ (fade * hankel1(1, K * cells))


def lattice_sum(quick: bool, figure: Figure) -> None:
    figure.set_size_inches(PAGE_WIDTH, 4.0)
    maps, cuts = figure.subplots(2, 2, height_ratios=(1, 1))
    window = (-np.pi, np.pi, -1.5, 1.5)
    plane = by_integral(pixels(window, 4 if quick else 22) @ np.array([1, 1j]))
    dots, line = np.linspace(-3.1, 3.1, 32), np.linspace(-np.pi, np.pi, 100 if quick else 1200)
    series, curve = by_series(dots), by_integral(line)
    # No line may join the two sides of a branch point.
    curve[np.flatnonzero(np.diff(np.abs(line) > K))] = complex(np.nan, np.nan)
    for above, below, part, name in zip(maps, cuts, (np.real, np.imag), ("Re", "Im"), strict=True):
        label = rf"{name} $T^\mathrm{{G}}_{{ij}}$"
        draw_map(above, part(plane), window, label, 3.0)
        for sign in (1, -1):
            above.plot([sign * K] * 2, [0, sign * window[3]], "--x", color="black", markevery=[0], linewidth=0.8)
        above.set(xlabel=r"Re $\beta$ (rad)", ylabel=r"Im $\beta$", title="with branch points and cuts")
        below.plot(line, part(curve), color=BLUE, label="integral")
        below.plot(dots, part(series), "o", color=RED, fillstyle="none", label="series")
        below.set(xlim=window[:2], ylim=(-6, 6), xlabel=r"$\beta$ (rad)", ylabel=label, title=r"real $\beta$")
    cuts[0].legend(loc="upper left")
    letter([*maps, *cuts])
    print(f"lattice sum: the integral and the series differ by at most {np.abs(by_integral(dots) - series).max():.1e}")
