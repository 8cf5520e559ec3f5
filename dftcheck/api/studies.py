"""The public functions that measure more than one tree: a whole plant, and one model over a range of a parameter."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from dftcheck.api.files import Model, Path, model_of, models_as_list, one_tree
from dftcheck.formats.loading import require_fault_model
from dftcheck.probability.results import Quantity
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import InputError, NoAnswer

if TYPE_CHECKING:
    from dftcheck.cuts.leading.plant import LeadingCutSets
    from dftcheck.probability.plants.totals import ModelAnalysis, Plant
    from dftcheck.probability.sweep import Sweep


def _distinct(models: Model | Path | Iterable[Model | Path]) -> list[Model | Path]:
    """One model or several, as a list. Raises `InputError` for one that is given twice."""
    given = models_as_list(models)
    identities = [id(each) if isinstance(each, Model) else os.path.realpath(each) for each in given]
    if len(set(identities)) < len(given):
        raise InputError.at(None, "a model is given twice, and the sums would count it twice")
    return given


def analyze_plant(
    models: Model | Path | Iterable[Model | Path],
    times: float | Iterable[float] = (),
    *,
    importance: bool = False,
    timeout: float | None = None,
) -> "Plant":
    """The frequency of each sequence of these models, and the sums by event tree, by end state and in all.

    Raises `NoAnswer` if a limit leaves any sum incomplete, and `InputError` if no sequence has a frequency.
    """
    from dftcheck.probability.plants.totals import added_together, analyze_model
    from dftcheck.probability.request import build_request
    from dftcheck.probability.results import Unanswered
    from dftcheck.structure.sharing import shared_diagrams

    if isinstance(times, str):
        raise InputError.at(None, f"the time {times!r} is text, not a number")
    given = _distinct(models)
    moments = list(times) if isinstance(times, Iterable) else [times]
    results: list[ModelAnalysis] = []
    with time_limit(timeout), shared_diagrams():
        for each in given:
            model = require_fault_model(model_of(each), "analyze_plant")
            request = build_request(model, moments, [Quantity.UNAVAILABILITY], importance=importance)
            found = analyze_model(model, request, ranks_only_sums=True)
            for top in (top for top in found.tops if isinstance(top, Unanswered)):
                message = f'for "{top.top}" in {found.path}, {top.reason}'
                raise InputError.at(None, message) if top.is_bad_input else NoAnswer(message)
            if found.notes:
                raise NoAnswer(found.notes[0])
            # The sums tell models apart by their paths, and those that are read from text all have the same.
            is_repeated = any(other.path == found.path for other in results)
            results.append(replace(found, path=f"{found.path} ({len(results) + 1})") if is_repeated else found)
    plant = added_together(results)
    if plant.in_all is None:
        hint = "pick a top from dftcheck.tops(model), and give it to analyze"
        raise InputError.at(None, "there is no sequence with a frequency to add up", hint)
    return plant


def leading_cut_sets(
    models: Model | Path | Iterable[Model | Path],
    time: float | None = None,
    *,
    limit: int = 100,
    timeout: float | None = None,
) -> "LeadingCutSets":
    """The `limit` cut sets with the highest frequency, of all sequences of these models together.

    For those of one end state, load each model with that as its `top`. Raises `NoAnswer` at a time or size limit.
    """
    from dftcheck.cuts.leading import plant
    from dftcheck.structure.sharing import shared_diagrams

    if limit < 1:
        raise InputError.at(None, "the limit must be at least 1")
    if time is not None and not 0 <= time < math.inf:
        raise InputError.at(None, "a time must be finite, and not negative")
    if not (given := _distinct(models)):
        raise InputError.at(None, "there is no model to search")
    with time_limit(timeout), shared_diagrams():
        loaded = [require_fault_model(model_of(each), "leading_cut_sets") for each in given]
        return plant.leading_of_files(lambda count: [plant.leading_cut_sets(own, count, time) for own in loaded], limit)


def sweep(
    model: Model | Path,
    parameter: str,
    low: float,
    high: float,
    time: float | None = None,
    *,
    measure: Literal[
        "unreliability",
        "unavailability",
        "mean-unavailability",
        "mean-frequency",
        "per-flight-hour",
        "frequency",
        "steady-state",
        "mttf",
    ] = "unreliability",
    flight_time: float | None = None,
    limit: float | None = None,
    points: int | None = None,
    timeout: float | None = None,
) -> "Sweep":
    """One measure at `points` values of a parameter from `low` to `high`, and where it crosses the `limit`.

    The model's text is read again for each value. Raises `NoAnswer` if a value cannot be had exactly.
    """
    from dftcheck.probability import sweep as engine
    from dftcheck.probability.request import build_request

    quantities = {quantity.replace("_", "-"): quantity for quantity in Quantity}
    if measure not in quantities:
        raise InputError.at(None, f"the measure must be one of {', '.join(quantities)}")
    if (measure == "per-flight-hour") != (flight_time is not None):
        raise InputError.at(None, 'the measure "per-flight-hour" and a flight_time go together')
    if points is not None and points < 2:
        raise InputError.at(None, "a sweep needs at least 2 points")
    tree = one_tree(model_of(model), "sweep")
    if tree.origin is None:
        hint = "sweep the model as load or loads gave it; of several tops, choose one with load(…, top=NAME)"
        raise InputError.at(None, "this model was derived from another, so it has no parameters", hint)
    request = build_request(tree, [] if time is None else [time], [quantities[measure]], flight_time=flight_time)
    with time_limit(timeout):
        span = engine.Range(parameter, low, high)
        return engine.sweep(tree, span, request, steps=points or engine.DEFAULT_STEPS, limit=limit)
