"""
Three slabs
===========

A BIC in a membrane of holes, a mirror of silicon pillars on glass, and a perforated plate that lets one pitch through.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic


def slab(period, lattice, radius, height, material, layer, **more):
    disc = {"shape": "circle", "radius": radius, "bottom": 0.0, "top": height, "material": material}
    return parbic.Grating(period, [disc], layers=[layer], lattice=lattice, **more)


light = {"polarization": "both", "unit": "um"}
nitride = {"bottom": 0.0, "top": 0.3242, "material": {"index": 2.02}}
glass = {"top": 0.0, "material": {"index": 1.45}}
hard = {"bottom": 0.0, "top": 0.02, "material": "hard"}
membrane = slab(0.336, "hexagonal", 0.08, 0.3242, "host", nitride, host={"index": 1.46}, **light)
pillars = slab(0.7, "square", 0.21, 0.28, {"index": 3.5}, glass, **light)
plate = slab(0.04, "square", 0.01, 0.02, "host", hard, host={"name": "air"}, unit="m")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")

[bic] = parbic.modes(membrane, beta=(0, 0), near="554nm", tolerance=1e-4)
bic.plot(left, section="z=0.16")
left.set_title("A membrane's BIC at 554 nm")

mirror = parbic.spectrum(pillars, wavelength=np.linspace(1.2, 1.5, 13), tolerance=1e-3)
middle.plot(mirror.wavelength, mirror.reflectance, ".-")
middle.set(xlabel="wavelength (µm)", ylabel="reflectance", ylim=(0, 1.05), title="Pillars on glass")

kilohertz = np.array([1, 2, 3.5, 5, 5.5, 5.8, 6, 6.2, 6.5, 7, 8])
window = parbic.spectrum(plate, frequency=1000 * kilohertz, tolerance=1e-3)
right.plot(kilohertz, window.transmittance, ".-")
right.set(xlabel="frequency (kHz)", ylabel="transmittance", ylim=(0, 1.05), title="A perforated plate in air")

plt.savefig("slabs.png", bbox_inches="tight")
plt.show()
