"""Failure-time algebra. This is what the table of formats needs of it."""

import re

from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.comments import skeleton
from dftcheck.model.algebra import Algebra
from dftcheck.runtime.errors import Source

_STATEMENT = r"(?i)(?:\A|;)\s*+(?:let\s++\w++'*+\s*+=|law\s++\w++'*+\s*+:|assume\s|toplevel\b[^;=]*[+.·<~(◁⊴])"


def recognises(text: str) -> bool:
    """Whether the text has a statement of the algebra, and no gate of Galileo."""
    bare = skeleton(text)
    return re.search(_STATEMENT, bare) is not None and not re.search(r"(?i)\b(?:and|or)\s", bare)


def is_lone_toplevel(text: str) -> bool:
    """Whether the text is a toplevel and nothing else. That is a whole model here, but not in Galileo."""
    return re.fullmatch(r"(?i)\s*+toplevel\b[^;=]*+;?\s*+", skeleton(text)) is not None


def read(source: Source, _parameters: Parameters, reading: Reading) -> Algebra:
    from dftcheck.formats.dfx.reader import read_dfx

    return read_dfx(source, reading.top)
