"""Beside a BIC, Q falls like the inverse square of the distance in β. Try: python quality_near_bic.py"""

from pathlib import Path

import parbic

grating = parbic.load(Path(__file__).with_name("discs.toml"))
[bic] = parbic.modes(grating, omega=3.258749031631, near=2.6)

for offset in (0.04, 0.02, 0.01):
    [mode] = parbic.modes(grating, beta=bic.beta.real + offset, near=bic.omega)
    print(f"Δβ = {offset}:  Q = {mode.quality_factor:.4g},  Q Δβ² = {mode.quality_factor * offset**2:.4g}")
