"""Dispersive materials in every kind of study. The fixed values come from hp finite elements."""

import pickle

import numpy as np
import pytest

import parbic
from parbic import Circle, Dielectric, Fluid, Grating, InputError, Layer, ParbicWarning, Rectangle
from tests import ranks

SILICA, GOLD, SILICON = ({"name": name} for name in ("main/SiO2/Malitson", "main/Au/Johnson", "main/Si/Li-293K"))
LORENTZ = Dielectric(6, lorentz=[[3, 8, 0]])
RODS = Grating(1, [Circle(0.3, LORENTZ)], polarization="E")
OVER_METAL = Grating(
    1, [Circle(0.2, {"index": 1.5}, center=(0, 0.25))], None, "H", [Layer({"drude": [12, 0.2]}, top=0)]
)
ON_SILICA = Grating(0.8, [Rectangle((0.4, 0.3), SILICON, center=(0, 0.15))], None, "H", [Layer(SILICA, top=0)], "um")
IN_SILICA = Grating(0.8, [Circle(0.24, {"index": 3.2})], SILICA, "E", unit="um")


def test_a_drude_metal_below_a_row():
    assert abs(parbic.spectrum(OVER_METAL, 4, 20).reflectance[0] - 0.93037083008) < 1e-10
    found = parbic.modes(OVER_METAL, (4, 4.8), beta=1, max_imag=0.3)
    assert found.complete and abs(found[0].omega - (4.39277983737 - 0.03029655678j)) < 1e-10


@pytest.mark.parametrize("method", ["scattering", "periodic", "layered"])
def test_a_lorentz_rod_and_its_group_velocity(method):
    [mode] = parbic.modes(RODS, 1.2, near=1.9, method=method)
    assert abs(mode.beta - 1.89308530123) < 1e-10 and abs(mode.group_velocity - 0.3991753776) < 1e-10


@pytest.mark.parametrize(
    ("grating", "omega", "step"),
    [
        (
            Grating(1, [Circle(0.3, LORENTZ), Circle(0.1, {"drude": [0.5, 0]}, center=(0.1, 0.05))], polarization="H"),
            1.8,
            1e-4,
        ),
        (
            Grating(
                1,
                [],
                polarization="H",
                layers=[Layer(LORENTZ, bottom=0, top=0.4), Layer({"lorentz": [[1, 4, 0]]}, top=0)],
            ),
            1.5,
            1e-4,
        ),
        (
            Grating(0.4, [Rectangle((0.3, 0.4), SILICON, center=(0, 0.2))], None, "H", [Layer(SILICA, top=0)], "um"),
            3.0,
            1e-4,
        ),
        (IN_SILICA, 1.2, 1e-4),
        (
            Grating(
                1,
                [Circle(0.3, Fluid(lambda w: 4 + w, sound_speed=lambda w: 0.5 + 0.02 * w))],
                Fluid(1, lambda w: 1 + 0.1 * w),
            ),
            1.5,
            1e-4,
        ),
    ],
    ids=["nested loops", "flat film", "table on a formula", "host", "functions for sound"],
)
def test_the_group_velocity_is_the_slope_of_the_band(grating, omega, step):
    mode = parbic.modes(grating, omega, max_imag=0.2, tolerance=1e-9)[0]
    below, above = (parbic.modes(grating, omega + d, near=mode.beta, tolerance=1e-9)[0].beta for d in (-step, step))
    assert mode.group_velocity == pytest.approx((2 * step * grating.period / (above - below)).real, abs=1e-7)


@pytest.mark.parametrize("grating", [ON_SILICA, IN_SILICA, OVER_METAL])
def test_each_sample_of_a_sweep_is_that_of_the_constant_materials(grating):
    omegas = [3.0, 3.9, 4.0]
    sweep = parbic.spectrum(grating, omegas, 15, tolerance=1e-8)
    for omega, value in zip(omegas, sweep.reflectance, strict=True):
        assert value == pytest.approx(
            parbic.spectrum(grating.frozen(omega), omega, 15, tolerance=1e-8).reflectance[0], abs=1e-8
        )


