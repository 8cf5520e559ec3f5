"""The JSON that SAPHIRE writes for its solver, SAPHSOLVE. This is what the table of formats needs of it."""

import re

from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source


def recognises(text: str) -> bool:
    """Whether the text is JSON with SAPHSOLVE's main key near its start."""
    return re.match(r'(?s)\s*+\{.{0,500}"saphiresolveinput"', text) is not None


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.saphsolve.reader import read_saphsolve

    return read_saphsolve(source, parameters, reading)
