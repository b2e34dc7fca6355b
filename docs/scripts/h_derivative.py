"""
Where material matters
======================

The topological derivative: how a small disc at each place would change β.
"""

import matplotlib.pyplot as plt

import parbic

discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
parbic.sensitivity(discs, omega=10.0, near=2.1 + 0.586j, tolerance=1e-6).plot()

plt.savefig("derivative.png", bbox_inches="tight")
plt.show()
