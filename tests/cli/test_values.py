"""Numbers, ranges and sweeps as people type them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parbic import Circle, Dielectric, Fluid, Grating, InputError
from parbic.cli.frequency import Frequency
from parbic.cli.values import parse_count, parse_counts, parse_material, parse_point, parse_range, parse_sweep
from parbic.results.quantities import Frequencies

quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)
numbers = st.floats(-1e12, 1e12)
WATER = Grating(0.01, [Circle(0.003, "hard")], host=Fluid(1000.0, sound_speed=1500.0))


@quick
@given(st.lists(numbers, min_size=2, max_size=2, unique=True).map(sorted), st.integers(2, 500), st.booleans())
def test_a_sweep_has_its_ends_and_count(ends, count, unicode_minus):
    text = f"{ends[0]!r}:{ends[1]!r}:{count}"
    values = parse_sweep(text.replace("-", "−") if unicode_minus else text)
    assert (values[0], values[-1], len(values)) == (*ends, count)
    assert np.ptp(np.diff(values)) <= 1e-14 * np.abs(ends).max() + 1e-300


@quick
@given(numbers, numbers)
def test_a_point_reads_back_exactly(x, y):
    assert parse_point(f"{x!r}, {y!r}") == (x, y)


@quick
@given(st.lists(st.sampled_from([*"0129.e-−+:,i ", "nan", "inf", "1e308"]), max_size=9).map("".join))
def test_any_text_gives_finite_numbers_or_an_input_error(text):
    for parse in (parse_sweep, parse_range, parse_point, parse_count, parse_counts):
        try:
            values = parse(text)
        except InputError:
            continue
        assert np.all(np.isfinite(np.array(values, dtype=float)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1:2", "LO:HI:COUNT"),
        ("2:1:5", "LO must be less"),
        ("1:2:1", "at least 2"),
        ("1:2:2.5", "whole number"),
        ("1:2:1e9", "limit is 100,000"),
        ("1:2i:5", "real number"),
        ("0,5:2:5", "decimal point"),
        ("-1e308:1e308:3", "LO must be less"),
    ],
)
def test_a_bad_sweep_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_sweep(text)


def test_frequency_and_wavelength_stand_in_for_omega():
    omega = 2 * np.pi * 40_000
    assert Frequency(WATER, frequency="40e3").value() == pytest.approx(omega, rel=1e-15)
    assert Frequency(WATER, wavelength="0.0375").value() == pytest.approx(omega, rel=1e-15)
    ends = Frequencies.of(WATER, **Frequency(WATER, wavelength="0.0375:0.075").as_range())
    assert ends.range() == pytest.approx((omega / 2, omega), rel=1e-15)
    samples = Frequencies.of(WATER, **Frequency(WATER, wavelength="0.0375:0.1125:3").as_sweep())
    assert samples.sweep() == pytest.approx(omega / np.arange(1, 4), rel=1e-15)


def test_a_sweep_is_refused_for_its_far_end():
    with pytest.raises(InputError, match="mistake in units"):
        Frequency(WATER, frequency="1e4:1e12:10").as_sweep()


def test_materials():
    assert parse_material("density=4,bulk_modulus=1-0.05i") == Fluid(4, 1 - 0.05j)
    assert parse_material('{ permittivity = "10+1i" }') == Dielectric(10 + 1j)
    assert parse_material("Host") == "host"
    with pytest.raises(InputError, match="each key once"):
        parse_material("density=4,density=5,bulk_modulus=1")
