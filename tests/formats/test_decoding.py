import codecs
import unicodedata

import pytest

from tests.formats.reading import CLEAN, changed, error, meaning, read, rules
from tests.support.models import INPUTS

SAMPLES = {
    "test.dft": CLEAN,
    "test.json": (INPUTS / "editor.json").read_text(),
    "test.xml": (INPUTS / "cooling.xml").read_text(),
}
SAVED = {
    "utf-8-sig": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-le without a mark": lambda text: text.encode("utf-16-le"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "one name decomposed": lambda text: text.replace("é", "e\u0301", 1).encode(),
    "one byte from Windows": lambda text: text.encode().replace("é".encode(), b"\xe9", 1),
    "dos end of file": lambda text: text.encode() + b"\x1a",
    "blank lines first": lambda text: b"\n \n" + text.encode(),
}


@pytest.mark.parametrize("path", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved_a_file_gives_the_clean_result(path, way):
    text = changed(SAMPLES[path], "Pump", "Pompé_œ€")
    tree = read(SAVED[way](text), path)
    assert "Pompé_œ€" in tree.events
    assert meaning(tree) == meaning(read(text, path))


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_lines_are_counted_whatever_ends_them(line_end):
    assert error(changed(CLEAN, "=2", "=-2").replace("\n", line_end).encode("utf-16")).startswith("4:9:")


def test_xml_may_declare_its_code_page():
    text = changed(changed(SAMPLES["test.xml"], "Pump", "Насос"), "UTF-8", "windows-1251")
    assert "Насос" in read(text.encode("cp1251"), "test.xml").events


def test_another_code_page_is_pointed_out():
    assert rules(read(changed(CLEAN, "Pump", "Насос").encode("cp1251"))) == ["name-garbled"]
    assert rules(read(changed(CLEAN, "Pump", "Größe").encode("cp1252"))) == []


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (b"\xff\xfe", "the file is empty"),
        (b"// nothing yet\n", "the file is empty, apart from comments"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is a binary file"),
        (b"PK\x03\x04\x14\xe9\xe9", "this is a binary file"),
        (bytes(range(256)), "this is a binary file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "this is a Git LFS pointer"),
        (b"\xef\xbb\xbfab\ncd\xe9", "2:3: the text is not valid UTF-8"),
        (b"ab\r\ncd\x81", "2:3: the text is not valid WINDOWS-1252"),
        ("ab\ncd".encode("utf-16") + b"x", "2:3: the text is not valid UTF-16"),
    ],
)
def test_what_is_no_text_is_named(data, expected):
    assert error(data).startswith(expected)


@pytest.mark.parametrize("twin", ["Pump ", "Pu\u200bmp", "Ｐump", "Pump\u00a0"])
def test_names_that_only_look_the_same_stay_apart_with_a_warning(twin):
    tree = read(changed(CLEAN, "Valve", twin))
    assert set(tree.events) == {"Pump", twin}
    assert rules(tree) == ["names-look-alike"]


def test_two_spellings_of_one_accent_are_one_name():
    text = changed(changed(CLEAN, "Pump", "é"), "Valve", "e\u0301")
    assert "defined twice" in error(text)
