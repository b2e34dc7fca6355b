"""
A band diagram
==============

Every mode at each frequency, joined into bands. Stars mark the BICs.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
parbic.bands(discs, np.linspace(0.5, 7.0, 80), tolerance=1e-7).plot()

plt.savefig("bands.png", bbox_inches="tight")
plt.show()
