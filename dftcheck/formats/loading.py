"""From a path to a model, with the reader that the file calls for."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from dftcheck.errors import InputError, Place, Source
from dftcheck.formats.sources import read_source
from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree

_COMMENT_OR_QUOTED = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_GALILEO_ATTRIBUTE = re.compile(r"\b(?:lambda|prob|shape|mean)\s*=", re.IGNORECASE)


def load_model(spec: str, parameters: Mapping[str, float] | None = None) -> Model:
    return parse_model(read_source(spec), parameters)


def parse_model(source: Source, parameters: Mapping[str, float] | None = None) -> Model:
    """`parameters` gives values to those that the file declares."""
    match _format_of(source):
        case ".json":
            from dftcheck.formats.storm_json import read_storm_json

            return read_storm_json(source, parameters or {})
        case ".dfx":
            from dftcheck.formats.dfx import read_dfx

            return read_dfx(source)
        case _:
            from dftcheck.formats.galileo import read_galileo

            return read_galileo(source, parameters or {})


def require_tree(model: Model, job: str) -> Tree:
    if not isinstance(model, Tree):
        raise InputError.at(Place(model.source), f"{job} needs a tree, and this file holds algebra")
    return model


def _format_of(source: Source) -> str:
    suffix = PurePath(source.path).suffix.lower()
    if suffix in (".dft", ".json", ".dfx"):
        return suffix
    if source.text.lstrip().startswith("{"):
        return ".json"
    return ".dft" if _GALILEO_ATTRIBUTE.search(_COMMENT_OR_QUOTED.sub(" ", source.text)) else ".dfx"
