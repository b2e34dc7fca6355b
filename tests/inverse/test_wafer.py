"""What fills the grooves of a mask, and what lies under them."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import parbic
from parbic import Dielectric, Fluid, Grating, InputError, Layer, ParbicWarning
from parbic.files import design_folder
from parbic.files.tables.design import summary
from parbic.inverse.tuning.modal_equations import ConicalEquations, Orders, ScalarEquations
from parbic.inverse.variables.mask import Mask
from parbic.inverse.wafer import fill_layer
from parbic.solvers.row.fem import solve

OXIDE = Dielectric(1.444**2)
SILICON = Dielectric(3.476**2)
BOX = Layer(OXIDE, top=0.0, name="box")
DEVICE = Layer(SILICON, bottom=0.0, top=0.22, name="device")
CLADDING = Layer(OXIDE, bottom=0.22, top=2.22, name="cladding")
# At normal incidence one groove and the period are enough, which makes for the cheapest design.
ASKED = {"wavelength": 1.55, "pattern": "device", "angle": 0, "period": (0.55, 0.7), "min_feature": 0.1}


class Stopped(Exception):
    """Ends a design early."""


def wafer(*layers):
    return Grating(0.7, [], polarization="E", layers=layers, unit="um")


CLAD = wafer(BOX, DEVICE, CLADDING)


@pytest.fixture(autouse=True)
def without_finite_elements(monkeypatch):
    """They have tests of their own, and take seconds."""
    monkeypatch.setattr(solve, "available", lambda: False)


@pytest.mark.parametrize(
    ("above", "fill", "index"),
    [
        ([], None, None),
        ([], "box", 0),
        ([CLADDING], None, 2),
        ([CLADDING], "host", None),
        ([Layer(OXIDE, bottom=0.22)], None, 2),
        ([replace(CLADDING, bottom=0.22 + 1e-16)], None, 2),
        ([replace(CLADDING, bottom={"mean": 0.22})], None, 2),
        ([replace(CLADDING, bottom=0.3)], None, None),
        ([replace(CLADDING, material=Dielectric(1.0))], None, None),
        ([Layer(Dielectric(4.0), bottom=0.22, top=0.22), CLADDING], None, 3),
    ],
)
def test_grooves_hold_what_lies_on_the_layer_unless_another_fill_is_named(above, fill, index):
    assert fill_layer(wafer(BOX, DEVICE, *above), "device", fill) == index


@pytest.mark.parametrize(
    ("grating", "keywords", "words"),
    [
        (CLAD, {"fill": "air"}, "No layer is named.*'cladding'.*\"host\""),
        (CLAD, {"fill": 1.444}, "No layer is named"),
        (CLAD, {"fill": "device"}, "would change nothing"),
        (wafer(BOX, DEVICE, replace(CLADDING, material=SILICON)), {}, 'same material as layer 3 \\("cladding"\\)'),
        (wafer(BOX, replace(DEVICE, material="host")), {}, "host's own material"),
        (wafer(BOX, DEVICE, replace(CLADDING, name="host")), {"fill": "host"}, "could mean either"),
        (CLAD, {"fill": "host", "pattern": None, "period": None}, "goes with pattern"),
    ],
)
def test_a_fill_that_makes_no_mask_is_refused(grating, keywords, words):
    with pytest.raises(InputError, match=words):
        parbic.design(grating, **ASKED | keywords)


@pytest.mark.parametrize(
    ("polarization", "film", "fill", "lateral"),
    [
        ("E", Dielectric(9.0), Dielectric(2.0), 0.0),
        ("H", Dielectric(12.0), Dielectric(2.0), 0.0),
        ("both", Dielectric(9.0), Dielectric(2.0), 1.5),
        (None, Fluid(2, 0.2), Fluid(2, 1.0), 0.0),
        (None, Fluid(1, 0.1), Fluid(2, 1.0), 0.0),
    ],
)
def test_the_modal_equations_with_a_fill_have_the_guided_modes_of_the_panels(polarization, film, fill, lateral):
    layers = [Layer(film, bottom=0, top=0.3), Layer(fill, bottom=0.3, top=0.5)]
    mask = Mask(Grating(1, [], polarization=polarization, layers=layers), (0, 0.3), (1, 1), 0.04, 1, True, 1)
    vectors = np.array([[0.6, 0.4, 0]])
    orders = Orders(2.5 + math.tau * np.arange(-16, 17.0)[None], np.array([[lateral]]))

    def least_singular_value(k):
        equations = (ConicalEquations if lateral else ScalarEquations)(mask, k)
        return np.linalg.svd(equations.matrices(vectors, orders)[0], compute_uv=False)[-1]

    rough = min(np.linspace(1.2, 2.4, 25), key=least_singular_value)
    found = minimize_scalar(least_singular_value, bounds=(rough - 0.05, rough + 0.05))
    [mode] = parbic.modes(mask.grating(vectors[0]), beta=(2.5, lateral), near=found.x, tolerance=1e-4)
    assert mode.kind == "guided" and found.fun < 1e-4 and found.x == pytest.approx(mode.omega.real, abs=1e-3)


def test_a_design_under_a_cladding_is_a_bic_of_the_device_as_it_is_made(tmp_path):
    result = parbic.design(CLAD, **ASKED, etch=0.002, tolerance=1e-7)
    design_folder.write_design(tmp_path, result)
    written = parbic.load(tmp_path / "case.toml")
    assert result.succeeded and result.fill == parbic.load_result(tmp_path / "design.h5").fill == "cladding"
    assert 'filled with the material of layer 3 ("cladding")' in " ".join(summary(result, []).notes)
    for grating in (written, result.on_grid.grating, result.etching[0].at_design.grating):
        assert {groove.material for groove in grating.scatterers} == {OXIDE}

    # The same device, described the other way round: a silicon ridge in oxide.
    [groove] = written.scatterers
    ridge = parbic.Rectangle((written.period - groove.size[0], 0.22), SILICON, center=(0, 0.11))
    made = Grating(written.period, [ridge], polarization="E", layers=[Layer(OXIDE, top=2.22)], unit="um")
    [mode] = parbic.modes(made, beta=0, near=result.omega, tolerance=1e-7)
    assert mode.kind == "bic" and mode.omega == pytest.approx(math.tau / 1.55, abs=1e-6)


def test_a_checkpoint_resumes_only_with_its_own_fill():
    states = []

    def first_checkpoint(**keywords):
        def stop(state):
            states.append(state)
            raise Stopped

        with pytest.raises(Stopped):
            parbic.design(CLAD, **ASKED, **keywords, checkpoint=stop)
        return states[-1]

    empty = first_checkpoint(fill="host")
    with pytest.raises(InputError, match=r"filled with the host, but.*cladding.*--fill host"):
        parbic.design(CLAD, **ASKED, resume=[empty])
    assert first_checkpoint(fill="host", resume=[empty]).history[:1] == empty.history


HANDLE = Layer(SILICON, top=-2.0)


@pytest.mark.parametrize(
    ("beneath", "q", "warns"),
    [
        ([HANDLE, replace(BOX, bottom=-2.0)], None, True),
        ([HANDLE], None, True),
        ([HANDLE, replace(BOX, bottom=-2.0)], 1e4, False),
        ([replace(HANDLE, material=Dielectric(2.5)), replace(BOX, bottom=-2.0)], None, False),
        ([replace(HANDLE, material="soft"), replace(BOX, bottom=-2.0)], None, False),
        ([BOX], None, False),
    ],
)
def test_a_handle_that_opens_more_orders_is_named_before_the_search(beneath, q, warns):
    def stop(*_):
        raise Stopped

    with warnings.catch_warnings(record=True) as caught, pytest.raises(Stopped):
        warnings.simplefilter("always", ParbicWarning)
        parbic.design(wafer(*beneath, DEVICE), **ASKED | {"angle": 8, "min_feature": 0.05}, q=q, progress=stop)
    said = " ".join(str(each.message) for each in caught)
    # Orders ±1 travel in silicon from a period of 1.55 / (3.476 ∓ sin 8°) on, which is below 0.47.
    assert ("opens 3 orders, and a film above it only 1" in said and "--q" in said) if warns else not said
