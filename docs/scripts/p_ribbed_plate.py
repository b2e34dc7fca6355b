"""
A BIC in a ribbed steel plate
=============================

The plate of ``examples/ribbed_plate.toml``, in water. Its thickness and one rib were designed so that a bending wave at
46 kHz does not radiate, although an order is open at 11°.
"""

import matplotlib.pyplot as plt

import parbic

steel = {"name": "steel"}
thickness = 0.0019006697122
ribs = [
    parbic.Rectangle((0.004, 0.004), steel, center=(-0.005, 0)),
    parbic.Rectangle((0.003, 0.0044360893115), steel, center=(0.005, 0)),
]
plate = parbic.Layer(steel, bottom=-thickness / 2, top=thickness / 2)
cell = parbic.Grating(0.02, ribs, host={"name": "water"}, layers=[plate], unit="m")
parbic.modes(cell, frequency=46e3, near=0.7441, tolerance=1e-3).plot()

plt.savefig("ribbed_plate.png", bbox_inches="tight")
plt.show()
