"""The public functions that ask a question of a model. Each imports its engine when it is first called."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from dftcheck.api.files import Model, Path, model_of, one_tree
from dftcheck.cuts.results import CutSequences
from dftcheck.diff.results import Diff
from dftcheck.formats.loading import require_one_top
from dftcheck.model.parts import with_whole_components
from dftcheck.probability.results import Analysis, Measure
from dftcheck.proof.results import Comparison, LawResults
from dftcheck.reduction.results import Reduction
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.files import write_atomically

if TYPE_CHECKING:
    from dftcheck.certificate.checker import Verification


def prove(
    left: Model | Path,
    right: Model | Path,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
    certificate: Path | None = None,
    timeout: float | None = None,
) -> Comparison:
    """Prove two models equivalent, or find a counterexample. At the time limit the verdict is `unknown`.

    The result is true only if they are equivalent, and only then is the `certificate` written. Its `notes` say if that
    holds only for the present house events, or leaves out a changed gate that no top reaches.
    """
    from dftcheck.diff.conversion.matching import compare_matching
    from dftcheck.diff.scope.caveats import with_caveats
    from dftcheck.proof.comparing import certificate_for

    models = model_of(left), model_of(right)
    with time_limit(timeout):
        comparison = compare_matching(*models, logic_only=logic_only, renames=renames, match_events=match_events)
        if comparison and certificate is not None:
            write_atomically(certificate, certificate_for(comparison, *models, logic_only=logic_only, renames=renames))
        comparison = with_caveats(comparison, *models, logic_only=logic_only, renames=renames)
    return replace(comparison, models=models)


def prove_laws(laws: Model | Path, *, timeout: float | None = None) -> LawResults:
    """Prove each law of an algebra file, and return a tuple of the results. It is true only if all are proved."""
    from dftcheck.proof import laws as engine

    model = require_one_top(model_of(laws))
    with time_limit(timeout):
        return LawResults(engine.prove_laws(model))


def verify(
    certificate: Path,
    left: Model | Path,
    right: Model | Path | None = None,
    *,
    safer: bool = False,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
    timeout: float | None = None,
) -> Verification:
    """Check a certificate without the prover. A claim weaker than equivalence holds only if a keyword allows it."""
    from dftcheck.certificate import checker
    from dftcheck.certificate.document import load_certificate

    source = load_certificate(os.fspath(certificate))
    models = [model_of(model) for model in (left, right) if model is not None]
    with time_limit(timeout):
        return checker.verify(
            source, *models, safer=safer, logic_only=logic_only, renames=renames, match_events=match_events
        )


def diff_models(
    old: Model | Path,
    new: Model | Path,
    time: float | None = None,
    *,
    measure: Literal["unreliability", "unavailability", "mean-unavailability", "mean-frequency", "per-flight-hour"]
    | None = None,
    flight_time: float | None = None,
    logic_only: bool = False,
    timeout: float | None = None,
) -> Diff:
    """Compare two models, and return a `Diff` with the edits that lead from `old` to `new`, the worst first.

    With a `time`, the edits are ranked by their effect on the `measure` at that time. The measure
    "per-flight-hour" needs the `flight_time`.
    """
    from dftcheck.diff.edits import diff

    if measure is not None and (measure not in list(Measure) or time is None):
        raise InputError.at(None, f"a measure needs a time, and is one of {', '.join(Measure)}")
    if time is not None and not 0 <= time < math.inf:
        raise InputError.at(None, "a time must be finite, and not negative")
    if (measure == "per-flight-hour") != (flight_time is not None):
        raise InputError.at(None, 'the measure "per-flight-hour" and a flight_time go together')
    models = model_of(old), model_of(new)
    with time_limit(timeout):
        found = diff(
            *models, time=time, measure=measure and Measure(measure).for_flights_of(flight_time), logic_only=logic_only
        )
    return replace(found, comparison=replace(found.comparison, models=models))


def analyze(
    model: Model | Path,
    times: float | Iterable[float] = (),
    *,
    unreliability: bool | None = None,
    unavailability: bool = False,
    mean_unavailability: bool = False,
    mean_frequency: bool = False,
    per_flight_hour: float | None = None,
    frequency: bool = False,
    steady_state: bool = False,
    mttf: bool = False,
    importance: bool = False,
    simulate: bool = False,
    uncertainty: bool = False,
    seed: int = 0,
    runs: int | None = None,
    max_states: int | None = None,
    timeout: float | None = None,
) -> Analysis:
    """The chosen measures at each time: the unreliability, unless another is chosen. Raises `NoAnswer` at a limit.

    `per_flight_hour` is the length of one flight, and asks for the mean probability per flight hour.
    """
    from dftcheck.probability import analysis

    tree = one_tree(model_of(model), "analyze")
    if isinstance(times, str):
        raise InputError.at(None, f"the time {times!r} is text, not a number")
    is_averaged = mean_unavailability or mean_frequency or per_flight_hour is not None
    is_chosen = unavailability or is_averaged or frequency or (uncertainty and tree.recovers)
    with time_limit(timeout):
        return analysis.analyze(
            tree,
            times if isinstance(times, Iterable) else [times],
            unreliability=not is_chosen if unreliability is None else unreliability,
            unavailability=unavailability,
            mean_unavailability=mean_unavailability,
            mean_frequency=mean_frequency,
            per_flight_hour=per_flight_hour,
            frequency=frequency,
            steady_state=steady_state,
            mttf=mttf,
            importance=importance,
            simulate=simulate,
            uncertainty=uncertainty,
            seed=seed,
            runs=runs,
            max_states=max_states,
        )


def cut_sequences(
    model: Model | Path,
    *,
    max_length: int | None = None,
    limit: int | None = None,
    time: float | None = None,
    timeout: float | None = None,
) -> CutSequences:
    """Count the model's minimal cut sequences, and list up to `limit` rows of at most `max_length` failures.

    The shortest come first or, with a `time`, the likeliest by then. Only then are components listed by their parts.
    Raises `NoAnswer` at a time or size limit.
    """
    from dftcheck.cuts import sequences

    tree = one_tree(model_of(model), "cut_sequences")
    if time is None:
        tree = with_whole_components(tree)
    with time_limit(timeout):
        return sequences.cut_sequences(tree, max_length=max_length, limit=limit, time=time)


def reduce(model: Model | Path, *, timeout: float | None = None) -> Reduction:
    """Simplify the tree. The `tree` of the result is proved equivalent, and has no more elements than the original.

    Raises `NoAnswer` at the time limit.
    """
    from dftcheck.reduction import reducer

    tree = one_tree(model_of(model), "reduce")
    with time_limit(timeout):
        return reducer.reduce(tree)
