"""The errors and warnings of model files. Every file is checked, even if another cannot be read."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from dftcheck.checks.peers import peer_warnings
from dftcheck.checks.storm.differences import THOROUGH_EFFORT, storm_warnings
from dftcheck.checks.structure import structure_warnings
from dftcheck.formats.loading import Selection, check_further_used, load_any_model
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, NoAnswer, OutOfTime, Place, in_file_order
from dftcheck.structure.influence import Scope, bearing_on_top

# The warnings that take a proof.
PROVED_WARNINGS = frozenset({"no-effect", "top-never-fails", "top-always-failed", "effects-undecided"})
# The time allowed for those proofs on one model, unless the user has set a time limit.
_PROOF_SECONDS = 20
_WHOLE = Selection()


@dataclass(frozen=True)
class FileCheck:
    """What the check of one file found."""

    path: str
    errors: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    # Why there may be more than was found.
    unfinished: str = ""


def check_files(
    specs: Sequence[str], values: Mapping[str, float], ignored: Collection[str] = (), selection: Selection = _WHOLE
) -> list[FileCheck]:
    """Check each file, with these parameter `values`, and leave out the warnings whose ids are `ignored`.

    All files are read before any is examined, so that a time limit can cost warnings, but no errors.
    """
    parameters = Parameters(values)
    loaded = {spec: _load(spec, parameters, selection) for spec in dict.fromkeys(specs)}
    # A file that could not be read may be the one that declares a parameter.
    if not any(isinstance(model, FileCheck) for model in loaded.values()):
        parameters.check_all_declared()
        check_further_used([model.source for model in loaded.values() if not isinstance(model, FileCheck)], selection)
    if selection.top is not None:  # the rest is left aside on purpose
        ignored = {*ignored, "unreachable"}
    return [m if isinstance(m, FileCheck) else check_model(m, ignored) for m in loaded.values()]


def _load(spec: str, parameters: Parameters, selection: Selection) -> AnyModel | FileCheck:
    """Read a model, or return the `FileCheck` that says why it cannot be read."""
    try:
        return load_any_model(spec, parameters, selection)
    except InputError as error:
        return FileCheck(spec, errors=in_file_order(error.problems))
    except NoAnswer as error:
        return FileCheck(spec, unfinished=str(error))


def check_model(model: AnyModel, ignored: Collection[str] = ()) -> FileCheck:
    """Collect a model's warnings. If a limit is reached, the result has those found so far and says why it stopped."""
    found: list[Diagnostic] = []
    errors: tuple[Diagnostic, ...] = ()
    unfinished = ""
    try:
        for warning in _warnings(model, with_proofs=not PROVED_WARNINGS.issubset(ignored)):
            if warning.rule not in ignored:
                found.append(warning)
    except InputError as error:
        errors = error.problems
    except NoAnswer as error:
        unfinished = str(error)
    return FileCheck(model.source.path, errors, in_file_order(found), unfinished)


def _warnings(model: AnyModel, *, with_proofs: bool) -> Iterator[Diagnostic]:
    """Yield the model's warnings, starting with those that are quickest to find."""
    yield from model.warnings
    connected: set[str] = set()
    if not isinstance(model, Algebra):
        if model.has_several_tops:
            connected = model.below(model.tops.values())
        else:
            connected = bearing_on_top(model.view(), Scope.STATEMENTS)
        yield from structure_warnings(model.seen_from(model.view().top), connected)
        yield from peer_warnings(model, connected)
        if not model.has_several_tops:  # Storm reads no model with several
            yield from storm_warnings(model.view(), THOROUGH_EFFORT)
    if with_proofs and model.tops:
        yield from _proved_warnings(model, connected)


def _proved_warnings(model: AnyModel, connected: set[str]) -> list[Diagnostic]:
    """Return the warnings that take a proof, or the one warning that those proofs did not finish."""
    from dftcheck.checks.effects import expression_effect_warnings, tree_effect_warnings

    has_limit = math.isfinite(seconds_left())
    try:
        with time_limit(None if has_limit else _PROOF_SECONDS):
            if isinstance(model, Algebra):
                return expression_effect_warnings(model)
            return tree_effect_warnings(model.trees.values(), connected)
    except NoAnswer as error:
        is_late = isinstance(error, OutOfTime)
        if isinstance(error, InternalFault) or (is_late and has_limit):
            raise
        message = "it is not known whether the top can fail, or whether every event has an effect on it"
        hint = (
            f"these proofs get {_PROOF_SECONDS} seconds a model; allow more with --timeout" if is_late else str(error)
        )
        return [Diagnostic(message, Place(model.source), hint, "effects-undecided")]
