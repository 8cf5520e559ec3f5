"""From a tree to a file, with the writer that the path calls for."""

from dftcheck.formats.caveats import Written
from dftcheck.formats.detection import FORMAT_NAMES, suffix_of
from dftcheck.formats.galileo.writer import galileo_text
from dftcheck.formats.open_psa.writer import open_psa_text
from dftcheck.formats.storm_json.writer import storm_json_text
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError, Place, Source

_WRITERS = {".dft": galileo_text, ".json": storm_json_text, ".xml": open_psa_text}
SUFFIXES = tuple(_WRITERS)
# By suffix, the extensions that its writer writes, such as "Event.coverage".
_KNOWN_EXTENSIONS: dict[str, tuple[str, ...]] = {}


def tree_text(tree: FaultModel, suffix: str) -> Written:
    """The tree in the format of one of `SUFFIXES`. Raises `InputError` where that format cannot hold it."""
    refuse_unknown_extensions(tree, f"the writer of {FORMAT_NAMES[suffix]}", _KNOWN_EXTENSIONS.get(suffix, ()))
    if not tree.has_several_tops:
        return _WRITERS[suffix](tree.view())
    if suffix != ".xml":
        message = f"{FORMAT_NAMES[suffix]} cannot hold {len(tree.trees):,} tops: {quoted_names(list(tree.trees))}"
        raise InputError.at(Place(tree.source), message, "choose one with --top NAME, or write .xml")
    return open_psa_text(tree.seen_from(tree.view().top), list(tree.tops.values()))


def tree_suffix(path: str) -> str:
    if suffix_of(path) not in SUFFIXES:
        hint = "end it with .dft for Galileo, .json for Storm's JSON or .xml for Open-PSA"
        raise InputError.at(Place(Source(path)), "the file name does not tell a format for trees", hint)
    return suffix_of(path)
