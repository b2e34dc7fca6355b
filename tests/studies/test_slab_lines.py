"""track, scan, bands and bics on a lattice: on the sheet, whose answers are known, and on small slabs."""

import math

import numpy as np
import pytest

import parbic
from parbic.tracking.plane.sheet import Sheet
from tests.problem.lattice.sheet import HEXAGONAL, SQUARE, exact, sheet

LOOSE = {"tolerance": 1e-4}
ROUGH = {"tolerance": 1e-3}
PILLAR = {"shape": "circle", "radius": 0.3, "bottom": 0, "top": 0.8, "material": {"density": 1, "bulk_modulus": 0.25}}


def membrane(centres=((0.0, 0.0),), lattice="square", thickness=0.2, **keywords):
    holes = [
        {"shape": "circle", "radius": 0.25, "center": centre, "bottom": 0, "top": thickness, "material": "host"}
        for centre in centres
    ]
    film = {"bottom": 0, "top": thickness, "material": {"index": 3.45}}
    return parbic.Grating(1.0, holes, layers=[film], polarization="both", lattice=lattice, **keywords)


def places_and_charges(found):
    return [(round(bic.place[0], 6), round(bic.place[1], 6), bic.charge) for bic in found.bics]


def test_track_finds_the_bic_that_passes_between_two_samples():
    found = parbic.track(sheet(), {"place": [1.0, 1.1, 1.3]}, beta=(1.2, 0), near=3.06)
    assert [mode.omega for mode in found] == pytest.approx([exact(sheet(each), 1.2) for each in found.values], abs=1e-9)
    [bic] = found.bics
    assert abs(bic.value - 1.2) <= bic.value_error < 1e-8


def test_at_an_angle_the_bic_lies_where_its_wavevector_is_that_of_its_frequency():
    [bic] = parbic.track(sheet(), {"place": [1.0, 1.4]}, angle=22, near=3.06, tolerance=1e-6).bics
    assert bic.value == pytest.approx(bic.omega.real * math.sin(math.radians(22)), abs=1e-6)


def test_a_slab_has_no_mode_at_a_fixed_frequency_and_no_line_off_the_centre():
    with pytest.raises(parbic.InputError, match="frequency is the unknown"):
        parbic.track(sheet(), {"place": [1.0, 1.1]}, omega=3.0, near=1.0)
    with pytest.raises(parbic.InputError, match="takes no lateral"):
        parbic.bics(sheet(), (2.9, 3.1), lateral=0.1)


@pytest.mark.slow
def test_scan_gives_the_charges_of_the_sheet_and_resumes(tmp_path):
    axes = (np.linspace(-1.45, 1.45, 10), np.linspace(-0.3, 0.3, 4))
    question = {"beta": axes, "near": 3.0, "tolerance": 1e-6}
    found, again = (
        parbic.scan(sheet(lattice=HEXAGONAL), **question, checkpoint=parbic.Checkpoint(tmp_path / "part"))
        for _ in range(2)
    )
    assert places_and_charges(found) == [(-1.2, 0, -1), (0, 0, 1), (1.2, 0, -1)]
    assert again == found
    assert [mode.channels for mode in again] == [mode.channels for mode in found]


@pytest.mark.slow
def test_the_charge_of_sound_counts_the_turns_of_its_phase():
    found = parbic.scan(sheet(light=False), ([1.05, 1.15, 1.3], [-0.1, 0.05, 0.1]), near=3.07, tolerance=1e-6)
    assert places_and_charges(found) == [(1.2, 0, -1)]


@pytest.mark.slow
def test_interpolated_samples_have_their_q_and_their_speed_along_the_wavevector():
    posed = sheet()
    found = parbic.scan(posed, (np.linspace(0.1, 0.3, 9), np.linspace(0.05, 0.2, 8)), near=3.0, tolerance=1e-6)
    inferred = [mode for mode in found if mode.interpolated]
    assert len(inferred) > 60
    for mode in inferred[::15]:
        wavevector = complex(*mode.place)
        k, ahead, behind = (exact(posed, wavevector * (1 + step)) for step in (0, 1e-4, -1e-4))
        assert abs(mode.omega - k) <= mode.error
        assert abs(mode.linewidth / mode.wavelength - 2 * -k.imag / k.real) <= mode.linewidth_error / mode.wavelength
        assert abs(mode.group_velocity - (ahead - behind).real / (2e-4 * abs(wavevector))) <= mode.group_velocity_error


@pytest.mark.slow
def test_a_scan_over_two_parameters_finds_the_curve_of_bics():
    posed = sheet()
    ruler = {"shape": "ellipse", "semi_axes": ["other", "place / 10"], "bottom": -0.01, "top": 0.01, "material": "hard"}
    grating = parbic.Grating(
        1.0, [ruler], parameters={"place": 1.2, "other": 0.3}, polarization="both", lattice="square"
    )
    vary = {"place": [1.1, 1.17, 1.3], "other": [0.3, 0.31]}
    found = parbic.scan(type(posed)(grating, SQUARE), (1.2, 0), vary=vary, near=3.07, tolerance=1e-6)
    [curve] = found.curves
    assert [bic.place[0] for bic in curve] == pytest.approx([1.2] * len(curve), abs=1e-6)


