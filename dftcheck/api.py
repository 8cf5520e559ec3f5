"""The Python interface. Wherever it takes a model, it takes a path too."""

import os
import warnings
from collections.abc import Iterable, Mapping

from dftcheck.cuts.results import CutSequences
from dftcheck.formats.loading import load_together, require_tree
from dftcheck.model.algebra import Model
from dftcheck.probability.results import Analysis
from dftcheck.proof.results import Comparison, LawResult
from dftcheck.reduction.results import Reduction
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import DftcheckError as DftcheckError
from dftcheck.runtime.errors import InputError as InputError
from dftcheck.runtime.errors import NoAnswer as NoAnswer

Path = str | os.PathLike[str]


def load(path: Path, parameters: Mapping[str, float] | None = None) -> Model:
    """Read a `.dft`, `.json`, `.xml` or `.dfx` file, or `REV:path`. Its warnings are in the model's `warnings`."""
    return load_together([os.fspath(path)], parameters or {})[0]


def save(model: Model, path: Path) -> None:
    """Write a tree as `.dft`, `.json` or `.xml`, whole or not at all, once the text is proved equivalent to it."""
    from dftcheck.formats.writing import tree_suffix, tree_text
    from dftcheck.proof.rewrites import require_equivalent_text
    from dftcheck.runtime.files import write_atomically

    suffix = tree_suffix(os.fspath(path))
    text, problems = tree_text(require_tree(model, "save"), suffix)
    require_equivalent_text(model, text, suffix)
    write_atomically(path, text)
    for problem in problems:
        warnings.warn(str(problem), stacklevel=2)


def prove(
    left: Model | Path,
    right: Model | Path,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    timeout: float | None = None,
) -> Comparison:
    """Prove two models equivalent, or find a counterexample. At the time limit the verdict is `unknown`."""
    from dftcheck.proof import equivalence

    models = _model(left), _model(right)
    with time_limit(timeout):
        return equivalence.prove(*models, logic_only=logic_only, renames=renames)


def prove_laws(laws: Model | Path, *, timeout: float | None = None) -> tuple[LawResult, ...]:
    """A verdict on each law of a `.dfx` file."""
    from dftcheck.proof import laws as engine

    model = _model(laws)
    with time_limit(timeout):
        return engine.prove_laws(model)


def analyze(
    model: Model | Path,
    times: Iterable[float] = (),
    *,
    mttf: bool = False,
    importance: bool = False,
    max_states: int | None = None,
    timeout: float | None = None,
) -> Analysis:
    """The unreliability at each time. Raises `NoAnswer` at a limit."""
    from dftcheck.probability import analysis

    tree = require_tree(_model(model), "analyze")
    with time_limit(timeout):
        return analysis.analyze(tree, times, mttf=mttf, importance=importance, max_states=max_states)


def cut_sequences(
    model: Model | Path,
    *,
    max_length: int | None = None,
    limit: int | None = None,
    time: float | None = None,
    timeout: float | None = None,
) -> CutSequences:
    """The minimal cut sequences, shortest first, or likeliest by `time` first. Raises `NoAnswer` at a limit."""
    from dftcheck.cuts import sequences

    tree = require_tree(_model(model), "cut_sequences")
    with time_limit(timeout):
        return sequences.cut_sequences(tree, max_length=max_length, limit=limit, time=time)


def reduce(model: Model | Path, *, timeout: float | None = None) -> Reduction:
    """A tree that is proved equivalent and has no more elements. Raises `NoAnswer` at the time limit."""
    from dftcheck.reduction import reducer

    tree = require_tree(_model(model), "reduce")
    with time_limit(timeout):
        return reducer.reduce(tree)


def _model(given: Model | Path) -> Model:
    if isinstance(given, Model):
        return given
    model = load(given)
    # The caller never sees this model, so its warnings have no other way out.
    for problem in model.warnings:
        warnings.warn(str(problem), stacklevel=3)
    return model
