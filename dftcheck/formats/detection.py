"""Which format a file is in, and whether it is meant as a model at all."""

import re
from pathlib import PurePath

from dftcheck.formats.text.comments import skeleton

FORMAT_NAMES = {".dft": "Galileo", ".json": "Storm's JSON", ".xml": "Open-PSA XML", ".dfx": "failure-time algebra"}
MODEL_SUFFIXES = tuple(FORMAT_NAMES)

# Any two of these mark a model, so that one survives a cut or a slip. Other JSON often has one of them.
_JSON_SIGNS = (
    rb'"toplevel"\s*:\s*["0-9]',
    rb'"nodes"\s*:\s*\[',
    rb'"type"\s*:\s*"(?:be|be_\w+|vot|pand|por|[fp]dep)"',
    rb'"dorm"\s*:',
)
_XML_SIGN = rb"</?(?:\w+:)?(?:opsa-mef|open-psa|define-fault-tree|define-gate)[\s>]"
_GALILEO_EVENT = (
    r"(?i)(?:\A|;)\s*+(?!(?:let|law|assume)\b)[^\s;=]++\s++(?:lambda|prob|shape|rate|mean|stddev|dorm)\s*+="
)
_ALGEBRA_STATEMENT = r"(?i)(?:\A|;)\s*+(?:let\s++\w++'*+\s*+=|law\s++\w++'*+\s*+:|assume\s|toplevel\b[^;=]*[+.·<~(◁⊴])"
_LONE_TOPLEVEL = r"(?i)\s*+toplevel\b[^;=]*+;?\s*+"


def suffix_of(path: str) -> str:
    return PurePath(path).suffix.lower()


def is_model(path: str, data: bytes) -> bool:
    """Whether the file is meant as a model, valid or not. It does not parse, so it is cheap."""
    narrow = data.replace(b"\0", b"")  # enough to find ASCII words in UTF-16
    match suffix_of(path):
        case ".json":
            return sum(re.search(sign, narrow) is not None for sign in _JSON_SIGNS) >= 2
        case ".xml":
            return re.search(_XML_SIGN, narrow) is not None
        case suffix:
            return suffix in FORMAT_NAMES


def evident_format(text: str) -> str | None:
    """The suffix of the format that the text is plainly in, if there is one."""
    if re.match(r'\s*+(?:\{\s*+["}]|\[\s*+[\]["{0-9])', text):
        return ".json"
    if re.match(r"\s*+<[?!a-zA-Z]", text):
        return ".xml"
    bare = skeleton(text)
    if re.search(_GALILEO_EVENT, bare):
        return ".dft"
    return ".dfx" if re.search(_ALGEBRA_STATEMENT, bare) and not re.search(r"(?i)\b(?:and|or)\s", bare) else None


def format_of(path: str, text: str) -> str:
    """The path's suffix if it names a format, or else the suffix that suits the text."""
    if suffix_of(path) in FORMAT_NAMES:
        return suffix_of(path)
    return evident_format(text) or (".dfx" if re.fullmatch(_LONE_TOPLEVEL, skeleton(text)) else ".dft")
