"""
The vortex round a BIC
======================

Silicon bars on glass, over the directions near the normal. Q rises to a point, and the polarisation turns round it.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

bar = {"shape": "rectangle", "size": [0.6, 0.45], "center": [0, 0.225], "material": {"index": 3.48}}
glass = {"top": 0.0, "material": {"index": 1.45}}
bars = parbic.Grating(1.0, [bar], layers=[glass], polarization="both")
wavenumbers = np.linspace(-0.3, 0.3, 39)
parbic.scan(bars, (wavenumbers, wavenumbers), near=2.445, tolerance=1e-6).plot()

plt.savefig("vortex.png", bbox_inches="tight")
plt.show()
