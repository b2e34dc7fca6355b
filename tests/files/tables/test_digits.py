"""A number is shown with the digits that its error allows."""

import numpy as np
import pytest

from parbic.files.tables.digits import format_value
from parbic.reading.values import parse_complex


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.096444776568 + 0.583562826423j, 3e-7, "2.0964448+0.5835628i"),
        (-2.595095359184 + 2.54461e-6j, 1e-9, "-2.595095359+2.545e-06i"),
        (251327.41228 - 12.3456j, 0.02, "251327.41-12.35i"),
        (1.5 + 0j, 1e-4, "1.5000"),
        (1.5 + 1e-17j, 1e-3, "1.500"),
        (np.pi, 1e-30, "3.14159265358979"),
        (np.pi + 0j, 50.0, "3"),
        (-3e-18, 1e-12, "0"),
        (np.pi, np.inf, "3.141592654"),
        (np.nan, 1e-3, "nan"),
        (None, None, "-"),
    ],
)
def test_digits_fit_the_error(value, error, text):
    assert format_value(value, error) == text


def test_what_is_shown_can_be_typed_back_within_the_error():
    generator = np.random.default_rng(1)
    for scale, precision in zip(generator.uniform(-9, 18, 200), generator.uniform(1, 13, 200), strict=True):
        value, error = complex(*generator.normal(size=2)) * 10**scale, 10 ** (scale - precision)
        assert abs(parse_complex(format_value(value, error)) - value) <= 1.5 * error
