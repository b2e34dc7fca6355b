"""
Guided, leaky and bound
=======================

Three modes of one row of discs. Only the second sends waves away.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
x, y = np.meshgrid(np.linspace(-2.5, 2.5, 150), np.linspace(-3, 3, 180))
figure, axes = plt.subplots(1, 3, figsize=(7.5, 3.3), sharey=True, layout="constrained")
for ax, name, omega, near in zip(
    axes, ("guided", "leaky", "BIC"), (2.0, 4.0, 3.258749031631), (2.1, -1.4 + 0.1j, 2.6), strict=True
):
    [mode] = parbic.modes(discs, omega, near=near)
    ax.pcolormesh(x, y, mode.field(np.dstack([x, y])).real, cmap="RdBu_r", vmin=-1, vmax=1)
    for centre in range(-2, 3):
        ax.add_patch(plt.Circle((centre, 0), 0.3, fill=False))
    ax.set(aspect="equal", title=f"{name}, ω = {omega:.3g}", xlabel="$x_1/L$")
axes[0].set_ylabel("$x_2/L$")

plt.savefig("three_modes.png", bbox_inches="tight")
plt.show()
