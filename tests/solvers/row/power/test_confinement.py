"""A mode's channels, its confinement, and its radiative and material Q."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, Layer, Rectangle, Solid
from parbic.solvers.row.power import regions

LOSSY_DISC = Circle(0.3, Fluid(4 + 0.05j, 1 - 0.02j))
LOOSE = {"tolerance": 1e-6}


def discs(loss=0.0):
    return Grating(1.0, Circle(0.3, Fluid(4.0, 1 - 1j * loss)))


def ridge(polarization):
    """A ridge on a film of its own material."""
    material = Dielectric(6 + 0.02j)
    layers = [Layer(material, bottom=0.0, top=0.2, name="film"), Layer(Dielectric(index=1.45), top=0.0)]
    return Grating(1.0, Rectangle((0.5, 0.2), material, center=(0, 0.3)), polarization=polarization, layers=layers)


def unbalance(mode):
    """How far the losses over the energy are from 1/Q, before they are scaled to it. Poynting's theorem makes it 0."""
    budget = mode._budgets.best
    return abs(mode.quality_factor * (budget.radiated + budget.absorbed) / budget.energies.sum() - 1)


def planar_guide(omega, core, half, magnetic):
    """The even mode's propagation constant, and its energy in the middle half of the film, in it, and outside."""
    weight = core if magnetic else 1.0
    most = omega * math.sqrt(core - 1)
    across = optimize.brentq(
        lambda h: h * math.tan(h * half) - weight * math.sqrt(most**2 - h * h), 0, min(most, 1.57 / half), xtol=1e-15
    )
    decay = math.sqrt(most**2 - across**2)
    along = math.hypot(omega, decay)

    def within(y):
        cosines = y + math.sin(2 * across * y) / (2 * across)
        return (core * omega**2 * cosines + along**2 * cosines + across**2 * (2 * y - cosines)) / weight

    outside = 2 * along**2 * math.cos(across * half) ** 2 / decay
    return along, within(half / 2), within(half), outside


@pytest.mark.parametrize(
    ("polarization", "magnetic", "turn"), [("E", False, 0), ("H", True, 0), ("both", False, 0.7), ("both", True, 0.7)]
)
def test_a_planar_guide_has_the_confinement_of_the_closed_form_in_each_slice(polarization, magnetic, turn):
    along, middle, film, outside = planar_guide(3.0, 4.0, 0.3, magnetic)
    faces = {"low": (-0.3, -0.15), "middle": (-0.15, 0.15), "high": (0.15, 0.3)}
    layers = [Layer(Dielectric(4.0), bottom=a, top=b, name=name) for name, (a, b) in faces.items()]
    guide = Grating(0.5, polarization=polarization, layers=layers)
    [mode] = parbic.modes(guide, 3.0, near=0.5 * along * math.cos(turn), lateral=0.5 * along * math.sin(turn))
    energies = {"host": outside, "low": (film - middle) / 2, "middle": middle, "high": (film - middle) / 2}
    assert mode.confinement == pytest.approx({name: each / (film + outside) for name, each in energies.items()}, 1e-10)
    assert max(mode.confinement_error.values()) < 1e-10
    assert (mode.channels, mode.radiative_q, mode.material_q) == ((), math.inf, math.inf)


def test_a_plasmon_keeps_the_energy_of_brillouin_in_its_metal():
    omega = 2.0
    permittivity = 1 - (5 / omega) ** 2
    along = omega * math.sqrt(permittivity / (1 + permittivity))

    def energy(own, slope):
        decay = math.sqrt(along**2 - own * omega**2)
        return (1 + slope * (along**2 + decay**2) / (omega * own) ** 2) / decay

    metal = energy(permittivity, 2 - permittivity)
    surface = Grating(1.0, polarization="H", layers=Layer(Dielectric(1.0, drude=(5.0, 0.0)), top=0.0, name="metal"))
    [mode] = parbic.modes(surface, omega, near=along)
    assert mode.confinement["metal"] == pytest.approx(metal / (metal + energy(1.0, 1.0)), abs=1e-10)


