"""Reading and writing models."""

import os
import warnings
from collections.abc import Iterable, Mapping

from dftcheck.formats.loading import (
    Selection,
    load_any_together,
    parse_any_model,
    require_fault_model,
    require_one_top,
    require_tree,
)
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.decoding import composed, decode
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import InputError

Path = str | os.PathLike[str]
Model = AnyModel


def load(
    path: Path, parameters: Mapping[str, float] | None = None, *, top: str | None = None, further: Iterable[Path] = ()
) -> Model:
    """Read a model file in any format, or `REV:path`. Its warnings are in the model's `warnings`."""
    if isinstance(path, str) and ("\n" in path or "toplevel " in path):
        raise InputError.at(None, "this is the text of a model, not a path", "read it with dftcheck.loads")
    others = tuple(os.fspath(file) for file in ([further] if isinstance(further, str | os.PathLike) else further))
    return load_any_together([os.fspath(path)], parameters or {}, Selection(top, others))[0]


def loads(text: str | bytes, parameters: Mapping[str, float] | None = None, *, top: str | None = None) -> Model:
    """Read a model from its text, in any format."""
    source = decode("<text>", text.encode(errors="replace") if isinstance(text, str) else text)
    values = Parameters(parameters or {})
    model = parse_any_model(source, values, Reading(top and composed(top)))
    values.check_all_declared()
    return model


def save(model: Model, path: Path) -> None:
    """Write a tree in the format that the path names, whole or not at all, once the text is proved equivalent to it."""
    from dftcheck.formats.writing import tree_suffix, tree_text
    from dftcheck.proof.rewrites import require_equivalent_text
    from dftcheck.runtime.files import write_atomically

    suffix, tree = tree_suffix(os.fspath(path)), require_fault_model(model, "save")
    text, problems = tree_text(tree, suffix)
    require_equivalent_text(tree, text, suffix)
    write_atomically(path, text)
    for problem in problems:
        warnings.warn(str(problem), stacklevel=2)


def tops(model: Model | Path) -> Mapping[str, Model]:
    """The tree of each top, or of each sequence of an event tree, by its name."""
    return dict(require_fault_model(model_of(model), "tops").trees)


def model_of(given: Model | Path) -> Model:
    """Return a model as it is, or load it from a path and pass its warnings to Python's `warnings`."""
    if isinstance(given, Model):
        return given
    model = load(given)
    # The caller never sees this model, so its warnings have no other way out.
    for problem in model.warnings:
        warnings.warn(str(problem), stacklevel=3)
    return model


def models_as_list(models: Model | Path | Iterable[Model | Path]) -> list[Model | Path]:
    """One model or several, as a list."""
    return [models] if isinstance(models, Model | str | os.PathLike) else list(models)


def paths_as_texts(paths: Path | Iterable[Path]) -> list[str]:
    """One path or several, as a user would type them on the command line."""
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def one_tree(model: Model, job: str) -> Tree:
    """Return the model's only tree. For an expression or several tops, raise `InputError`, naming the `job`."""
    return require_tree(require_one_top(model, "choose one from dftcheck.tops(model), or with load(…, top=NAME)"), job)
