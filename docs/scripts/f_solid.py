"""
A solid is no fluid
===================

Acrylic rods in water, with and without their shear waves.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

kilohertz = np.linspace(10, 55, 60)
figure, ax = plt.subplots(figsize=(5, 3), layout="constrained")
for label, material in (("solid", {"name": "acrylic"}), ("as a fluid", {"name": "acrylic", "shear_speed": 0})):
    row = parbic.Grating(0.02, [parbic.Circle(0.006, material)], host={"name": "water"}, unit="m")
    ax.plot(kilohertz, parbic.spectrum(row, 2e3 * np.pi * kilohertz, angle=20, tolerance=1e-4).reflectance, label=label)
ax.set(xlabel="frequency in kHz", ylabel="reflectance")
ax.legend()

plt.savefig("solid.png", bbox_inches="tight")
plt.show()
