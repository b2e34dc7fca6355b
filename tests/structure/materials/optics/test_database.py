"""Pages of the optical database, beside the reader that comes with it."""

import warnings

import numpy as np
import pytest

from benchmarks.database import UNEXPLAINED, compare
from parbic import Dielectric, InputError, ParbicWarning
from parbic.structure.materials.optics import database


def test_a_sample_of_pages_agrees_with_the_packages_own_reader():
    names = np.random.default_rng(0).choice(list(database.catalog()), 60, replace=False).tolist()
    awkward = ["main/MgO/Synowicki", "main/Cu/Querry", "main/GaP/Jellison", "other/metamaterials/Valentine"]
    assert [name for name in names + awkward if UNEXPLAINED in compare(name)[0]] == []


@pytest.mark.parametrize(("name", "index"), [("main/MgO/Synowicki", 1.712), ("main/ZrO2/Synowicki", 2.106)])
def test_a_misfiled_page_gives_its_own_substance(name, index):
    assert Dielectric(name=name).index_at(1.55, "um").real == pytest.approx(index, abs=5e-4)


def test_a_missing_coefficient_is_not_taken_as_zero():
    with pytest.raises(InputError, match="lacks one"):
        Dielectric(name="main/AgGaSe2/Boyd-o")


def test_a_negative_index_is_not_taken_as_zero():
    with pytest.warns(ParbicWarning, match="n is negative"):
        fishnet = Dielectric(name="other/metamaterials/Valentine")
    with pytest.raises(InputError, match="outside the data"):
        fishnet.index_at(1.7, "um")


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("main/TiO2/Devore-o", r"one axis of a crystal \(ordinary\)"),
        ("main/Al2O3/Malitson", "one axis"),
        ("main/Bi4Ti3O12/Simon-a", "one axis"),
        ("main/Cu2O/Querry", "negative k"),
        ("main/CS2/Chemnitz", "no real n"),
    ],
)
def test_a_page_that_needs_care_warns_and_keeps_the_warning(name, doubt):
    with pytest.warns(ParbicWarning, match=doubt) as caught:
        material = Dielectric(name=name)
    assert material.data.doubt in str(caught[0].message)


@pytest.mark.parametrize("name", ["main/SiO2/Malitson", "main/SrTiO3/Wohlecke-a", "main/CdS/Treharne"])
def test_an_isotropic_page_gives_no_warning(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Dielectric(name=name)
