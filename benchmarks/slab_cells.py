"""The slabs of the benchmarks: those with reference values, and random ones. The period is 1."""

import math

import numpy as np

import parbic

GLASS = {"index": 1.45}


def circle(radius, **more):
    return {"shape": "circle", "radius": radius, **more}


def standing(shape, material, bottom, top):
    return {**shape, "material": material, "bottom": bottom, "top": top}


def film(material, thickness, radius, polarization="both", lattice="square", **more):
    layer = {"material": material, "bottom": 0.0, "top": thickness}
    hole = standing(circle(radius), "host", 0.0, thickness)
    return parbic.Grating(1.0, [hole], layers=[layer], polarization=polarization, lattice=lattice, **more)


def pillars(radius, height, material, floor, polarization="both"):
    pillar = standing(circle(radius), material, 0.0, height)
    return parbic.Grating(
        1.0, [pillar], layers=[{"material": floor, "top": 0.0}], polarization=polarization, lattice="square"
    )


def slab_of_holes():
    return film({"permittivity": 12.0}, 0.5, 0.2)


def pillars_on_glass():
    return pillars(0.3, 0.4, {"index": 3.5}, GLASS)


def random_outline(random, size, center, corners):
    """One that fits a disc of this radius."""
    kind = random.choice(["circle", "ellipse", "fourier", *["rectangle", "polygon"] * corners])
    place = {"shape": str(kind), "center": [center.real, center.imag], "angle_deg": random.uniform(0, 180)}
    if kind == "circle":
        return place | {"radius": size}
    if kind == "ellipse":
        return place | {"semi_axes": [size, size * random.uniform(0.5, 0.9)]}
    if kind == "fourier":
        return place | {
            "coefficients": [[1, 0.8 * size, 0], [-1, 0.1 * size, 0], [-2, 0, 0.1 * size * random.random()]]
        }
    if kind == "rectangle":
        turn = random.uniform(0.5, 0.78)
        return place | {"size": [2 * size * math.cos(turn), 2 * size * math.sin(turn)]}
    turns = 2 * np.pi * (np.arange(3) + random.uniform(-0.1, 0.1, 3)) / 3
    return place | {"vertices": (size * np.c_[np.cos(turns), np.sin(turns)]).tolist()}


def random_slab(seed):
    """A slab without loss, a frequency, and a direction (angle, azimuth). A quarter of them are for sound."""
    random = np.random.default_rng(seed)
    light = seed % 4 != 3

    def medium():
        if light:
            return {"index": random.uniform(1.8, 3.5)}
        return (
            "hard"
            if random.random() < 0.5
            else {"density": random.uniform(2, 6), "bulk_modulus": random.uniform(0.6, 3)}
        )

    second = [1j, complex(0.5, 0.75**0.5), complex(random.uniform(-0.3, 0.3), random.uniform(0.9, 1.2))][seed % 3]
    height = random.uniform(0.15, 0.5)
    center = complex(*random.uniform(-0.5, 0.5, 2))
    outline = random_outline(random, random.uniform(0.2, 0.38), center, corners=seed % 5 == 0)
    kind = random.choice(["holes", "dents", "pillars", "nested", "pair"])
    layers = [{"material": medium(), "bottom": 0.0, "top": height}] if kind in ("holes", "dents") else []
    scatterers = [standing(outline, "host" if layers else medium(), height / 2 * (kind == "dents"), height)]
    if kind == "nested":
        scatterers.append(standing(circle(0.06, center=[center.real, center.imag]), "host", height / 3, height))
    if kind == "pair":
        beside = center + (1 + second) / 2 if seed % 3 != 1 else center + (1 + second) / 3
        scatterers.append(standing(circle(0.12, center=[beside.real, beside.imag]), medium(), 0.0, 0.7 * height))
    if random.random() < 0.5:
        layers.append({"material": GLASS if light else {"density": 2.0, "bulk_modulus": 1.5}, "top": 0.0})
    lattice = [second.real, second.imag]
    slab = parbic.Grating(1.0, scatterers, layers=layers, polarization="both" if light else None, lattice=lattice)
    return slab, random.uniform(1.5, 4.0 if light else 6.0), (random.uniform(0, 60), random.uniform(0, 360))