@pytest.mark.slow
def test_the_images_of_a_sample_are_the_modes_that_solves_give(monkeypatch):
    # The hole is off the origin, so that every map has a shift.
    slab = membrane([(0.13, -0.21)])
    axes = ([-0.3, 0.3], [-0.2, 0.2])
    solves = []
    solve = Sheet.solve
    monkeypatch.setattr(Sheet, "solve", lambda *arguments: solves.append(1) or solve(*arguments))
    monkeypatch.setattr("parbic.tracking.plane.samples.suspects", lambda *_: [])
    mirrored = parbic.scan(slab, axes, near=2.8338, **LOOSE)
    assert len(solves) == 1
    for image, solved in zip(mirrored, parbic.scan(slab, axes, near=2.8338, solve_all=True, **LOOSE), strict=True):
        assert image.omega == pytest.approx(2.8085809 - 0.0018084j, abs=1e-4)
        assert [each[:3] for each in map(_labels, image.channels)] == [
            each[:3] for each in map(_labels, solved.channels)
        ]
        first, second = (np.array([channel.amplitude for channel in mode.channels]) for mode in (image, solved))
        assert abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second) > 1 - 1e-6
        # The far field takes its phase from the fingerprint.
        first, second = (np.array(mode.far_field) / np.linalg.norm(mode.far_field) for mode in (image, solved))
        assert abs(np.vdot(first, second)) > 1 - 1e-6


def _labels(channel):
    return channel.side, channel.order, channel.polarization


@pytest.mark.slow
def test_bands_follow_the_usual_path_through_crossings_and_resume(tmp_path):
    posed = sheet()
    question = {"omega": np.linspace(2.9, 4.4, 14), "tolerance": 1e-6}
    found = parbic.bands(posed, **question, checkpoint=parbic.Checkpoint(tmp_path / "part"))
    assert [stop.label for stop in found.stops] == ["Γ", "X", "M", "Γ"]
    assert {stop.distance for stop in found.stops} <= set(found.distances)
    assert found.distances[-1] == pytest.approx((2 + math.sqrt(2)) * math.pi)
    assert "guided" in {mode.kind for mode in found}
    for band in found.by_band():
        inside = [mode for mode in band if 0 < mode.distance < found.distances[-1]][::3]
        misses = [
            max(abs(mode.omega - exact(posed, complex(mode.beta.real, mode.beta_lateral), which)) for mode in inside)
            for which in range(3)
        ]
        assert len(band) == 14
        assert min(misses) < 1e-6
    assert [(round(bic.beta.real, 6), bic.symmetry) for bic in found.bics] == [(0, "rotation"), (1.2, "none")]
    reports = []
    keywords = {"checkpoint": parbic.Checkpoint(tmp_path / "part"), "progress": lambda *each: reports.append(each[0])}
    again = parbic.bands(posed, **question, **keywords)
    assert "Wavevectors" not in reports[1:]
    assert again == found
    assert [mode.channels for mode in again] == [mode.channels for mode in found]
    found.save(tmp_path / "bands.h5")
    assert parbic.load_result(tmp_path / "bands.h5").stops == found.stops
    assert [text.get_text() for text in found.plot().axes[1].get_xticklabels()] == ["Γ", "X", "M", "Γ"]


@pytest.mark.slow
def test_bics_searches_each_mirror_line_once():
    found = parbic.bics(sheet(lattice=HEXAGONAL), (2.9, 3.2), tolerance=1e-6)
    assert [stop.label for stop in found.stops] == ["Γ", "K", "Γ", "M"]
    assert found.complete
    centre, aside = found
    assert (centre.beta, centre.symmetry) == (0, "rotation")
    assert abs(aside.beta - 1.2) <= aside.beta_error < 1e-6
    assert len(parbic.bics(sheet(), (2.9, 3.2), azimuth=30, tolerance=1e-6)) == 1


@pytest.mark.slow
def test_a_band_of_sound_that_is_odd_in_a_mirror_is_named_and_gives_no_points():
    slab = parbic.Grating(1.0, [PILLAR], lattice="square")
    found = parbic.bands(slab, np.linspace(4.3, 4.9, 3), azimuth=0, max_imag=0.01, bics=False, tolerance=1e-3)
    assert [band.symmetry for band in found.dark_bands] == ["mirror"]
    assert "Every point of it is a BIC" in found._repr_html_()


@pytest.mark.slow
def test_a_doubled_cell_holds_guided_modes_and_no_bics():
    pillars = [{**PILLAR, "center": (0, y)} for y in (0, 1)]
    slab = parbic.Grating(1.0, pillars, lattice=(0, 2))
    [original] = parbic.modes(parbic.Grating(1.0, [PILLAR], lattice="square"), beta=(0.2, math.pi), near=2.7, **ROUGH)
    [folded] = parbic.modes(slab, beta=(0.2, 0), near=original.omega, **ROUGH)
    assert (original.kind, folded.kind, folded.protection) == ("guided", "guided", "translation")
