"""
Q against a dimension
=====================

One mode is followed as the rods thicken. Its Q is infinite at one radius.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

rod = {"shape": "circle", "radius": "radius", "material": {"permittivity": 10.0}}
rods = parbic.Grating(1.0, [rod], polarization="E", parameters={"radius": 0.3})
parbic.track(rods, {"radius": np.linspace(0.28, 0.32, 20)}, beta=1.38612, near=4.1).plot()

plt.savefig("track.png", bbox_inches="tight")
plt.show()