@pytest.mark.parametrize(
    ("question", "accuracy"),
    [({"beta": 1.0, "near": 2.11 - 0.09j}, 1e-6), ({"omega": 2.0, "near": -1.42 + 0.19j}, 1e-4)],
)
def test_a_core_and_a_shell_of_one_material_share_the_energy_as_the_periodic_part_of_the_field_does(question, accuracy):
    grating = Grating(2.0, [Circle(0.6, LOSSY_DISC.material), Circle(0.3, LOSSY_DISC.material, center=(0.1, 0.0))])
    [mode] = parbic.modes(grating, **question, **LOOSE)
    nodes, weights = np.polynomial.legendre.leggauss(10)

    def energy(centre, radius):
        radii = radius * (nodes + 1) / 2
        points = centre + np.outer(radii, np.exp(2j * np.pi * np.arange(20) / 20))
        value, *gradient = np.abs(mode.field(np.stack([points.real, points.imag], axis=-1), gradient=True)) ** 2
        material = LOSSY_DISC.material
        inertia = material.density.real / abs(mode.omega * material.density) ** 2
        density = (1 / material.bulk_modulus).real * value + inertia * sum(gradient)
        return radius * (weights * radii) @ (density * np.exp(mode.beta.imag * points.real)).sum(axis=1)

    shares = mode.confinement
    assert sum(shares.values()) == pytest.approx(1, abs=1e-14)
    ratio = shares["scatterer 2"] / (shares["scatterer 1"] + shares["scatterer 2"])
    assert ratio == pytest.approx(energy(0.1, 0.3) / energy(0.0, 0.6), abs=accuracy)
    assert max(mode.confinement_error.values()) < 10 * accuracy


@pytest.mark.parametrize(
    ("grating", "beta", "omega"),
    [
        pytest.param(
            Grating(1.0, LOSSY_DISC, host=Fluid(1 + 0.01j, 1 - 0.02j)), 1.0, 4.2047 - 0.2049j, id="lossy host"
        ),
        pytest.param(Grating(1.0, LOSSY_DISC), (1.0, 0.7), 4.27 - 0.18j, id="lateral"),
        pytest.param(ridge("H"), 0.5, 3.7254 - 0.0508j, id="corners"),
        pytest.param(ridge("both"), (0.5, 0.4), 3.16 - 0.037j, id="both"),
        pytest.param(Grating(1.0, Circle(0.3, Solid(2.0, 1.5 - 0.01j, 0.7 - 0.02j))), 0.5, 3.939 - 0.325j, id="solid"),
        pytest.param(
            Grating(0.05, Circle(0.0125, "hard"), Fluid(name="air", viscosity=True), unit="m"),
            0.2,
            41641 - 173j,
            id="viscous",
        ),
    ],
)
def test_the_losses_over_the_energy_give_the_q_of_the_eigenvalue(grating, beta, omega):
    [mode] = parbic.modes(grating, beta=beta, near=omega, tolerance=1e-5)
    assert unbalance(mode) < 1e-4
    assert 1 / mode.radiative_q + 1 / mode.material_q == pytest.approx(1 / mode.quality_factor, rel=1e-12)
    assert 0 < mode.material_q_error < 1e-2 * mode.material_q


def test_another_modes_energy_is_never_given_for_one_that_is_not_found_again():
    [mode] = parbic.modes(discs(), beta=1.0, near=4.2 - 0.14j, **LOOSE)
    with pytest.raises(parbic.ConvergenceError, match="could not be found again"):
        _ = replace(mode, omega=mode.omega + 0.02).confinement


def test_a_large_region_gives_the_same_in_batches(monkeypatch):
    [mode] = parbic.modes(discs(), beta=1.0, near=4.2 - 0.14j, **LOOSE)
    whole = mode.confinement
    monkeypatch.setattr(regions, "BATCH_PAIRS", 3000)
    assert replace(mode).confinement == pytest.approx(whole, abs=1e-9)


@pytest.mark.parametrize("question", [{"beta": 1.0, "near": 4.2 - 0.14j}, {"omega": 4.0, "near": -1.39 + 0.13j}])
def test_as_the_loss_vanishes_the_radiative_q_is_that_of_the_lossless_cell(question):
    [clear], [faint] = (parbic.modes(discs(loss), **question) for loss in (0.0, 1e-6))
    assert (clear.radiative_q, clear.material_q) == (clear.quality_factor, math.inf)
    assert "_budgets" not in vars(clear)
    assert faint.radiative_q == pytest.approx(clear.quality_factor, rel=1e-5)
    assert 1e6 < faint.material_q < 1e7


