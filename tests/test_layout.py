"""The folders of tests/ mirror the packages of parbic/."""

from tests.ranks import ROOT

# These test the folders of the same names at the top of the repository.
OUTSIDE_THE_PACKAGE = {"examples", "launch"}


def folders_above(top, pattern):
    """Each folder within `top` that holds a matching file, itself or further down."""
    files = (path.relative_to(ROOT / top) for path in (ROOT / top).rglob(pattern))
    return {folder.as_posix() for file in files for folder in file.parents}


def test_every_folder_of_tests_is_a_package():
    assert folders_above("tests", "*.py") - folders_above("parbic", "__init__.py") == OUTSIDE_THE_PACKAGE


def test_every_package_has_tests():
    assert folders_above("parbic", "__init__.py") - folders_above("tests", "test_*.py") == set()
