import os

import pytest

from dftcheck.formats.text.parsing import parser

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="there is no cache on this system")


def origin():
    """Where a new process would get its parser from."""
    found = parser.__wrapped__("formula")
    assert found.parse("1 + 2").data == "add"
    return "cache" if found.source_path == "<deserialized>" else "grammar"


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert origin() == "grammar"
    [file] = (tmp_path / "dftcheck").iterdir()
    return file


def test_the_cache_is_private_and_is_used(stored):
    assert (stored.stat().st_mode & 0o777, stored.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    assert origin() == "cache"


@pytest.mark.parametrize(
    "spoil", [lambda file: file.chmod(0o644), lambda file: file.write_bytes(file.read_bytes()[:50])]
)
def test_a_shared_or_damaged_file_is_replaced(stored, spoil):
    spoil(stored)
    assert [origin(), origin()] == ["grammar", "cache"]


def test_a_shared_folder_is_not_used(stored):
    stored.parent.chmod(0o777)
    assert [origin(), origin()] == ["grammar", "grammar"]


def test_it_works_where_nothing_can_be_written(stored, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(stored))
    assert [origin(), origin()] == ["grammar", "grammar"]
