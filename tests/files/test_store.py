"""The HDF5 layout, on a record that has a field of every storable type."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field, replace
from typing import Literal

import h5py
import numpy as np
import pytest

import parbic
from parbic import Circle, Fluid, Grating, InputError, Settings
from parbic.arrays import Complex, Mask
from parbic.files import store
from parbic.results.kinds import KINDS
from parbic.results.result import Result
from tests.comparing import assert_same

DISCS = Grating(1.0, [Circle(0.3, Fluid(4.0, 1.0))])
OTHER = Grating(2e-3, [Circle(5e-4, "hard")], host=Fluid(1000.0, sound_speed=1480.0))
SETTINGS = Settings(tolerance=1e-8, nodes=64)


@dataclass(frozen=True)
class Row:
    beta: complex
    kind: Literal["bic", "leaky"]
    quality: float | None
    vector: Complex | None
    orders: tuple[int, ...]
    grating: Grating
    settings: Settings


@dataclass(frozen=True)
class Everything(Result):
    rows: tuple[Row, ...]
    best: Row | None
    text: str
    mask: Mask
    count: int | None = 7
    span: tuple[float, float] = (0.0, np.inf)
    groups: tuple[tuple[Row | None, ...], ...] = ()
    start: Grating | None = None
    others: tuple[Grating, ...] = ()
    later: float = 1.5
    scratch: object = field(default=None, metadata={"stored": False})


def row(i, grating=DISCS):
    vector = None if i % 3 == 1 else np.arange(2 * i).reshape(i, 2) * 1j
    kind, quality = ("bic", None) if i % 2 else ("leaky", i / 3)
    return Row(complex(i, 0.1), kind, quality, vector, tuple(range(i % 4)), grating, SETTINGS)


FULL = Everything(
    DISCS,
    SETTINGS,
    rows=tuple(row(i) for i in range(5)),
    best=row(2, OTHER),
    text="β ≈ $1$ <é>",
    mask=np.array([[True, False]]),
    count=None,
    groups=((), (row(0, OTHER), None, replace(row(1), settings=Settings())), (None,)),
    start=OTHER,
    others=(DISCS, DISCS),
)
EMPTY = Everything(DISCS, SETTINGS, (), None, "", np.zeros((0, 2), dtype=bool))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, "everything", f"{__name__}.Everything")
    monkeypatch.setattr(store, "class_of", lambda kind: Everything)


@pytest.fixture
def path(tmp_path):
    FULL.save(tmp_path / "résult 1.h5")
    return tmp_path / "résult 1.h5"


@pytest.mark.parametrize("result", [FULL, EMPTY, replace(EMPTY, text="long " * 30_000)], ids=["full", "empty", "long"])
def test_round_trip(result, tmp_path):
    result.save(tmp_path / "a.h5")
    assert_same(parbic.load_result(tmp_path / "a.h5"), result)


def test_plain_h5py_sees_columns_and_one_copy_of_the_case(tmp_path):
    replace(EMPTY, rows=tuple(row(i % 5) for i in range(3000))).save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        assert file["result/rows/beta"].shape == (3000,)
        assert file["result/rows/beta"][3] == 3 + 0.1j
        assert file["result/rows/kind"].asstr()[:2].tolist() == ["leaky", "bic"]
        assert np.isnan(file["result/rows/quality"][1])
        assert file["settings/tolerance"][()] == 1e-8
        assert file.attrs["parbic_version"].decode() == parbic.__version__
    assert (tmp_path / "a.h5").read_bytes().count(b"[[scatterer]]") == 1


def test_a_field_that_is_newer_than_the_file_takes_its_default(path):
    with h5py.File(path, "r+") as file:
        del file["result/count"], file["settings/nodes"]
    loaded = parbic.load_result(path)
    assert (loaded.count, loaded.settings.nodes) == (7, None)


def test_a_value_that_could_not_be_read_back_is_not_written(tmp_path):
    for change in ({"later": 1j}, {"text": None}, {"mask": np.array([object()])}):
        with pytest.raises(TypeError, match=next(iter(change))):
            dataclasses.replace(FULL, **change).save(tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def swap(file, name, **dataset):
    del file[name]
    file.create_dataset(name, **dataset)


def link(file, target):
    del file["result/mask"]
    file["result/mask"] = target


EDITS = {
    "not a parbic result": lambda f: f.attrs.pop("format"),
    "in format 2": lambda f: f.attrs.modify("format_version", 2),
    "kind 'os.system'": lambda f: f.attrs.create("kind", "os.system"),
    "link to elsewhere": lambda f: link(f, h5py.ExternalLink("other.h5", "/mask")),
    "a link": lambda f: link(f, h5py.SoftLink("/result/later")),
    "another file": lambda f: swap(f, "result/mask", shape=(4,), dtype="u1", external=[("other.bin", 0, 4)]),
    "the limit is 4 GiB": lambda f: swap(f, "result/mask", shape=(10**12,), dtype="f8", chunks=(10,)),
    "rows; the limit": lambda f: swap(f, "result/rows.count", data=10**12),
    "columns of one length": lambda f: swap(f, "result/rows/beta", data=np.zeros(2)),
    "another type of value": lambda f: swap(f, "result/later", data=np.bytes_("1.5")),
    "not one of bic, leaky": lambda f: swap(f, "result/best/kind", data=np.bytes_("odd")),
    "expected text": lambda f: f.pop("result/text"),
}


@pytest.mark.parametrize("cause", EDITS)
def test_an_edited_file_is_refused_with_the_cause(cause, path):
    with h5py.File(path, "r+") as file:
        EDITS[cause](file)
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        parbic.load_result(path)


def test_truncated_missing_and_foreign_files(path):
    whole = path.read_bytes()
    for size in np.linspace(20, len(whole) - 1, 12, dtype=int):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short"):
            parbic.load_result(path)
    for contents in (b"", b"period = 1.0"):
        path.write_bytes(contents)
        with pytest.raises(InputError, match="not an HDF5 file"):
            parbic.load_result(path)
    with pytest.raises(InputError, match="no such file"):
        parbic.load_result(path.with_name("absent.h5"))


def test_a_flipped_bit_never_changes_a_value(path):
    whole, refused = path.read_bytes(), 0
    for place in np.random.default_rng(0).integers(len(whole), size=25):
        damaged = bytearray(whole)
        damaged[place] ^= 4
        path.write_bytes(damaged)
        try:
            assert_same(parbic.load_result(path), FULL)
        except InputError:
            refused += 1
    assert refused > 10
