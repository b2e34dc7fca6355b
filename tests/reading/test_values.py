"""Complex numbers as people type them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parbic.errors import InputError
from parbic.reading.values import parse_complex

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
finite = st.floats(allow_nan=False, allow_infinity=False)


@seeded
@given(finite, finite, st.sampled_from("ijIJ"), st.sampled_from("-−–"), st.sampled_from(["", " ", "\xa0"]))
def test_complex_numbers_round_trip(real, imag, unit, minus, space):
    text = f"{real!r}{space}{'-' if imag < 0 else '+'}{space}{abs(imag)!r}{space}{unit}".replace("-", minus)
    assert parse_complex(text) == complex(real, imag)


@seeded
@given(st.text("0123456789+-.ej", max_size=7))
def test_complex_numbers_agree_with_python(text):
    try:
        expected = complex(text)
    except ValueError:
        expected = np.nan
    if np.isfinite(expected):
        assert parse_complex(text) == expected
    else:
        with pytest.raises(InputError):
            parse_complex(text)


@pytest.mark.parametrize("text", ["", "()", "nan", "inf", "1 2", "1 2i", "1_0", "1,5", "2i+1", "1e999", "2**3"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError):
        parse_complex(text)
