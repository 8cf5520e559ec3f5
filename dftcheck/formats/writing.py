"""From a tree to a file, with the writer that the path calls for."""

import os

from dftcheck.errors import Diagnostic, InputError, Place, Source
from dftcheck.formats.detection import suffix_of
from dftcheck.formats.galileo_writer import galileo_text
from dftcheck.formats.open_psa_writer import open_psa_text
from dftcheck.formats.output import write_atomically
from dftcheck.formats.storm_json_writer import storm_json_text
from dftcheck.formats.written import Written
from dftcheck.model.tree import Tree

_WRITERS = {".dft": galileo_text, ".json": storm_json_text, ".xml": open_psa_text}
SUFFIXES = tuple(_WRITERS)


def tree_text(tree: Tree, suffix: str) -> Written:
    """The tree in the format of one of `SUFFIXES`. Raises `InputError` where that format cannot hold it."""
    return _WRITERS[suffix](tree)


def tree_suffix(path: str) -> str:
    if suffix_of(path) not in SUFFIXES:
        hint = "end it with .dft for Galileo, .json for Storm's JSON or .xml for Open-PSA"
        raise InputError.at(Place(Source(path)), "the file name does not tell a format for trees", hint)
    return suffix_of(path)


def write_tree(tree: Tree, path: str | os.PathLike[str]) -> tuple[Diagnostic, ...]:
    """Write the file whole or not at all, and return the writer's warnings."""
    text, warnings = tree_text(tree, tree_suffix(os.fspath(path)))
    write_atomically(path, text)
    return warnings
