"""Which part of a row absorbs a plane wave."""

from dataclasses import replace

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, Layer, Rectangle, Solid

METAL = Dielectric(-8 + 1.5j)
LOSSY = Fluid(3 + 0.2j, 1 - 0.1j)


def films_by_transfer_matrix(omega, angle, films, substrate, magnetic):
    """What each (ε, thickness) from the top down absorbs, and then what enters the substrate."""
    along = omega * np.sin(np.radians(angle))

    def admittance(permittivity):
        across = np.sqrt(permittivity * omega**2 - along**2 + 0j)
        return across, across / (permittivity if magnetic else 1)

    value = 1.0
    flux = admittance(substrate)[1]
    downwards = [flux.real]
    for permittivity, thickness in films[::-1]:
        across, own = admittance(permittivity)
        cos = np.cos(across * thickness)
        sin = np.sin(across * thickness)
        value, flux = cos * value - 1j * sin / own * flux, cos * flux - 1j * sin * own * value
        downwards.insert(0, (np.conj(value) * flux).real)
    _, air = admittance(1.0)
    return -np.diff([*downwards, 0]) / (air.real * abs((value + flux / air) / 2) ** 2)


@pytest.mark.parametrize(
    ("polarization", "wave", "p_share"),
    [("E", {}, 0.0), ("H", {}, 1.0), ("both", {"azimuth": 40, "incident": (3, 4j)}, 0.64)],
)
def test_each_film_absorbs_what_the_transfer_matrix_gives(polarization, wave, p_share):
    films = [(4 + 0.3j, 0.2), (4 + 0.3j, 0.1), (2.0, 0.3), (-8 + 1.5j, 0.05)]
    faces = -np.cumsum([0, *(thickness for _, thickness in films)])
    layers = [Layer(Dielectric(own), top=faces[i], bottom=faces[i + 1]) for i, (own, _) in enumerate(films)]
    layers.append(Layer(METAL, top=faces[-1], name="mirror"))
    found = parbic.spectrum(Grating(0.5, polarization=polarization, layers=layers), 3.0, 35, **wave)
    s, p = (films_by_transfer_matrix(3.0, 35, films, -8 + 1.5j, magnetic) for magnetic in (False, True))
    assert list(found.absorption_by_part) == ["host", "layer 1", "layer 2", "layer 3", "layer 4", "mirror"]
    shares = np.concatenate(list(found.absorption_by_part.values()))
    assert shares == pytest.approx([0, *((1 - p_share) * s + p_share * p)], abs=1e-12)
    assert found.absorption_by_part["layer 3"] == 0


@pytest.mark.parametrize("method", ["auto", "layered"])
def test_a_core_in_a_shell_of_its_own_material_absorbs_what_its_field_loses(method):
    grating = Grating(1.0, [Circle(0.3, LOSSY), Circle(0.15, LOSSY, center=(0.05, 0.0))])
    found = parbic.spectrum(grating, 4.0, 20, method=method, tolerance=1e-8)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    radii = 0.15 * (nodes + 1) / 2
    points = 0.05 + np.outer(radii, np.exp(2j * np.pi * np.arange(16) / 16))
    value, *gradient = np.abs(found.field(np.stack([points.real, points.imag], axis=-1), gradient=True)) ** 2
    loss = 16 * (1 / LOSSY.bulk_modulus).imag * value - (1 / LOSSY.density).imag * sum(gradient)
    core = 0.15 * np.pi * (weights * radii) @ loss.mean(axis=1) / (4 * np.cos(np.radians(20)))
    assert found.absorption_by_part["scatterer 2"] == pytest.approx(core, abs=1e-8)
    assert sum(found.absorption_by_part.values()) == pytest.approx(found.absorption, abs=1e-8)


def bar_on_a_mirror(polarization, material=METAL):
    bar = Rectangle((0.5, 0.2), material, center=(0, 0.1))
    return Grating(1.0, bar, polarization=polarization, layers=Layer(METAL, top=0.0))


