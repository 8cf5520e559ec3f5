"""FTAP, as CAFTA writes it for its solvers. This is what the table of formats needs of it."""

import re

from dftcheck.formats.caveats import Written
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source

# Any one of these marks a model, so that one survives a cut or a slip. Settings for file transfer have none.
_SIGN = rb"(?im)^(?:\xef\xbb\xbf|\xff\xfe)?(?:\*\*CHAR|ENDTREE|[^\s=#]+[ \t]+[+*][ \t]+[^\s=])"


def is_model(data: bytes) -> bool:
    """Whether a file is meant as a fault tree, valid or not."""
    return re.search(_SIGN, data.replace(b"\r", b"\n")) is not None


def recognises(text: str) -> bool:
    """Whether the text has the line that ends FTAP's gates."""
    return re.search(r"(?m)^ENDTREE[ \t]*$", text) is not None


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.ftap.reader import read_ftap

    return read_ftap(source, parameters, reading)


def write(model: FaultModel) -> Written:
    from dftcheck.formats.ftap.writer import ftap_text

    return ftap_text(model)
