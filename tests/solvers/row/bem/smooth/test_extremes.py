"""Metals, thin shells and narrow gaps. The values come from series solutions."""

import pytest

from parbic import Circle, Dielectric, Ellipse, Grating, InputError, Layer, Rectangle, spectrum

TERAHERTZ_METAL, COPPER = Dielectric("-75000+1500000i"), Dielectric("1+1e9i")


def test_a_metal_rod():
    result = spectrum(Grating(1, Circle(0.3, TERAHERTZ_METAL), polarization="E"), 4, 20)
    assert (*result.reflectance, *result.transmittance) == pytest.approx((0.996284147003, 0.000998278979), abs=1e-11)


@pytest.mark.parametrize(("polarization", "wall"), [("E", "soft"), ("H", "hard")])
def test_copper_is_nearly_a_wall_or_suggests_one(polarization, wall):
    def reflectance(shape, *layers):
        return spectrum(Grating(1, shape, polarization=polarization, layers=layers), 4, 20).reflectance[0]

    assert 0 < abs(reflectance(Circle(0.3, COPPER)) - reflectance(Circle(0.3, wall))) < 2e-4
    assert 0 < 1 - reflectance(Circle(0.2, Dielectric(2), center=(0, 0.8)), Layer(COPPER, top=0)) < 1e-3
    for shape in (Ellipse((0.3, 0.2), COPPER), Rectangle((0.3, 0.2), COPPER)):
        with pytest.raises(InputError, match=f'"{wall}"'):
            reflectance(shape)
        with pytest.raises(InputError, match=f'"{wall}"'):
            spectrum(Grating(1, shape, polarization=polarization), 4, method="periodic")


def test_panels_follow_a_skin_as_the_closed_form_does():
    gold = Grating(1, Circle(0.2, Dielectric("-115+11i")), polarization="H")
    exact, panels = spectrum(gold, 4, 20), spectrum(gold, 4, 20, method="layered")
    assert panels.reflected_amplitude == pytest.approx(exact.reflected_amplitude, abs=1e-10)


def test_a_thin_coating():
    rods = Grating(1, [Circle(0.2999, Dielectric(12)), Circle(0.3, Dielectric(2.25))], polarization="H")
    assert spectrum(rods, 4, 20).reflectance[0] == pytest.approx(0.0372336210171, abs=1e-12)


def test_a_narrow_gap():
    result = spectrum(Grating(1, Circle(0.4995, "hard")), 2, 20)
    assert result.converged.all() and result.transmittance[0] == pytest.approx(5.492040e-4, abs=1e-10)
