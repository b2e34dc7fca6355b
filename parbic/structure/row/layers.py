"""Layers in the user's units: half-spaces, films and walls that run the length of the row."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.edges import Edge
from parbic.reading.values import about, keywords, listed, real, shown
from parbic.structure.materials.given import MaterialLike, as_material


@dataclass(frozen=True)
class Wave:
    """The face x₂ = mean + Σ cos[n − 1] cos(2πn x₁/L) + sin[n − 1] sin(2πn x₁/L)."""

    mean: float = 0.0
    cos: Sequence[float] = ()
    sin: Sequence[float] = ()

    def __post_init__(self) -> None:
        vars(self).update(mean=real("mean", self.mean))
        for name in ("cos", "sin"):
            amplitudes = listed(name, getattr(self, name), "[0.1, 0.02]")
            with about(name):
                limits.FACE_ORDER.check(len(amplitudes))
            vars(self)[name] = tuple(real(name, amplitude) for amplitude in amplitudes)

    def edge(self, period: float) -> Edge:
        """One period of the face, in periods, from x₁ = 0 to 1."""
        limits.HEIGHT.check(abs(self.mean) / period)
        limits.WAVE_HEIGHT.check(2 * sum(map(abs, (*self.cos, *self.sin))) / period)
        if not (any(self.cos) or any(self.sin)):
            return Edge(complex(0, self.mean / period), 1 + 0j)
        amplitudes = np.zeros(max(len(self.cos), len(self.sin)), dtype=complex)
        amplitudes[: len(self.cos)] += np.array(self.cos) / period
        amplitudes[: len(self.sin)] -= 1j * np.array(self.sin) / period
        orders = np.flatnonzero(amplitudes) + 1
        start = complex(0, self.mean / period + amplitudes.real.sum())
        terms = 0.5j * np.r_[amplitudes[orders - 1], amplitudes[orders - 1].conj()]
        return Edge(start, 1 + 0j, 2 * np.pi * np.r_[orders, -orders], terms)


Face: TypeAlias = float | Wave | Mapping[str, Any] | None


@dataclass(frozen=True)
class Layer:
    """A layer that runs the length of the row: a film, a half-space or, if it is "hard" or "soft", a wall.

    Args:
        material: what fills it, as for a scatterer.
        bottom: the lower face: a height, or a wave such as {"mean": 0.1, "cos": [0.05], "sin": [0, 0.01]}, which is
            x₂ = mean + Σ aₙ cos(2πn x₁/L) + bₙ sin(2πn x₁/L). Without it, the layer reaches down to infinity.
        top: the upper face, as a height or a wave. Without it, the layer reaches up to infinity.
        name: what messages and figures call it.

    Example:
        >>> parbic.Layer({"index": 3.476}, bottom=0.0, top=0.22, name="device").top
        0.22
    """

    material: MaterialLike
    bottom: Face = field(default=None, kw_only=True)
    top: Face = field(default=None, kw_only=True)
    name: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        with about("material"):
            vars(self).update(material=as_material(self.material))
        vars(self).update(bottom=_face("bottom", self.bottom, -math.inf), top=_face("top", self.top, math.inf))
        if self.name is not None:
            if not (isinstance(self.name, str) and self.name.strip() and self.name.isprintable()):
                raise InputError(f'name must be one line of text in quotes, like "oxide", not {shown(self.name)}.')
            limits.NAME_LENGTH.check(len(self.name))

    def faces(self, period: float) -> tuple[Edge | None, Edge | None]:
        """The bottom and the top in periods, each from x₁ = 0 to 1. A face at infinity is None."""
        edges = []
        for name, face in (("bottom", self.bottom), ("top", self.top)):
            assert not isinstance(face, Mapping)
            with about(name):
                edges.append(None if face is None else (face if isinstance(face, Wave) else Wave(face)).edge(period))
        return edges[0], edges[1]


def layer_name(position: int, name: object) -> str:
    """What messages call a layer. The first has position 1."""
    return f'layer {position} ("{name}")' if name else f"layer {position}"


def _face(name: str, value: object, infinity: float) -> float | Wave | None:
    if value is None or isinstance(value, Wave):
        return value
    if isinstance(value, Mapping):
        with about(name):
            return Wave(**keywords(value, ("mean", "cos", "sin")))
    if isinstance(value, list | tuple):
        raise InputError(f"{name} must be a height, or a wave like {{ mean = 0.1, cos = [0.05] }}, not {shown(value)}.")
    return None if isinstance(value, float) and value == infinity else real(name, value)
