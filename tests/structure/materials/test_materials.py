import math
import pickle

import numpy as np
import pytest

from parbic.errors import InputError, ParbicWarning
from parbic.structure.materials.given import Dielectric, Fluid, as_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.structure.row.shapes import Circle, Ellipse, Rectangle

DENSE = Fluid(4, 1)


def test_a_material_may_be_an_object_a_name_or_a_table():
    assert as_material({"Density": 4, "sound speed": 0.5}) == DENSE
    assert as_material({"index": 3}) == Dielectric(9)
    assert as_material(" Hard") == "hard"
    assert Fluid(np.float32(4), "1−0.05i").bulk_modulus == 1 - 0.05j
    assert DENSE.sound_speed == 0.5
    assert Dielectric(index=3, permeability=2).permittivity == 4.5


@pytest.mark.parametrize(
    ("material", "cause"),
    [
        ({"density": 4}, "exactly one of bulk_modulus and sound_speed"),
        ({"density": 4, "bulk_modulus": 1, "sound_speed": 1}, "exactly one"),
        ({"bulk_modulus": 1}, "density is missing"),
        ({"density": 0, "bulk_modulus": 1}, "density must be positive"),
        ({"density": 1, "sound_speed": -1}, "sound_speed must be positive"),
        ({"density": math.nan, "bulk_modulus": 1}, "density must be a finite"),
        ({"density": True, "bulk_modulus": 1}, "density must be a number"),
        ({"density": 1e300, "sound_speed": 1e300}, "exponent"),
        ({"desnity": 1, "bulk_modulus": 1}, "Did you mean 'density'"),
        ({"density": 1, "index": 1}, "mix sound with light"),
        ({"permittivity": 0}, "outside"),
        ("hrad", "Did you mean 'hard'"),
        (4.0, "table of constants"),
    ],
)
def test_bad_materials_are_refused(material, cause):
    with pytest.raises(InputError, match=cause):
        as_material(material)


@pytest.mark.parametrize(
    "table",
    [{"density": 1, "bulk_modulus": 1 + 0.1j}, {"density": 1 - 0.1j, "bulk_modulus": 1}, {"index": 2 - 0.1j}],
)
def test_gain_warns_and_loss_does_not(table, recwarn):
    assert not as_material({key: value.conjugate() for key, value in table.items()}).lossless
    assert not recwarn
    with pytest.warns(ParbicWarning, match="sign convention"):
        as_material(table)


def test_si_units_give_the_scaled_cell():
    water = Fluid(998, sound_speed=1482)
    grating = Grating(0.03, [Circle(0.009, Fluid(4 * 998, sound_speed=741), center=(0.003, 0))], water)
    [loop] = grating.cell.loops
    assert loop.filling == Medium(4, 1)
    assert loop.curve.circle_radius == pytest.approx(0.3, abs=1e-15)
    assert grating.cell.origin == pytest.approx(0.1, abs=1e-15)
    omega = grating.resolve_omega(frequency=40e3)
    assert grating.wavenumber(omega) == pytest.approx(2 * math.pi * 40e3 * 0.03 / 1482, rel=1e-14)
    assert grating.resolve_omega(wavelength=1482 / 40e3) == pytest.approx(omega, rel=1e-14)
    assert grating.omega(grating.wavenumber(omega)) == pytest.approx(omega, rel=1e-14)


@pytest.mark.parametrize(("polarization", "medium"), [("E", Medium(2, 0.25)), ("h", Medium(4, 0.5))])
def test_light(polarization, medium):
    grating = Grating(2, [Circle(0.3, Dielectric(9, 2))], {"index": 1.5}, polarization)
    assert grating.cell.loops[0].filling == medium
    assert grating.wavenumber(grating.resolve_omega(wavelength=3)) == pytest.approx(2 * math.pi)
    with pytest.raises(InputError, match="no unit of time"):
        grating.resolve_omega(frequency=1)


def test_a_lossy_host_damps_the_wave():
    grating = Grating(1, [], Fluid(1, 1 - 0.1j))
    assert grating.wavenumber(3).imag > 0
    assert not grating.lossless
    assert grating.medium("host") == grating.medium(grating.host) == HOST
    assert grating.cell.loops == ()


def test_sound_and_light_do_not_mix():
    with pytest.raises(InputError, match=r"scatterer 1 \(circle\): material: .*needs polarization"):
        Grating(1, [Circle(0.3, Dielectric(10))])
    with pytest.raises(InputError, match="host: a fluid cannot go with polarization"):
        Grating(1, [], DENSE, "E")


@pytest.mark.parametrize(
    ("omega", "cause"),
    [(2e6 * math.pi, "1,000,000.*mistake in units"), (1e-9, "mistake in units"), (0, "positive"), (math.inf, "finite")],
)
def test_absurd_frequencies_are_refused(omega, cause):
    grating = Grating(1, [Circle(0.3, DENSE)])
    assert grating.wavenumber(1e-6) == 1e-6
    assert grating.wavenumber(60 * math.pi) == 60 * math.pi
    with pytest.raises(InputError, match=cause):
        grating.wavenumber(omega)


def test_a_material_in_the_wrong_units_is_refused():
    grating = Grating(0.03, [Circle(0.009, Fluid(1850, 0.78))], Fluid(998, 2.2e9))
    with pytest.raises(InputError, match=r"across a scatterer.*mistake in units"):
        grating.wavenumber(2.5e5)


def test_with_cell_keeps_the_place_and_the_units():
    grating = Grating(5, [Ellipse((1.5, 1), DENSE, center=(1, 2), angle_deg=20), Circle(0.2, "host", center=(1.5, 2))])
    rebuilt = pickle.loads(pickle.dumps(grating.with_cell(grating.cell, grating.materials)))
    t = np.linspace(0, 6, 7)
    for old, new in zip(grating.scatterers, rebuilt.scatterers, strict=True):
        assert new.boundary().trace(t).points == pytest.approx(old.boundary().trace(t).points, abs=1e-14)
    assert rebuilt.materials == (DENSE, "host")
    with pytest.raises(InputError, match="corners"):
        grating.with_cell(Grating(1, [Rectangle((0.2, 0.2), DENSE)]).cell, [DENSE])
