"""The JSON that SAPHIRE writes for its solver, SAPHSOLVE. This is what the table of formats needs of it."""

import re

from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source


def recognises(text: str) -> bool:
    """Whether the text is JSON with SAPHSOLVE's main key near its start."""
    return re.match(r'(?s)\s*+\{.{0,500}"saphiresolveinput"', text) is not None


def original_of(gate: str) -> str:
    """The name of the gate that this one is a copy of: `G28` for `G28[TREE]`. Any other name is returned as it is."""
    copy = re.fullmatch(r"((?:not-)?G[0-9]+)\[[^=]*\]", gate)
    return copy[1] if copy else gate


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.saphsolve.reader import read_saphsolve

    return read_saphsolve(source, parameters, reading)
