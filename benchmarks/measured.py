"""Q from a complex ω beside Q from a complex β, on flat films and a grating of seeded pages of the database.

The second needs the table at one real frequency only, so it checks the continuation to complex ones.

    python benchmarks/measured.py [PAGES] [SEED]
"""

import math
import sys
import time
import warnings
from collections import Counter

import numpy as np

import parbic
from parbic import Grating, Layer, Rectangle
from parbic.structure.materials.optics import database

WAVELENGTHS_PER_PAGE = 3
TOLERANCE = 1e-6
# A film must be denser than the air around it to guide light, and a line needs a Q of a few to be one.
LEAST_INDEX, MOST_LOSS = 1.25, 0.08


def guiding_wavelengths(material):
    """Of 200 wavelengths well inside the data, those at which a film has a mode worth the name."""
    shortest, longest = material.data.wavelengths
    wavelengths = np.geomspace(shortest, longest, 220)[10:-10]
    indices = np.array([material.index_at(each, "um") for each in wavelengths])
    return wavelengths[(indices.real > LEAST_INDEX) & (indices.imag < MOST_LOSS * indices.real)]


def samples(count, seed):
    """Pages with a table, each with its wavelengths."""
    random = np.random.default_rng(seed)
    found = []
    for name in random.permutation(sorted(database.catalog())).tolist():
        try:
            material = parbic.Dielectric(name=name)
        except parbic.InputError:
            continue
        if material.data.tabulated and len(usable := guiding_wavelengths(material)) >= 10:
            found.append((material, random.choice(usable, WAVELENGTHS_PER_PAGE, replace=False).tolist()))
        if len(found) == count:
            break
    return found


def film(material, wavelength, index):
    thickness = 0.3 * wavelength / math.sqrt(index**2 - 1)
    return Grating(0.3 * wavelength / index, [], None, "E", [Layer(material, bottom=0, top=thickness)], "um")


def grating(material, wavelength, index):
    """The film with a shallow groove, and a period at which its mode leaks into one order."""
    thickness = 0.3 * wavelength / math.sqrt(index**2 - 1)
    period = 1.6 * wavelength / (1 + index)
    groove = Rectangle((0.3 * period, 0.2 * thickness), "host", center=(0, 0.9 * thickness))
    return Grating(period, [groove], None, "E", [Layer(material, bottom=0, top=thickness)], "um")


def in_beta(make, material, wavelength):
    """The cell, and its fundamental mode at this wavelength."""
    omega = math.tau / wavelength
    index = material.index_at(wavelength, "um").real
    flat = film(material, wavelength, index)
    guided = max(parbic.modes(flat, omega, max_imag=0.4, tolerance=TOLERANCE), key=lambda mode: mode.beta.real)
    if make is film:
        return flat, guided
    cell = make(material, wavelength, index)
    return cell, parbic.modes(cell, omega, near=guided.beta * cell.period / flat.period, tolerance=TOLERANCE)[0]


def compare(make, material, wavelength):
    """What came of one case, and the seconds of its slower run."""
    start = time.process_time()
    cell, real = in_beta(make, material, wavelength)
    middle = time.process_time()
    [ringing] = parbic.modes(cell, beta=real.beta.real, near=real.omega.real, tolerance=TOLERANCE)
    seconds = max(middle - start, time.process_time() - middle)
    qualities = [real.quality_factor, ringing.quality_factor]
    if qualities[0] is None:
        return "no Q at real ω: a stop band, or no group velocity", seconds
    if real.quality_is_bound or ringing.quality_is_bound or math.isinf(max(qualities)):
        return "both unresolved or infinite" if min(qualities) > 0.01 / TOLERANCE else "DISAGREE", seconds
    gap = abs(qualities[0] - qualities[1])
    numerical = qualities[0] * real.error / abs(real.beta.imag) + qualities[1] * ringing.error / abs(ringing.omega.imag)
    if gap <= 1 + numerical:
        return "agree within 1/Q", seconds
    if gap <= numerical + real.quality_factor_data_error + ringing.quality_factor_data_error:
        return "agree within the stated uncertainty", seconds
    stated = f"{qualities[0]:.6g} ± {real.quality_factor_data_error:.2g}"
    print(f"  Q = {stated} and {qualities[1]:.6g} ± {ringing.quality_factor_data_error:.2g}")
    return "DISAGREE", seconds


def main(count=100, seed=1):
    warnings.simplefilter("ignore", parbic.ParbicWarning)
    pages = samples(count, seed)
    for make in (film, grating):
        outcomes, longest = Counter(), 0.0
        for material, wavelengths in pages:
            for wavelength in wavelengths:
                try:
                    outcome, seconds = compare(make, material, wavelength)
                except (parbic.InputError, parbic.ConvergenceError) as error:
                    outcome, seconds = "REFUSED", 0.0
                    print(f"  {error}")
                if outcome.isupper() or seconds > 20:
                    print(
                        f"{outcome}: {make.__name__} of {material.name} at {wavelength!r} um, {seconds:.1f} s",
                        flush=True,
                    )
                outcomes[outcome] += 1
                longest = max(longest, seconds)
        print(f"{make.__name__}: {dict(outcomes)}. The longest run took {longest:.1f} s.", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
