"""
Gold on glass
=============

Gold ridges, with measured data for both materials. The cusps lie where an order opens in the glass.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

grating = parbic.Grating(
    period=0.6,
    polarization="H",
    unit="um",
    layers=[parbic.Layer({"name": "main/SiO2/Malitson"}, top=0.0)],
    scatterers=[parbic.Rectangle((0.3, 0.05), {"name": "main/Au/Johnson"}, center=(0.0, 0.025))],
)
parbic.spectrum(grating, 2 * np.pi / np.linspace(0.7, 1.1, 81), angle=5, tolerance=1e-4).plot()

plt.savefig("gold.png", bbox_inches="tight")
plt.show()