def test_a_search_in_omega_crosses_the_light_lines_of_a_dispersive_substrate():
    """Each mode must be one of the row whose constants are those at the mode's own complex ω."""

    def glass(omega):
        return 1.5 + 0.6 * 49 / (49 - omega**2)

    def row(permittivity):
        return Grating(
            1,
            [Circle(0.25, {"index": 2.5}, center=(0, 0.3))],
            None,
            "E",
            [Layer({"permittivity": permittivity}, top=0)],
        )

    found = parbic.modes(row(glass), (1.2, 3.9), beta=2.2, max_imag=0.6, tolerance=1e-6)
    assert found.complete and {mode.kind for mode in found} == {"guided", "leaky"}
    for mode in found:
        with pytest.warns(ParbicWarning, match="gain") if mode.kind == "leaky" else np.errstate():
            fixed = row(glass(mode.omega if mode.kind == "leaky" else mode.omega.real))
        assert abs(parbic.modes(fixed, beta=2.2, near=mode.omega, tolerance=1e-6)[0].omega - mode.omega) < 1e-6


def test_a_search_keeps_off_a_pole_and_says_so():
    rods = Grating(1, [Circle(0.3, Dielectric(6, lorentz=[[3, 3, 0]]))], polarization="E")
    with pytest.warns(ParbicWarning, match="kept off Re ω = 2.8"):
        found = parbic.modes(rods, (2.6, 3.05), beta=1, max_imag=0.02, tolerance=1e-6)
    assert not found.complete and len(found) == 2
    for mode in found[:2]:
        assert abs(parbic.modes(rods, beta=1, near=mode.omega)[0].omega - mode.omega) < 1e-6
    with pytest.raises(InputError, match="crowd"):
        parbic.modes(rods, (2.99, 3.01), beta=1, max_imag=0.01)


def test_a_complex_phase_at_a_real_frequency_leads_back_to_that_frequency():
    rods = Grating(0.8, [Circle(0.24, SILICON)], polarization="E", unit="um")
    real = parbic.modes(rods, 4.3, max_imag=0.3)[0]
    [back] = parbic.modes(rods, beta=real.beta, near=4.3)
    assert real.misfit is None and back.misfit is None and 0 < back.data_error < 1e-3
    assert abs(back.omega - 4.3) < 1e-9 and back.grating == rods


def test_a_bic_is_one_of_the_table_and_not_of_its_fit():
    rods = Grating(0.8, [Circle(0.24, SILICON)], polarization="E", unit="um")
    [bic] = [each for each in parbic.bics(rods, (4.38, 4.46)) if not each.protected]
    checked = parbic.verify(rods, bic.omega.real, bic.beta, fem=False)
    assert bic.misfit is None and checked.kind == "bic" and abs(checked.beta - bic.beta) < 1e-9


def test_resonances_are_poles_along_the_line_of_a_dispersive_source():
    found = parbic.spectrum(IN_SILICA, np.linspace(3.2, 3.4, 3), 3, resonances=True, tolerance=1e-5)
    [pole] = found.resonances
    index = IN_SILICA.host.permittivity_at(pole, "um") ** 0.5
    [mode] = parbic.modes(IN_SILICA, beta=index * pole * 0.8 * np.sin(np.radians(3)), near=pole, tolerance=1e-6)
    assert abs(mode.omega - pole) < 1e-5


def test_a_finite_row_in_a_dispersive_host():
    both = [parbic.array(each, 4, 3, (-1, 0)).transmittance for each in (IN_SILICA, IN_SILICA.frozen(4))]
    assert both[0] == pytest.approx(both[1], rel=1e-12)


@pytest.mark.parametrize("polarization", ["E", "H"])
@pytest.mark.parametrize("shape", [Circle(0.3, {"permittivity": -10}), Rectangle((0.4, 0.3), {"permittivity": -10})])
def test_a_metal_without_loss_is_the_limit_of_one_with_it(polarization, shape):
    from dataclasses import replace

    shapes = (shape, replace(shape, material={"permittivity": -10 + 1e-8j}))
    ideal, lossy = (parbic.spectrum(Grating(1, [each], polarization=polarization), 3, 20) for each in shapes)
    assert abs(ideal.absorption[0]) < 1e-12 and abs(ideal.reflectance[0] - lossy.reflectance[0]) < 1e-8


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (Circle(0.3, {"permittivity": -1}), "every wavelength"),
        (Rectangle((0.4, 0.3), {"permittivity": -2}), "finite energy"),
    ],
)
def test_a_metal_without_a_solution_is_refused(shape, cause):
    with pytest.raises(InputError, match=cause):
        parbic.spectrum(Grating(1, [shape], polarization="H"), 3, 20)


@pytest.mark.parametrize(
    "study",
    [lambda g: parbic.spectrum(g, [3.5, 2.0]), lambda g: parbic.modes(g, 2.0), lambda g: parbic.bics(g, (2, 4))],
)
def test_a_wavelength_outside_the_data_is_refused_with_the_range(study):
    with pytest.raises(InputError, match=r"0\.1879 to 1\.937 um"):
        study(Grating(1, [Circle(0.3, GOLD)], polarization="E", unit="um"))


