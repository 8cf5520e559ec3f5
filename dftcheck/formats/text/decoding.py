"""Bytes to text, however the file was saved."""

import codecs
import re
import unicodedata

from dftcheck.formats.text.capacity import check_size
from dftcheck.runtime.errors import InputError, Place, Source

# UTF-32 goes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = (
    rb"""(?i)<\?xml[^>]{0,80}encoding\s*=\s*["']"""
    rb"""(iso-8859-(?:[1-9]|1[013-6])|windows-125[0-8]|koi8-[ru]|shift_jis|euc-jp|euc-kr|gb2312|gbk|big5)["']"""
)
EMPTY_FILE = "the file is empty"
_DOS_END_OF_FILE = "\x1a"


def decode(path: str, data: bytes) -> Source:
    """The text of a file, with line feeds for line ends, and accents in their composed form (NFC).

    Raises `InputError` if the file is too large, empty or binary, or is not valid in its encoding.
    """
    check_size(path, len(data))
    encoding = _marked_encoding(data) or _unmarked_encoding(data)
    try:
        text = _decoded(data, encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(path, data, encoding, error.start) from None
    if "\0" in text or (encoding != "utf-8" and _has_control_characters(text)):
        raise _binary(path)
    text = _tidy(text)
    if not text.strip():
        raise InputError.at(Place(Source(path)), EMPTY_FILE, "a model needs at least a top event")
    if text.startswith("version https://git-lfs"):
        raise InputError.at(Place(Source(path)), "this is a Git LFS pointer, not a model", "run git lfs pull")
    return Source(path, text)


def composed(text: str) -> str:
    """One spelling for text that Unicode holds to be the same, such as é as one character or as two."""
    return unicodedata.normalize("NFC", text)


def _tidy(text: str) -> str:
    """The text without a byte-order mark or a DOS end mark, and with one kind of line end and of accent."""
    return composed(text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n"))


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that the byte-order mark stands for, or None if the data has none."""
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_encoding(data: bytes) -> str:
    """The likeliest encoding of data that has no byte-order mark."""
    # Models are mostly ASCII, which UTF-16 pads with a zero byte on one side.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    valid = data.decode("utf-8", "ignore")
    stray_bytes = len(data) - len(valid.encode())
    non_ascii_characters = len(valid) - len(valid.encode("ascii", "ignore"))
    if stray_bytes <= non_ascii_characters:
        return "utf-8"
    declared = re.match(_XML_ENCODING, data)
    return declared[1].decode() if declared else "windows-1252"


def _decoded(data: bytes, encoding: str) -> str:
    """The data as text. In UTF-8 without a mark, stray bytes are Windows-1252, as an edit on Windows leaves them."""
    if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8) or data.isascii():
        return data.decode(encoding)
    text = data.decode(encoding, "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: _in_windows_1252(ord(stray[0]) - 0xDC00), text)


def _in_windows_1252(byte: int) -> str:
    # Like Windows itself, keep the five bytes that it leaves unassigned apart.
    return bytes([byte]).decode("windows-1252", "ignore") or chr(byte)


def _has_control_characters(text: str) -> bool:
    return re.search(r"[\x00-\x08\x0e-\x19]", text) is not None


def _binary(path: str) -> InputError:
    return InputError.at(Place(Source(path)), "this is a binary file, not a model", "save it as plain text in UTF-8")


def _undecodable(path: str, data: bytes, encoding: str, position: int) -> InputError:
    """The error for data whose byte at `position` is not valid in its encoding."""
    text = data.decode(encoding, "replace")
    if _has_control_characters(text):
        return _binary(path)
    place = Place(Source(path, _tidy(text)), len(_tidy(data[:position].decode(encoding, "replace"))))
    return InputError.at(place, f"the text is not valid {encoding.upper()} here", "save the file as UTF-8")