@pytest.mark.parametrize(("polarization", "wave"), [("E", {}), ("both", {"azimuth": 30})])
def test_a_bar_on_its_own_metal_absorbs_as_one_of_a_slightly_different_metal(polarization, wave):
    same, other = (
        parbic.spectrum(bar_on_a_mirror(polarization, material), 3.0, 20, tolerance=1e-4, **wave)
        for material in (METAL, Dielectric(-8 + 1.5000001j))
    )
    assert same.absorbed == pytest.approx(other.absorbed, abs=1e-5)
    assert same.absorbed[0, 1:].min() > 0.01
    assert abs(same.absorbed.sum() - same.absorption) <= same.absorption_by_part_error < 1e-3


@pytest.mark.parametrize("viscous", [False, True])
def test_a_lossy_fluid_with_a_solid_or_with_viscous_walls_takes_all_that_is_absorbed(viscous):
    post = Rectangle((0.01, 0.01), "hard", center=(0, 0.005))
    rubber = Circle(0.005, Solid(20.0, 500 - 20j, 100 - 5j), center=(0.0, 0.015))
    layers = [Layer("hard", top=0.0), Layer(Fluid(2 + 0.5j, 1.2e5 - 2e4j), bottom=0.03, top=0.04)]
    grating = Grating(0.05, post if viscous else rubber, Fluid(name="air", viscosity=viscous), layers=layers, unit="m")
    found = parbic.spectrum(grating, 2 * np.pi * 3000, 25, tolerance=1e-6)
    [shares] = found.absorbed
    assert (shares > 1e-6).tolist() == [False, viscous, True, True]
    assert shares.sum() == pytest.approx(found.absorption, abs=1e-7)


def test_a_scatterer_as_wide_as_the_period_absorbs_as_a_layer_does():
    mirror = Layer(METAL, top=0.0)
    as_bar = Grating(0.5, Rectangle((0.5, 0.1), METAL, center=(0.25, 0.05)), polarization="H", layers=mirror)
    as_film = Grating(0.5, polarization="H", layers=[mirror, Layer(METAL, bottom=0.0, top=0.1)])
    bar, film = (parbic.spectrum(each, 3.0, 20).absorbed for each in (as_bar, as_film))
    assert bar == pytest.approx(film, abs=1e-12)
    assert film[0, 2] > 0.01


def test_a_clear_half_space_begins_where_its_material_does():
    glass = Dielectric(index=1.5 + 1e-4j)
    film = Layer(METAL, bottom=0.0, top=0.05, name="film")
    layers = [film, Layer(glass, bottom=-30.0, top=0.0, name="buffer"), Layer(glass, top=-30.0, name="wafer")]
    found = parbic.spectrum(Grating(0.5, polarization="E", layers=layers), 3.0)
    expected = {"host": 0, "film": found.absorption[0], "buffer": 0, "wafer": 0}
    assert {part: share for part, [share] in found.absorption_by_part.items()} == pytest.approx(expected, abs=1e-12)


def test_one_absorber_takes_it_all_and_none_takes_nothing():
    shapes = [Circle(0.3, Fluid(2.0, 1.0)), Circle(0.1, LOSSY)]
    one, none = (parbic.spectrum(Grating(1.0, shapes[:count]), [3.0, 4.0]) for count in (2, 1))
    assert (one.absorbed, none.absorbed) == (None, None)
    assert one.absorption_by_part["scatterer 2"].tolist() == one.absorption.tolist()
    assert not np.any([*none.absorption_by_part.values(), one.absorption_by_part["scatterer 1"]])


def test_a_file_keeps_the_shares_and_one_without_them_finds_them_again(tmp_path):
    shell = {"shape": "circle", "radius": "r", "material": LOSSY}
    grating = Grating(1.0, [shell, Circle(0.1, Fluid(1.0, 1 - 0.3j))], parameters={"r": 0.3})
    found = parbic.spectrum(grating, 4.0, [10, 90], side="below", vary={"r": [0.2, 0.3]})
    found.save(tmp_path / "spectrum.h5")
    loaded = parbic.load_result(tmp_path / "spectrum.h5")
    older = replace(loaded, absorbed=None, absorbed_error=None)
    for part, shares in found.absorption_by_part.items():
        assert loaded.absorption_by_part[part].tolist() == shares.tolist()
        assert older.absorption_by_part[part] == pytest.approx(shares, abs=1e-10)
    assert found.absorbed.sum(axis=1) == pytest.approx(found.absorption, abs=1e-10)
