"""From a model to the text of a file, with the writer that the suffix calls for."""

from dataclasses import replace

from dftcheck.formats.caveats import Written
from dftcheck.formats.detection import format_named_by, format_with
from dftcheck.formats.format import Format
from dftcheck.formats.table import WRITTEN_FORMATS, one_of, suffixes_of
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError, Place, Source

SUFFIXES = tuple(each.suffix for each in WRITTEN_FORMATS)


def tree_text(tree: FaultModel, suffix: str) -> Written:
    """The model in the format of one of `SUFFIXES`.

    Raises `InputError` where that format cannot hold it. The hints then name the formats that can.
    """
    chosen = format_with(suffix)
    try:
        return _write(tree, chosen)
    except InputError as error:
        others = [each for each in WRITTEN_FORMATS if each is not chosen and _can_hold(tree, each)]
        advice = f"write {suffixes_of(others)} instead" if others else ""
        problems = (replace(each, hint="; ".join(filter(None, (each.hint, advice)))) for each in error.problems)
        raise InputError(*problems) from None


def _write(model: FaultModel, file_format: Format) -> Written:
    if file_format.write is None:
        raise InputError.at(Place(model.source), f"trees are not written as {file_format.name}")
    refuse_unknown_extensions(model, f"the writer of {file_format.name}", file_format.written_extensions)
    if model.has_several_tops and not file_format.holds_several_tops:
        message = f"{file_format.name} cannot hold {len(model.tops):,} tops: {quoted_names(list(model.tops))}"
        raise InputError.at(Place(model.source), message, "choose one with --top NAME")
    return file_format.write(model)


def _can_hold(model: FaultModel, file_format: Format) -> bool:
    try:
        _write(model, file_format)
    except InputError:
        return False
    return True


def tree_suffix(path: str) -> str:
    """The one of `SUFFIXES` that a path stands for. Raises `InputError` if trees are not written under such a name."""
    named = format_named_by(path)
    if named is None or named.write is None:
        hint = "end it with " + one_of(f"{each.suffix} for {each.name}" for each in WRITTEN_FORMATS)
        raise InputError.at(Place(Source(path)), "the file name does not tell a format for trees", hint)
    return named.suffix
