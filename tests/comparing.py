"""Comparing results field by field."""

import dataclasses

import numpy as np


def assert_same(found, expected, where="result", within=0.0):
    """Equal in every stored field or JSON value: to the last bit, or `within` for two runs of a computation.

    NumPy's rounding can depend on where an array lies in memory, so two runs need not agree to the bit.
    """
    if dataclasses.is_dataclass(expected):
        assert type(found) is type(expected), where
        for field in dataclasses.fields(expected):
            if field.init and field.metadata.get("stored", True):
                assert_same(getattr(found, field.name), getattr(expected, field.name), f"{where}.{field.name}", within)
    elif isinstance(expected, dict):
        assert found.keys() == expected.keys(), where
        for key, value in expected.items():
            assert_same(found[key], value, f"{where}.{key}", within)
    elif isinstance(expected, tuple | list):
        assert type(found) is type(expected) and len(found) == len(expected), where
        for i, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}[{i}]", within)
    else:
        assert np.shape(found) == np.shape(expected), where
        assert isinstance(found, np.ndarray) == isinstance(expected, np.ndarray), where
        if within and np.asarray(expected).dtype.kind in "fc":
            # Q is inversely proportional to a decay that may itself be as small as 1e-7.
            relative = 1e-6 if where.endswith("quality_factor") else 0
            np.testing.assert_allclose(found, expected, rtol=relative, atol=within, err_msg=where)
        else:
            np.testing.assert_array_equal(found, expected, err_msg=where)
