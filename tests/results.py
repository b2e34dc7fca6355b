"""Comparing results field by field."""

import dataclasses

import numpy as np


def assert_same(found, expected, where="result"):
    """Equal to the last bit in every stored field."""
    if dataclasses.is_dataclass(expected):
        assert type(found) is type(expected), where
        for field in dataclasses.fields(expected):
            if field.init and field.metadata.get("stored", True):
                assert_same(getattr(found, field.name), getattr(expected, field.name), f"{where}.{field.name}")
    elif isinstance(expected, tuple):
        assert isinstance(found, tuple) and len(found) == len(expected), where
        for i, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}[{i}]")
    else:
        assert np.shape(found) == np.shape(expected), where
        assert isinstance(found, np.ndarray) == isinstance(expected, np.ndarray), where
        np.testing.assert_array_equal(found, expected, err_msg=where)
