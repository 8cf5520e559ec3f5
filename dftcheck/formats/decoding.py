"""Bytes to text, however the file was saved."""

import codecs

from dftcheck.errors import InputError, Place, Source

# UTF-32 goes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(path: str, data: bytes) -> Source:
    whole_file = Place(Source(path))
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        if not text.strip():
            raise InputError.at(whole_file, "the file is empty")
        return Source(path, text.replace("\r\n", "\n").replace("\r", "\n"))
    raise InputError.at(whole_file, "this is a binary file, not a model", "save it as text, preferably UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Every model starts with an ASCII character, which UTF-16 pads with a zero byte.
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return ("utf-16-le" if data[0] else "utf-16-be",)
    return ("utf-8", "cp1252")
