"""Multiple scattering by discs from the textbook series, with SciPy's functions alone."""

import numpy as np
from scipy import special

ORDERS = np.arange(-24, 25)


def coefficients(k, radius, material):
    """For each incident J_n: the amplitude of H_n outside, and of J_n inside. `material` is (ρ, κ) or a wall."""
    j, dj = special.jv(ORDERS, k * radius), special.jvp(ORDERS, k * radius)
    h, dh = special.hankel1(ORDERS, k * radius), special.h1vp(ORDERS, k * radius)
    if isinstance(material, str):
        return (-dj / dh if material == "hard" else -j / h), 0 * j, k
    density, modulus = material
    inner = k * np.sqrt(density / modulus + 0j)
    value, flux = special.jv(ORDERS, inner * radius), inner / (k * density) * special.jvp(ORDERS, inner * radius)
    outside = (flux * j - value * dj) / (value * dh - flux * h)
    return outside, (j + outside * h) / value, inner


def wave(function, orders, k, points):
    return function(orders, k * np.abs(points)) * np.exp(1j * orders * np.angle(points))


def total_field(k, discs, source, points):
    """`discs` holds (centre, radius, material), and the source radiates H₀. Points are complex."""
    answers = [coefficients(k, radius, material) for _, radius, material in discs]
    size, weights = len(ORDERS), np.concatenate([np.abs(special.hankel1(ORDERS, k * disc[1])) for disc in discs])
    matrix = np.eye(len(weights), dtype=complex)
    for i, (here, *_) in enumerate(discs):
        for j, (there, *_) in enumerate(discs):
            if i != j:
                block = wave(special.hankel1, ORDERS - ORDERS[:, None], k, here - there) * answers[j][0]
                matrix[i * size : (i + 1) * size, j * size : (j + 1) * size] = -block
    lit = np.concatenate([wave(special.hankel1, -ORDERS, k, disc[0] - source) for disc in discs])
    incoming = (np.linalg.solve(matrix * weights / weights[:, None], lit / weights) * weights).reshape(-1, size)
    field = special.hankel1(0, k * np.abs(points - source))
    for (centre, radius, _), (outside, _, _), series in zip(discs, answers, incoming, strict=True):
        clear = np.abs(points - centre) >= radius
        field[clear] += wave(special.hankel1, ORDERS, k, points[clear, None] - centre) @ (outside * series)
    for (centre, radius, _), (_, inside, inner), series in zip(discs, answers, incoming, strict=True):
        within = np.abs(points - centre) < radius
        field[within] = wave(special.jv, ORDERS, inner, points[within, None] - centre) @ (inside * series)
    return field
