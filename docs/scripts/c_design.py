"""
A designed shape
================

The discs are reshaped until the leaky mode at ω = 10 is a BIC.
"""

import matplotlib.pyplot as plt

import parbic

discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
parbic.design(discs, omega=10.0, near=2.1 + 0.586j).plot()

plt.savefig("design.png", bbox_inches="tight")
plt.show()