def test_gain_gives_a_negative_material_q_up_to_the_threshold_and_past_it():
    with pytest.warns(parbic.ParbicWarning, match="gain"):
        amplifying = discs(-0.25)
    [mode] = parbic.modes(amplifying, beta=1.0, near=4.2, **LOOSE)
    assert mode.quality_factor < 0
    assert mode.material_q < 0 < mode.radiative_q
    assert unbalance(mode) < 1e-5


def test_a_bic_with_loss_has_only_a_material_q():
    [mode] = parbic.modes(discs(1e-3), beta=0.0, near=5.16)
    assert (mode.kind, mode.radiative_q, mode.material_q) == ("bic", math.inf, mode.quality_factor)
    assert all(channel.share_error > 0.1 for channel in mode.channels)


def test_the_channels_are_the_plane_waves_of_the_field_and_share_its_flux():
    glass = Layer(Dielectric(index=1.8), top=0.0)
    grating = Grating(2.0, Circle(0.5, Dielectric(6.0), center=(0.3, 0.9)), polarization="H", layers=glass)
    [mode] = parbic.modes(grating, beta=0.8, near=2.579 - 0.128j, **LOOSE)
    assert [(each.side, each.order, each.polarization) for each in mode.channels] == [
        ("above", 0, "p"),
        *(("below", order, "p") for order in (-1, 0, 1)),
    ]
    x = np.arange(32) / 16
    powers = []
    for channel in mode.channels:
        height, face, permittivity = (2.0, 1.4, 1.0) if channel.side == "above" else (-0.5, 0.0, 1.8**2)
        along = (0.8 + 2 * np.pi * channel.order) / 2
        across = np.sqrt(permittivity * mode.omega**2 - along**2)
        wave = np.exp(1j * (along * x + across * abs(height - face)))
        amplitude = np.mean(mode.field(np.column_stack([x, np.full(32, height)])) / wave)
        assert channel.amplitude == pytest.approx(amplitude, abs=1e-4)
        powers.append(across.real / permittivity * abs(amplitude) ** 2)
    assert [each.share for each in mode.channels] == pytest.approx(np.array(powers) / sum(powers), abs=1e-4)


def test_an_amplitude_has_its_phase_at_the_origin_wherever_the_scatterer_floats():
    [mode] = parbic.modes(Grating(1.0, Circle(0.3, Fluid(4.0, 1.0), center=(0.2, 0.5))), beta=1.0, near=4.2 - 0.14j)
    above, below = mode.channels
    assert (above.share, below.share) == pytest.approx((0.5, 0.5), abs=1e-12)
    assert (above.polarization, abs(above.amplitude)) == (None, pytest.approx(mode.radiation))
    far = mode.field([(0.0, 8.5)])[0] / np.exp(8j * np.sqrt(mode.omega**2 - 1))
    assert above.amplitude == pytest.approx(far, abs=1e-9)


def test_a_file_keeps_the_channels_and_one_without_them_finds_them_again(tmp_path):
    found = parbic.modes(discs(), beta=1.0, near=4.2 - 0.14j)
    found.save(tmp_path / "modes.h5")
    [mode] = parbic.load_result(tmp_path / "modes.h5")
    assert mode.open_channels == found[0].channels
    again = replace(mode, open_channels=None).channels
    assert [each.amplitude for each in again] == pytest.approx([each.amplitude for each in mode.channels], abs=1e-9)


def test_a_layer_with_the_name_of_another_part_keeps_its_own_share():
    layers = [Layer(Dielectric(4.0), bottom=0.0, top=0.2), Layer(Dielectric(2.0), bottom=-0.1, top=0.0, name="host")]
    [mode, *_] = parbic.modes(Grating(0.5, polarization="E", layers=layers), 3.0)
    assert list(mode.confinement) == ["host", "layer 1", 'layer 2 ("host")']


def test_a_confinement_that_was_asked_for_is_stored_and_tabulated(tmp_path):
    found = parbic.modes(discs(0.02), beta=1.0, near=4.2 - 0.17j, confinement=True, **LOOSE)
    found.save(tmp_path / "modes.h5")
    [mode] = parbic.load_result(tmp_path / "modes.h5")
    assert (mode.confinement, mode.material_q) == (found[0].confinement, found[0].material_q)
    assert "_budgets" not in vars(mode)
    found.save(tmp_path / "modes.csv")
    headings, row = (line.split(",") for line in (tmp_path / "modes.csv").read_text().splitlines())
    assert float(row[headings.index("confinement[scatterer 1]")]) == mode.confinement["scatterer 1"]
