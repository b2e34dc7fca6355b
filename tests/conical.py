"""Identities that light from any direction obeys on a seeded random stack."""

from dataclasses import replace

import numpy as np

from parbic import Dielectric, Fluid, Grating, Polygon, spectrum
from tests.stacks import random_stack

# What two results may differ by beyond their errors, by rounding alone.
ROUNDING = 1e-12


def for_light(seed, polarization, mirrored=False):
    """The stack with each fluid as a magnetic dielectric and each wall as a conductor, or its image in x₁ = 0."""
    stack = random_stack(seed)
    conductor = "soft" if polarization == "E" else "hard"

    def material(given):
        if isinstance(given, Fluid):
            return Dielectric(1 + given.density, 1 / given.bulk_modulus)
        return conductor if given in ("hard", "soft") else given

    shapes = [replace(each, material=material(each.material)) for each in stack.scatterers]
    layers = [replace(each, material=material(each.material)) for each in stack.layers]
    if mirrored:
        shapes = [_mirrored_shape(each) for each in shapes]
        layers = [replace(each, bottom=_mirrored_face(each.bottom), top=_mirrored_face(each.top)) for each in layers]
    return Grating(1, shapes, polarization=polarization, layers=layers)


def _mirrored_shape(shape):
    if isinstance(shape, Polygon):
        return replace(shape, vertices=[(-x, y) for x, y in shape.vertices])
    image = replace(shape, center=(-shape.center[0], shape.center[1]))
    return replace(image, angle_deg=-shape.angle_deg) if getattr(shape, "angle_deg", 0) else image


def _mirrored_face(face):
    return replace(face, sin=[-each for each in face.sin]) if hasattr(face, "sin") else face


def stack_defects(seed, tolerance):
    """For each identity, how far it is missed, and the sum of the errors that the results in it claim."""
    rng = np.random.default_rng([seed, 1])
    omega = rng.uniform(1, 6)
    angle = rng.uniform(5, 75)
    azimuth = rng.uniform(-180, 180)
    grating = for_light(seed, "both")

    def solved(row, azimuth, incident):
        found = spectrum(row, omega, angle, azimuth=azimuth, incident=incident, tolerance=tolerance)
        assert found.converged.all()
        return found

    def specular(found):
        column = list(found.orders).index(0)
        return np.array([found.reflected_amplitude_s[0, column], found.reflected_amplitude_p[0, column]])

    def errors(*results):
        return sum(each.error[0] for each in results) + ROUNDING

    there, back = (each / np.linalg.norm(each) for each in rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)))
    forward = solved(grating, azimuth, there)
    # The estimate is raised to the defect of the balance, so this one is held to the tolerance.
    defects = {"balance": (abs(forward.absorption[0]), tolerance)}

    # Reversing a wave turns its s over, and with it E for s and H for p. Reversing time turns H over again.
    backward = solved(grating, azimuth + 180, back)
    signs = np.array([1, -1])
    mismatch = (signs * back) @ specular(forward) - (signs * there) @ specular(backward)
    defects["reciprocity"] = (abs(mismatch), 2 * errors(forward, backward))

    # A mirror turns s over as well, and H is an axial vector.
    image = solved(for_light(seed, "both", mirrored=True), 180 - azimuth, signs * there)
    mismatches = [
        np.abs(signs * specular(image) - specular(forward)).max(),
        np.abs(image.reflected[0, ::-1] - forward.reflected[0]).max(),
        np.abs(image.transmitted[0, ::-1] - forward.transmitted[0]).max(),
    ]
    defects["mirror"] = (max(mismatches), errors(forward, image))

    both = solved(grating, 0, (1, 1))
    for polarization, name in (("E", "s"), ("H", "p")):
        scalar = solved(for_light(seed, polarization), 0, None)
        mismatches = [
            np.nanmax(np.abs(getattr(both, f"reflected_amplitude_{name}") - scalar.reflected_amplitude)),
            np.abs(2 * getattr(both, f"transmitted_{name}") - scalar.transmitted).max(),
        ]
        defects[polarization] = (max(mismatches), errors(both, both, scalar))
    return defects
