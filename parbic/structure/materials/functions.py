"""A constant of a material that a user gives as a Python function of complex ω."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parbic.errors import InputError
from parbic.reading.values import about, keywords, number

# Functions are told apart by their values here, in any unit of ω. That holds on every rank and in every run.
PROBES = np.geomspace(1e-6, 1e16, 400)


@dataclass(frozen=True)
class Function:
    """A file keeps the name and the fingerprint, but never the code. One that was read from a file has no `call`."""

    function: str = field(compare=False)
    fingerprint: str
    call: Callable[[complex], Any] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, given: Callable[[complex], Any] | Mapping[str, Any], name: str = "") -> Function:
        if isinstance(given, Function):
            return given
        if isinstance(given, Mapping):
            table = keywords(given, ("function", "fingerprint"))
            return cls(str(table.get("function")), str(table.get("fingerprint")))
        name = name or str(getattr(given, "__name__", type(given).__name__))
        values = _probed(given)
        identity = repr(values if any(values) else id(given))
        return cls(name, hashlib.sha256(identity.encode()).hexdigest()[:16], given)

    def table(self) -> dict[str, Any]:
        return {"function": self.function, "fingerprint": self.fingerprint}

    def __call__(self, omega: complex) -> complex:
        if self.call is None:
            raise InputError(
                f"A material was the Python function {self.function}, which a file cannot hold. The stored numbers are "
                "whole, but to compute more, build the grating again in Python."
            )
        with about(f"the function {self.function} at omega = {omega if omega.imag else omega.real:.8g}"):
            try:
                value = number("its value", self.call(omega if omega.imag else omega.real))
            except (TypeError, ArithmeticError) as error:
                raise InputError(f"it failed with {error!r}. It must take a complex ω, as cmath does.") from error
            if not value:
                raise InputError("its value must not be 0.")
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        """Ranks send each other gratings, and plain pickle cannot send a lambda."""
        import cloudpickle

        return _restored, (self.function, self.fingerprint, cloudpickle.dumps(self.call))


def _restored(name: str, fingerprint: str, code: bytes) -> Function:
    import cloudpickle

    return Function(name, fingerprint, cloudpickle.loads(code))


def _probed(call: Callable[[complex], Any]) -> list[str]:
    values = []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for omega in PROBES.tolist():
            try:
                values.append(f"{complex(call(omega)):.12g}")
            except Exception:  # A user's function may refuse, in any way, a frequency that it was not made for.
                values.append("")
    return values
