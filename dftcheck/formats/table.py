"""The table of formats. No other module spells the suffix of a model; docs/architecture.md says how to add a row."""

from collections.abc import Iterable

from dftcheck.formats import dfx, ftap, galileo, mard, open_psa, saphsolve, storm_json
from dftcheck.formats.format import Format, FurtherFiles
from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS


def _always(_data: bytes) -> bool:
    return True


GALILEO = Format(
    name="Galileo",
    suffixes=(".dft",),
    holds_trees=True,
    holds_several_tops=False,  # as it is written, which is plain enough for Storm; the reader takes several
    is_model=_always,
    recognises=galileo.recognises,
    read=galileo.read,
    write=galileo.write,
    written_extensions=STAGGERED_TESTS,
    further_files=FurtherFiles(
        can_be_added=False, named_in=galileo.included_paths, takes_parts=lambda _text: False, ignores_case=False
    ),
)
STORM_JSON = Format(
    name="Storm's JSON",
    suffixes=(".json",),
    holds_trees=True,
    holds_several_tops=False,
    is_model=storm_json.is_model,
    recognises=storm_json.recognises,
    read=storm_json.read,
    write=storm_json.write,
    written_extensions=(),
    further_files=None,
)
OPEN_PSA = Format(
    name="Open-PSA XML",
    suffixes=(".xml",),
    holds_trees=True,
    holds_several_tops=True,
    is_model=open_psa.is_model,
    recognises=open_psa.recognises,
    read=open_psa.read,
    write=open_psa.write,
    written_extensions=(*INITIATORS, *END_STATES),
    further_files=FurtherFiles(
        can_be_added=True, named_in=open_psa.included_paths, takes_parts=open_psa.takes_parts, ignores_case=False
    ),
)
SAPHSOLVE = Format(
    name="SAPHSOLVE input",
    suffixes=(".JSInp",),
    holds_trees=True,
    holds_several_tops=True,
    is_model=_always,
    recognises=saphsolve.recognises,
    read=saphsolve.read,
    write=None,
    written_extensions=(),
    further_files=None,
)
FTAP = Format(
    name="FTAP",
    suffixes=(".ftp",),
    holds_trees=True,
    holds_several_tops=True,
    is_model=ftap.is_model,
    recognises=ftap.recognises,
    read=ftap.read,
    write=ftap.write,
    written_extensions=INITIATORS,
    further_files=None,
)
MAR_D = Format(
    name="MAR-D",
    suffixes=(".MARD", ".ftl"),
    holds_trees=True,
    holds_several_tops=True,
    is_model=mard.is_model,
    recognises=mard.recognises,
    read=mard.read,
    write=None,
    written_extensions=(),
    further_files=FurtherFiles(
        can_be_added=False, named_in=mard.listed_paths, takes_parts=mard.takes_parts, ignores_case=True
    ),
)
ALGEBRA = Format(
    name="failure-time algebra",
    suffixes=(".dfx",),
    holds_trees=False,
    holds_several_tops=False,
    is_model=_always,
    recognises=dfx.recognises,
    read=dfx.read,
    write=None,
    written_extensions=(),
    further_files=None,
)

# Messages list the formats in this order.
FORMATS = (GALILEO, STORM_JSON, OPEN_PSA, SAPHSOLVE, FTAP, MAR_D, ALGEBRA)

TREE_FORMATS = tuple(each for each in FORMATS if each.holds_trees)
WRITTEN_FORMATS = tuple(each for each in FORMATS if each.write)
FORMATS_WITH_ADDED_FILES = tuple(each for each in FORMATS if each.takes_added_files)
MODEL_SUFFIXES = tuple(suffix for each in FORMATS for suffix in each.suffixes)


def one_of(words: Iterable[str]) -> str:
    """Alternatives for a message, as in "A, B or C"."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def suffixes_of(formats: Iterable[Format]) -> str:
    """The suffixes of some formats, as alternatives for a message."""
    return one_of(each.suffix for each in formats)


def names_of(formats: Iterable[Format]) -> str:
    """The names of some formats, as alternatives for a message."""
    return one_of(each.name for each in formats)
