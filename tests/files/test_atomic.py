"""A write happens whole, or leaves what was there."""

import errno
import os
import signal
import stat

import pytest

from parbic import InputError
from parbic.files import atomic
from parbic.files.atomic import check_target, write_whole
from tests.ranks import run


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "a.h5").write_bytes(b"earlier")
    return tmp_path / "a.h5"


def test_only_force_replaces(earlier):
    with pytest.raises(InputError, match="--force"):
        write_whole(earlier, b"later")
    assert earlier.read_bytes() == b"earlier"
    write_whole(earlier, b"later", force=True)
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"later"]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(hard_links, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(atomic.os, "link", refuse)
    write_whole(tmp_path / "free", b"mine")
    monkeypatch.setattr(atomic.os, "fsync", lambda _: (tmp_path / "taken").write_bytes(b"theirs"))
    with pytest.raises(InputError, match="exists"):
        write_whole(tmp_path / "taken", b"mine")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"free": b"mine", "taken": b"theirs"}


def test_permissions_follow_the_umask_or_the_replaced_file(earlier):
    earlier.chmod(0o600)
    before = os.umask(0o027)
    try:
        write_whole(earlier.with_name("new"), b"")
        write_whole(earlier, b"", force=True)
    finally:
        os.umask(before)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (earlier.with_name("new"), earlier)] == [0o640, 0o600]


def test_a_symbolic_link_stays_one(earlier):
    link = earlier.with_name("link.h5")
    link.symlink_to(earlier)
    write_whole(link, b"later", force=True)
    assert link.is_symlink()
    assert earlier.read_bytes() == b"later"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent/a.h5", "does not exist"), ("a.h5/b.h5", "does not exist"), (".", "folder"), ("x" * 300, "too long")],
)
def test_an_impossible_target_is_bad_input(name, cause, earlier):
    with pytest.raises(InputError, match=cause):
        check_target(earlier.parent / name, force=True)


@pytest.mark.parametrize(("action", "status"), [("SIG_IGN", 1), ("SIG_DFL", -signal.SIGXFSZ)], ids=["full", "killed"])
def test_a_write_that_is_cut_off_leaves_the_earlier_file(action, status, earlier):
    # Past the limit on file size, the system fails the write as a full disk does, or else kills the process.
    code = (
        "import pathlib, resource, signal; from parbic.files.atomic import write_whole\n"
        f"signal.signal(signal.SIGXFSZ, signal.{action}); resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "write_whole(pathlib.Path('a.h5'), bytes(5000), force=True)"
    )
    assert run(None, "-c", code, cwd=earlier.parent).returncode == status
    assert earlier.read_bytes() == b"earlier"
    assert [path.name for path in earlier.parent.glob("*" if status == 1 else "*.h5")] == ["a.h5"]
