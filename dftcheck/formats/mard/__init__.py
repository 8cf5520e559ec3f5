"""MAR-D, the text files in which SAPHIRE exports a project. This is what the table of formats needs of it."""

import re

from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source

# A line that names a file of fault trees, or a tree's heading and a gate. Web templates have the suffix too.
_LISTS_LOGIC = r"^(?!.*//)[^\n=<;]*[.]FTL\W*$"
_HAS_LOGIC = r"^[^\n=,#<]*,[^\n=,]+=\s*\n(?:\*.*\n\s*)*\S+[ \t]+(?:AND|OR|NAND|NOR|TRAN|[0-9]+/[0-9]+)(?:\s|$)"
_HAS_GATE_OR_END = r"^[^\s=]+[ \t]+(?:AND|OR)[ \t]+[^\n=]+$|^\^EOS|^[^\n=<]*\.(?:BEI|SQL|BED)\W*$"


def is_model(data: bytes) -> bool:
    """Whether a file is meant as a project's list of files or as fault trees, valid or not."""
    text = data.decode("latin-1").replace("\r", "\n")
    return recognises(text) or re.search(_HAS_GATE_OR_END, text, re.MULTILINE) is not None


def recognises(text: str) -> bool:
    """Whether the text starts as a project's list of files does, or as fault trees do."""
    return re.search(f"(?im){_LISTS_LOGIC}|{_HAS_LOGIC}", text[:10_000]) is not None


def listed_paths(source: Source) -> list[str]:
    """The relative paths of the files that a project lists, as far as the reader uses them."""
    from dftcheck.formats.mard.project import listed_files

    return [file.path for file in listed_files(source)]


def takes_parts(_text: str) -> bool:
    return False


def read(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    from dftcheck.formats.mard.reader import read_mard

    return read_mard(source, parameters, reading)
