"""Designs that can be built: masks, named parameters, a chosen Q and rigid shapes. Each is one command on 2 ranks.

    benchmarks/run buildable [masks|foundry|vary|q|rigid|above|merged ...]

A BIC succeeds with |Im β| ≤ 1e-10 and radiation ≤ 1e-8, confirmed by the finite elements. A resonance succeeds with
Q within 0.1 % and Re ω within 1e-8. A merged BIC must also show a Q of at least the power 3.5.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path

from measuring import LAUNCH, print_header, print_row, run

# The film, its index and its thickness in µm, the substrate's index, the wavelength in µm and the angle.
WAFERS = [
    ("silicon", 3.476, 0.22, 1.444, 1.55, 10),
    ("silicon", 3.476, 0.22, 1.444, 1.55, 25),
    ("silicon", 3.476, 0.34, 1.444, 1.55, 6),
    ("silicon", 3.476, 0.50, 1.444, 1.55, 15),
    ("silicon", 3.503, 0.22, 1.447, 1.31, 17),
    ("nitride", 2.0, 0.40, 1.453, 0.85, 8),
    ("titania", 2.39, 0.30, 1.457, 0.633, 12),
]
# The same, followed by the period in µm.
FIXED = [
    ("silicon", 3.476, 0.25, 1.444, 1.55, 20, 0.8),
    ("gallium arsenide", 3.48, 0.20, 1.6, 1.064, 12, 0.53),
    ("nitride", 2.0, 0.30, 1.456, 0.66, 5, 0.39),
    ("germanium", 4.0, 0.60, 1.4, 4.0, 14, 2.2),
]
FEATURE = 0.03


def wafer(index, thickness, substrate, period, polarization):
    return f"""period = {period}\npolarization = "{polarization}"\nunit = "um"
        [[layer]]\ntop = 0.0\nmaterial = {{ index = {substrate} }}
        [[layer]]\nname = "film"\nbottom = 0.0\ntop = {thickness}\nmaterial = {{ index = {index} }}"""


def mask(name, index, thickness, substrate, wavelength, angle, period=None, polarization="E"):
    longest = wavelength / (substrate + math.sin(math.radians(angle)))
    words = f"--pattern film --wavelength {wavelength} --angle {angle} --min-feature {FEATURE * wavelength:.5g}"
    words += "" if period else f" --period {0.55 * longest:.4g}:{0.99 * longest:.4g}"
    label = f"{name} {thickness} µm, {polarization}, {wavelength} µm, {angle}°" + f", period {period}" * bool(period)
    return label, wafer(index, thickness, substrate, period or round(0.9 * longest, 3), polarization), words


def foundry(name, index, thickness, oxide, cladding, depth, walls, polarization, wavelength, angle, q):
    """A film on thick oxide on a silicon handle. The etch leaves a part of it, and a cladding fills the grooves."""
    handle = {1.55: 3.476, 1.31: 3.503}[wavelength]
    layers = [
        ("handle", handle, None, -oxide),
        ("box", 1.444, -oxide, 0.0),
        ("film", index, 0.0, thickness),
        ("cladding", 1.444, thickness, round(thickness + cladding, 6)),
    ]
    longest = wavelength / (1.444 + math.sin(math.radians(angle)))
    case = f'period = {0.9 * longest:.3f}\npolarization = "{polarization}"\nunit = "um"\n'
    for layer, own, bottom, top in layers:
        case += f'[[layer]]\nname = "{layer}"\ntop = {top}\nmaterial = {{ index = {own} }}\n'
        case += "" if bottom is None else f"bottom = {bottom}\n"
    words = f"--pattern film --depth {depth} --wall-angle {walls} --wavelength {wavelength} --angle {angle}"
    words += f" --min-feature 0.06 --period {0.45 * longest:.4g}:{0.99 * longest:.4g} --q {q}"
    return (
        f"{name} {thickness} µm, {depth} µm deep at {walls}°, {polarization}, {wavelength} µm, {angle}°, Q {q:g}",
        case,
        words,
    )


def parametric(top, shapes, **parameters):
    rows = (f"{name} = {{ value = {v}, min = {low}, max = {high} }}" for name, (v, low, high) in parameters.items())
    return "\n".join([top, "[parameters]", *rows, shapes])


def rectangle(size, material, center="[0, 0]"):
    return f'[[scatterer]]\nshape = "rectangle"\nsize = {size}\ncenter = {center}\nmaterial = {material}\n'


def bars(width, height):
    return parametric("period = 1", rectangle('["w", "h"]', '"hard"'), w=(width, 0.05, 0.6), h=(height, 0.5, 3.0))


LIGHT, GLASS = 'period = 1\npolarization = "{}"', "[[layer]]\ntop = 0\nmaterial = { index = 1.45 }\n"
RODS = parametric(
    LIGHT.format("E"),
    '[[scatterer]]\nshape = "circle"\nradius = "r"\nmaterial = { permittivity = "eps" }',
    r=(0.28, 0.1, 0.45),
    eps=(11, 4, 16),
)
SLABS = parametric(LIGHT.format("H"), rectangle('["w", "h"]', "{ index = 3.48 }"), w=(0.6, 0.3, 0.9), h=(0.7, 0.2, 1.5))
STANDING = parametric(
    LIGHT.format("E"),
    GLASS + rectangle('["w", "h"]', "{ index = 3.48 }", '[0, "h / 2"]'),
    w=(0.5, 0.2, 0.9),
    h=(0.45, 0.15, 1.2),
)
PAIR = parametric(
    LIGHT.format("E"),
    GLASS
    + rectangle('["a", "h"]', "{ index = 3.48 }", '[0, "h / 2"]')
    + rectangle('["b", "h"]', "{ index = 3.48 }", '[0.5, "h / 2"]'),
    a=(0.45, 0.3, 0.62),
    b=(0.15, 0.05, 0.28),
    h=(0.5, 0.2, 1.2),
)
DISCS = 'period = 1\n[[scatterer]]\nshape = "circle"\nradius = 0.3\nmaterial = { density = 4, bulk_modulus = 1 }'


def rigid(period, frequency, angle, height):
    case = f"""period = {period}\n[host]\ndensity = 1.204\nsound_speed = 343.2
        [[scatterer]]\nshape = "circle"\nradius = {0.25 * period:.4g}\nmaterial = "hard"\n"""
    words = f"--frequency {frequency} --angle {angle} --region {0.9 * period:.4g},{height * period:.4g}"
    return f"period {period} m, {frequency} Hz, {angle}°", case, f"{words} --min-feature {0.03 * period:.4g}"


ROD = '[[scatterer]]\nshape = "circle"\nradius = 0.3\ncenter = [0, 0.5]\nmaterial = '
TARGETS = {
    "masks": [
        *(mask(*w) for w in WAFERS),
        *(mask(*WAFERS[i], None, "H") for i in (0, 2, 3, 5, 6)),
        *(mask(*w) for w in FIXED),
    ],
    "foundry": [
        foundry("silicon", 3.476, 0.22, 2.0, 1.0, 0.07, 85, "E", 1.55, 10, 1e4),
        foundry("silicon", 3.476, 0.22, 3.0, 2.2, 0.15, 82, "E", 1.55, 20, 5e3),
        foundry("silicon", 3.503, 0.22, 2.0, 0.7, 0.13, 88, "H", 1.31, 8, 3e3),
        foundry("silicon", 3.476, 0.34, 2.0, 1.0, 0.14, 84, "H", 1.55, 12, 1e4),
        foundry("nitride", 2.0, 0.40, 3.3, 2.0, 0.25, 80, "E", 1.55, 8, 2e4),
        foundry("nitride", 2.0, 0.80, 4.0, 1.5, 0.40, 86, "H", 1.31, 15, 5e3),
    ],
    "vary": [
        ("hard bars, 10 % over", bars(0.2997, 2.263), "--vary w,h --omega 5 --beta 0.6"),
        ("hard bars, ω = 4.6, 12°", bars(0.3, 2.0), "--vary w,h --omega 4.6 --angle 12"),
        ("rods, radius and ε", RODS, "--vary r,eps --omega 3.8 --beta 1.2"),
        ("rods, radius, β free", RODS, "--vary r --omega 3.7"),
        ("silicon bars, H", SLABS, "--vary w,h --omega 3.9 --angle 15"),
        ("two bars on glass", PAIR, "--vary a,b,h --omega 3.4 --angle 10"),
    ],
    "q": [
        ("hard bars", bars(0.3, 1.9), "--vary w,h --omega 5 --beta 0.6 --q 1e2"),
        ("bars on glass", STANDING, "--vary w,h --omega 3.3 --angle 8 --q 1e3"),
        ("rods", RODS, "--vary r,eps --omega 3.8 --beta 1.2 --q 1e6"),
        ("silicon mask", mask(*WAFERS[0])[1], mask(*WAFERS[0])[2] + " --q 1e4"),
        ("free shape of fluid", DISCS, "--omega 3.3 --q 1e5"),
        ("rigid shape", rigid(0.05, 5400, 7, 3)[1], rigid(0.05, 5400, 7, 3)[2] + " --q 3e2"),
    ],
    "rigid": [
        rigid(0.05, 5400, 7, 3),
        rigid(0.04, 6000, 15, 3),
        rigid(0.1, 2600, 10, 2.5),
        rigid(0.02, 12000, 20, 3),
        rigid(0.06, 5200, 3, 2),
        rigid(0.03, 7000, 30, 3),
    ],
    "above": [
        ("rod above glass", f"{LIGHT.format('E')}\n{GLASS}{ROD}{{ index = 3.2 }}", "--omega 3.4 --angle 10"),
        (
            "fluid above a wall",
            f'period = 1\n[[layer]]\ntop = 0\nmaterial = "hard"\n{ROD}{{ density = 1, bulk_modulus = 0.25 }}',
            "--omega 4.5 --beta 0.8",
        ),
    ],
    "merged": [
        ("silicon bars, H, 0°", SLABS, "--vary w,h --omega 3.9 --angle 0 --merged"),
        (mask(*WAFERS[2])[0], mask(*WAFERS[2])[1], mask(*WAFERS[2])[2] + " --merged"),
    ],
}


def outcome(case, words):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case)
        start = time.perf_counter()
        command = [LAUNCH, "-n", 2, "design", f"{folder}/case.toml", *words.split(), "--out", f"{folder}/out", "--json"]
        document = json.loads(run(*command, allowed=(0, 1)) or "null")
        parts = document and Path(folder, "out/case.toml").read_text().count("[[scatterer]]")
    return document, parts, time.perf_counter() - start


def row(document, words):
    if not document or document["shortfall"]:
        return "no", document["shortfall"] if document else "no mode to start from"
    if "--q" in words:
        miss = abs(document["quality_factor"] / float(words.split()[-1]) - 1)
        detuning = abs(document["resonance"]["omega"][0] / document["omega"] - 1)
        return "yes" if miss <= 1e-3 and detuning <= 1e-8 else "no", f"Q off by {miss:.0e}, ω by {detuning:.0e}"
    confirmed = document["verification"]["methods"][-1]["method"] == "fem"
    good = confirmed and abs(document["beta"][1]) <= 1e-10 and document["radiation"] <= 1e-8
    result = f"radiation {document['radiation']:.0e}" + ", no finite elements" * (not confirmed)
    if law := document["power_law"]:
        good &= law["exponent"] >= 3.5
        result += f", power {law['exponent']:.2f}"
    return "yes" if good else "no", result


def main(*groups):
    run(LAUNCH, "verify", "--version", allowed=(0, 2))  # Installs NGSolve, outside the timings.
    for group in groups or TARGETS:
        print_header(group, "Met", "Result", "Parts", "Attempt", "Seconds")
        for label, case, words in TARGETS[group]:
            document, parts, seconds = outcome(case, words)
            print_row(label, *row(document, words), parts, document and document["attempt"], f"{seconds:.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
