"""The Open-PSA Model Exchange Format. This is what the table of formats needs of it."""

import re

from dftcheck.formats.caveats import Written
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source

_SIGN = rb"</?(?:\w+:)?(?:opsa-mef|open-psa|define-fault-tree|define-gate)[\s>]"
_POINTER_TO_A_PART = r"""\sxpointer\s*=\s*["'](?!xpointer\(/[\w*-]+(?:/\*)?\)["']|element\(/1\)["'])"""


def is_model(data: bytes) -> bool:
    """Whether an XML file is meant as an Open-PSA model, valid or not."""
    return re.search(_SIGN, data) is not None


def recognises(text: str) -> bool:
    """Whether the text starts as XML does."""
    return re.match(r"\s*+<[?!a-zA-Z]", text) is not None


def included_paths(source: Source) -> list[str]:
    """The relative paths that this file itself includes, as far as they can be read."""
    if "include" not in source.text:
        return []
    from dftcheck.formats.open_psa.inclusion import included_hrefs

    return included_hrefs(source)


def counts_in_years(text: str) -> bool:
    """Whether the text gives the mission time in years, and not in hours."""
    return re.search(r"""<(?:\w+:)?system-mission-time\s[^>]*unit\s*=\s*["']years""", text) is not None


def takes_parts(text: str) -> bool:
    """Whether an include has an xpointer that may select less than the whole file."""
    return re.search(_POINTER_TO_A_PART, text) is not None


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.open_psa.reader import read_open_psa

    return read_open_psa(source, parameters, reading)


def write(model: FaultModel) -> Written:
    from dftcheck.formats.open_psa.writer import open_psa_text

    return open_psa_text(model.seen_from(model.view().top), list(model.tops.values()))
