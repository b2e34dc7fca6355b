"""
A line beside a BIC
===================

Half a degree from the normal, a protected BIC becomes a line that even samples would miss.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

discs = parbic.Grating(1.0, [parbic.Circle(0.3, parbic.Fluid(4.0, 1.0))])
parbic.spectrum(discs, np.linspace(4, 6, 81), angle=0.5, resonances=True, tolerance=1e-6).plot()

plt.savefig("narrow_line.png", bbox_inches="tight")
plt.show()
