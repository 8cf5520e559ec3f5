import errno
import os

import pytest

from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.runtime.files import write_atomically


@pytest.fixture
def target(tmp_path):
    (tmp_path / "model.dft").write_text("old")
    return tmp_path / "model.dft"


def test_a_link_and_the_mode_are_kept(target):
    target.chmod(0o640)
    link = target.with_name("link.dft")
    link.symlink_to(target)
    write_atomically(link, "é")
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (True, "é".encode(), 0o640)


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(errno.ENOSPC, "full"), NoAnswer), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_fault_leaves_the_old_file_and_nothing_else(target, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(target, "new")
    assert (list(target.parent.iterdir()), target.read_text()) == ([target], "old")


def test_a_read_only_file_is_not_replaced(target, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # a mode does not stop root
    with pytest.raises(InputError, match="read-only"):
        write_atomically(target, "new")
    assert target.read_text() == "old"
