"""Every page of the optical database, as parbic reads it and as the package `refractiveindex` does.

Run it with `python benchmarks/database.py`. It prints each kind of difference with its pages, and exits with 1 if a
difference has no known cause. Tables are compared at their own rows, and formulas at 25 wavelengths of their range.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import yaml
from refractiveindex import NoExtinctionCoefficient, RefractiveIndexMaterial

from parbic import InputError
from parbic.structure.materials.optics import database

# Both evaluate the same formula or row, so they differ by rounding, which a nearby pole magnifies.
AGREEMENT = 1e-9
# A k of 0 comes back as up to this, since the wavelength of its row goes to a frequency and back.
ROUNDED_ZERO = 1e-14
AGREES = "agrees"
UNEXPLAINED = "UNEXPLAINED"
REFUSALS = {
    "k but no n": "refused: it has no n",
    "one wavelength only": "refused: it has one wavelength only",
    "in common": "refused: its n and k have no wavelengths in common",
    "lacks one": "refused: its formula lacks a coefficient",
}


def their_values(theirs, quantity, wavelengths):
    try:
        with np.errstate(all="ignore"):
            read = theirs.get_refractive_index if quantity == "n" else theirs.get_extinction_coefficient
            return read(wavelengths, unit="um") + 0 * wavelengths
    except NoExtinctionCoefficient:
        return 0 * wavelengths


def repeated_wavelengths(name):
    """From the page's own text, and not from parbic's reading of it."""
    text = (database._folder() / "data" / database.catalog()[name].path).read_text(encoding="utf-8")
    found = set()
    for block in yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))["DATA"]:
        places = [float(line.split()[0]) for line in block.get("data", "").splitlines() if line.strip()]
        values, counts = np.unique(places, return_counts=True)
        found |= set(values[counts > 1])
    return found


def our_index(ours, wavelengths):
    return np.sqrt(np.array([ours.permittivity(2 * np.pi / each) for each in wavelengths]) + 0j)


def compare(name):
    """The kinds of difference on one page, and the largest relative difference in n + ik midway between its rows."""
    try:
        ours = database.page(name)
    except InputError as error:
        return {next((kind for words, kind in REFUSALS.items() if words in str(error)), UNEXPLAINED)}, 0.0
    theirs = RefractiveIndexMaterial(*name.split("/", 2))
    kinds = set()
    shortest, longest = ours.wavelengths
    if not np.allclose(theirs.get_wl_range("um"), ours.wavelengths, rtol=AGREEMENT, atol=0):
        negative = their_values(theirs, "n", theirs._original_data["wavelength (um)"]).min() < 0
        kinds.add("a shorter range: n is negative beyond it" if negative else UNEXPLAINED)
    for quantity, rows in (("n", ours.n), ("k", ours.k)):
        places = np.array([place for place, _ in rows if shortest <= place <= longest])
        if not rows:
            places = np.geomspace(shortest, longest, 25)
        index = our_index(ours, places)
        mine = index.real if quantity == "n" else index.imag
        reference = their_values(theirs, quantity, places)
        differing = ~(np.abs(mine - reference) <= AGREEMENT * np.abs(reference) + ROUNDED_ZERO)
        repeated = repeated_wavelengths(name) if differing.any() else set()
        for place, value, their_value in zip(places[differing], mine[differing], reference[differing], strict=True):
            if place in repeated:
                kinds.add("a repeated wavelength: the mean is taken")
            elif quantity == "k" and their_value < 0 and value < AGREEMENT:
                kinds.add("a negative k is taken as 0")
            elif ours.formula and np.isnan(their_values(theirs, "n", place)):
                kinds.add("the formula gives a negative n²")
            else:
                kinds.add(UNEXPLAINED)
    rows = 2 * np.pi / ours.omegas
    between = (rows[1:] + rows[:-1])[:: 1 + len(rows) // 200] / 2
    reference = their_values(theirs, "n", between) + 1j * their_values(theirs, "k", between)
    gap = 0.0 if kinds else float(np.nanmax(np.abs(our_index(ours, between) / reference - 1)))
    return kinds or {AGREES}, gap


def main():
    warnings.simplefilter("ignore")
    pages = defaultdict(list)
    gaps = {}
    axes = 0
    for name in database.catalog():
        kinds, gap = compare(name)
        for kind in kinds:
            pages[kind].append(name)
        if kinds == {AGREES} and database.page(name).n:
            gaps[name] = gap
        if not kinds & {*REFUSALS.values(), UNEXPLAINED}:
            axes += "one axis" in database.page(name).doubt
    print(f"{len(database.catalog())} pages, of which {axes} are one axis of a crystal.")
    for kind, names in sorted(pages.items(), key=lambda item: -len(item[1])):
        print(f"{len(names):5} {kind}" + (f": {', '.join(names[:12])}" if kind != AGREES else ""))
    worst = max(gaps, key=gaps.get)
    median, high = np.percentile(list(gaps.values()), [50, 90])
    print(
        f"Midway between rows, cubics and straight lines differ on the {len(gaps)} agreeing tables of n by at most "
        f"{median:.1e} on half of them, {high:.1e} on nine in ten, and {gaps[worst]:.1e} on {worst}."
    )
    return int(UNEXPLAINED in pages)


if __name__ == "__main__":
    sys.exit(main())
