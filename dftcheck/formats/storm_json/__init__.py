"""The JSON that Storm imports and exports. This is what the table of formats needs of it."""

import re

from dftcheck.formats import saphsolve
from dftcheck.formats.caveats import Written
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source

# Any two of these mark a model, so that one survives a cut or a slip. Other JSON often has one of them.
_SIGNS = (
    rb'"toplevel"\s*:\s*["0-9]',
    rb'"nodes"\s*:\s*\[',
    rb'"type"\s*:\s*"(?:be|be_\w+|vot|pand|por|[fp]dep)"',
    rb'"dorm"\s*:',
)


def is_model(data: bytes) -> bool:
    """Whether a JSON file is meant as a fault tree, valid or not."""
    return sum(re.search(sign, data) is not None for sign in _SIGNS) >= 2


def recognises(text: str) -> bool:
    """Whether the text starts as JSON does, and is not SAPHIRE's."""
    if saphsolve.recognises(text):
        return False
    return re.match(r'\s*+(?:\{\s*+["}]|\[\s*+[\]["{0-9])', text) is not None


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.storm_json.reader import read_storm_json

    return read_storm_json(source, parameters, reading)


def write(model: FaultModel) -> Written:
    from dftcheck.formats.storm_json.writer import storm_json_text

    return storm_json_text(model.view())
