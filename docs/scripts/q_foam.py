"""
Rods in a foam
==============

20 mm of foam on a hard wall, alone and with rigid rods, as in ``examples/foam_with_rods.toml``. The rods trap a mode,
which absorbs nearly all the sound well below the layer's own quarter-wave peak.
"""

import matplotlib.pyplot as plt
import numpy as np

import parbic

foam = parbic.Porous(
    porosity=0.95, flow_resistivity=8900, tortuosity=1.42, viscous_length=180e-6, thermal_length=360e-6
)
layers = [parbic.Layer("hard", top=0.0), parbic.Layer(foam, bottom=0.0, top=0.02)]
rod = parbic.Circle(0.0075, "hard", center=(0.0, 0.01))
kilohertz = np.linspace(0.2, 6, 59)
figure, ax = plt.subplots(figsize=(5, 3), layout="constrained")
for label, rods in (("with rods", [rod]), ("foam alone", [])):
    absorber = parbic.Grating(0.02, rods, host={"name": "air"}, layers=layers, unit="m")
    ax.plot(
        kilohertz, parbic.spectrum(absorber, frequency=1e3 * kilohertz, angle=0, tolerance=1e-4).absorption, label=label
    )
ax.set(xlabel="frequency in kHz", ylabel="absorption", ylim=(0, 1.02))
ax.legend()

plt.savefig("foam.png", bbox_inches="tight")
plt.show()
