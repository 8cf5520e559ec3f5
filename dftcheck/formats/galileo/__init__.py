"""Galileo, the text format of dynamic fault trees. This is what the table of formats needs of it."""

import re

from dftcheck.formats.caveats import Written
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.comments import skeleton
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source

_EVENT = r"(?i)(?:\A|;)\s*+(?!(?:let|law|assume)\b)[^\s;=]++\s++(?:lambda|prob|shape|rate|mean|stddev|dorm)\s*+="


def recognises(text: str) -> bool:
    """Whether the text defines a basic event as Galileo does."""
    return re.search(_EVENT, skeleton(text)) is not None


def included_paths(source: Source) -> list[str]:
    """The relative paths that this file itself includes, as far as they can be read."""
    if "include" not in source.text.lower():
        return []
    from dftcheck.formats.galileo.includes import included_hrefs

    return included_hrefs(source)


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.galileo.reader import read_galileo

    return read_galileo(source, parameters, reading)


def write(model: FaultModel) -> Written:
    from dftcheck.formats.galileo.writer import galileo_text

    return galileo_text(model.view())