def test_an_opaque_host_gives_the_reason_for_having_no_spectrum():
    with pytest.raises(InputError, match="grows without bound"):
        parbic.spectrum(Grating(1, [Circle(0.3, "hard")], {"lorentz": [[1, 9, 0.1]]}, "E"), 9.1)


def test_light_takes_a_frequency_in_hertz():
    assert IN_SILICA.resolve_omega(frequency=299792458 / 1.55e-6) == pytest.approx(2 * np.pi / 1.55, rel=1e-15)


def test_a_function_travels_to_other_ranks_and_its_results_are_stored(tmp_path):
    grating = Grating(1, [Circle(0.3, Dielectric(lambda w: 6 + 3 * 64 / (64 - w * w)))], polarization="E")
    other = Grating(1, [Circle(0.3, Dielectric(lambda w: 6 + 3 * 64 / (65 - w * w)))], polarization="E")
    assert pickle.loads(pickle.dumps(grating)) == grating != other
    parbic.modes(grating, 1.2, near=1.9).save(tmp_path / "a.h5")
    [mode] = parbic.load_result(tmp_path / "a.h5")
    assert abs(mode.beta - 1.89308530123) < 1e-10 and mode.grating == grating
    with pytest.raises(InputError, match="build the grating again"):
        parbic.modes(mode.grating, 1.3)
    script = tmp_path / "script.py"
    script.write_text(
        "import parbic\n"
        "rod = parbic.Circle(0.3, parbic.Dielectric(lambda w: 6 + 3 * 64 / (64 - w * w)))\n"
        "found = parbic.bands(parbic.Grating(1, [rod], polarization='E'), [1.1, 1.2], max_imag=0.01)\n"
        "assert abs(found[-1].beta - 1.89308530123) < 1e-10\n"
    )
    job = ranks.run(2, str(script))
    assert job.returncode == 0, job.stderr


def test_a_stored_result_keeps_its_data_and_credits_them(tmp_path, monkeypatch):
    (tmp_path / "film.csv").write_text("wavelength (nm),n\n1000,2.1\n1500,2.0\n2000,1.96\n")
    (tmp_path / "case.toml").write_text(
        'period = 1.0\npolarization = "E"\nunit = "um"\n[parameters]\nt = 0.2\n'
        '[[layer]]\ntop = 0.0\nmaterial = { name = "main/Au/Johnson" }\n'
        '[[layer]]\nbottom = 0.0\ntop = "t"\nmaterial = { file = "film.csv" }\n'
    )
    result = parbic.spectrum(parbic.load(tmp_path / "case.toml"), 4.0, 10)
    result.save(tmp_path / "a.h5")
    (tmp_path / "film.csv").unlink()
    monkeypatch.setattr(
        "parbic.structure.materials.optics.database.page", lambda name: pytest.fail("It looked the name up.")
    )
    stored = parbic.load_result(tmp_path / "a.h5").grating
    assert stored == result.grating and "Johnson and R. W. Christy" in stored.sources[0]
    assert parbic.spectrum(stored.with_parameters(t=0.2), 4.0, 10).reflectance == result.reflectance


@pytest.mark.slow
def test_a_free_shape_of_a_tabulated_material_is_a_bic_in_that_material():
    start = Grating(0.8, [Circle(0.24, SILICON)], polarization="E", unit="um")
    result = parbic.design(start, 4.3, near=1.2, attempts=2)
    assert result.succeeded and result.grating.materials[0].name == SILICON["name"]
    checked = parbic.verify(result.grating, 4.3, result.beta, fem=False)
    assert checked.kind == "bic" and checked.mode.group_velocity == pytest.approx(result.mode.group_velocity, rel=1e-8)


def test_the_samples_of_a_narrow_line_land_on_the_line_of_the_table():
    """A lone line of a symmetric row without loss passes through full reflection and full transmission."""
    rods = Grating(0.8, [Circle(0.24, SILICON)], polarization="E", unit="um")
    found = parbic.spectrum(rods, np.linspace(2.5, 5, 6), 0.01, resonances=True, tolerance=1e-5)
    narrow = [pole for pole in found.resonances if -pole.imag < 1e-7]
    assert narrow and found.complete
    for pole in narrow:
        line = found.reflectance[abs(found.omega - pole.real) < -20 * pole.imag]
        assert line.max() > 0.99 and line.min() < 0.01
