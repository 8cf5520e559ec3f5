"""From a tree to its measures. This is the way in, for the command, the API and the gate."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.request import Request, build_request, evenly_spaced, may_work_again, require_figures
from dftcheck.probability.results import OVER_TIME, Analysis, LimitReached, Measure, Point, Quantity, Unanswered
from dftcheck.probability.settings import MOST_PLAIN_STATES, MOST_STATES, Optimisations, Progress, StateLimit
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer, OutOfEffort, OutOfTime

if TYPE_CHECKING:
    from dftcheck.probability.measures.engine import Engine

_ALL_OPTIMISATIONS = Optimisations()


def analyze(
    tree: Tree,
    times: Iterable[float] = (),
    *,
    unreliability: bool = True,
    unavailability: bool = False,
    mean_unavailability: bool = False,
    frequency: bool = False,
    steady_state: bool = False,
    mttf: bool = False,
    importance: bool = False,
    curve: int = 0,
    plain: bool = False,
    simulate: bool = False,
    uncertainty: bool = False,
    seed: int = 0,
    runs: int | None = None,
    max_states: int | None = None,
    optimisations: Optimisations = _ALL_OPTIMISATIONS,
    progress: Progress | None = None,
) -> Analysis:
    """The chosen measures at each time. Every value is exact, unless `simulate` asks for estimates.

    `curve` asks for so many evenly spaced points of the unreliability, or of another chosen measure, from 0 to the
    latest time or, without times, to where little more happens. `plain` solves one chain for the whole tree.
    Raises `LimitReached`, with bounds, when a chain has more than `max_states` states or the time limit passes.
    """
    chosen = unavailability, mean_unavailability, frequency, unreliability, steady_state, mttf
    request = build_request(
        tree,
        times,
        [quantity for quantity, is_chosen in zip(Quantity, chosen, strict=True) if is_chosen],
        importance=importance,
        curve=curve,
        plain=plain,
        max_states=max_states,
        simulate=simulate,
        uncertainty=uncertainty,
        seed=seed,
        runs=runs,
    )
    return answer(tree, request, progress, optimisations)


def measure_at(tree: Tree, measure: Measure, times: Sequence[float], *, max_states: int | None = None) -> list[float]:
    """The exact value at each time. Raises `NoAnswer` where there are only bounds."""
    quantity = Quantity[measure.name]
    request = Request(tuple(map(float, times)), (quantity,), max_states=max_states)
    return [point.exact_value() for point in answer(tree, request).points(quantity)] if times else []


def value_or_bounds(tree: Tree, measure: Measure, time: float) -> tuple[Point, str]:
    """The measure at a time: exact or, at a limit, proved bounds with the reason. Raises `NoAnswer` without either."""
    try:
        (value,) = measure_at(tree, measure, [time])
    except LimitReached as limit:
        if not limit.bounds:
            raise
        return Point.bounded(time, limit.bounds[0].lower, limit.bounds[0].upper), str(limit)
    return Point(time, value), ""


def answer(
    tree: Tree, request: Request, progress: Progress | None = None, optimisations: Optimisations = _ALL_OPTIMISATIONS
) -> Analysis:
    """Carry out a request on one top: by simulation if it asks for that, and otherwise exactly."""
    request.check()
    refuse_unknown_extensions(tree, "the analysis")
    require_figures(tree)
    limit = StateLimit(request.max_states, MOST_PLAIN_STATES if request.plain else MOST_STATES, progress)
    if request.simulate:
        from dftcheck.probability.simulation.estimates import simulated

        return simulated(tree, request, limit.report)
    if request.importance or request.uncertainty:
        optimisations = replace(optimisations, simplify=False, counting=False)
    from dftcheck.probability.measures.engine import Engine

    engine = Engine(tree, request, limit, optimisations)
    try:
        return _exact_analysis(engine, tree, request)
    except OutOfTime as late:
        raise engine.out_of_time(late) from None
    except OutOfEffort as problem:
        raise NoAnswer(f"{problem}; --simulate may give an estimate") from None


def answer_each(model: FaultModel, request: Request, progress: Progress | None) -> list[Analysis | Unanswered]:
    """Carry out a request on each top. Each gets a share of the time limit; those that run out share what is left."""
    found: dict[str, Analysis | Unanswered] = {}

    def attempt(tops: list[str]) -> Iterator[str]:
        """Analyse these tops in turn, and yield those that ran out of time."""
        for index, top in enumerate(tops):

            def report(news: str, lead: str = f"top {index + 1:,} of {len(tops):,}, {top}") -> None:
                if progress:
                    progress(f"{lead}: {news}")

            report("reading")
            with time_limit(seconds_left() / (len(tops) - index)):
                try:
                    found[top] = replace(answer(model.trees[top], request, report), top=top)
                except InternalFault:
                    raise
                except (NoAnswer, InputError) as problem:
                    found[top] = Unanswered(top, str(problem), isinstance(problem, InputError))
                    if isinstance(problem, OutOfTime) or getattr(problem, "limit", "") == "timeout":
                        yield top

    late = list(attempt(list(model.trees)))
    if late and len(late) < len(found) and seconds_left() > 0:
        list(attempt(late))
    return list(found.values())


def _exact_analysis(engine: Engine, tree: Tree, request: Request) -> Analysis:
    """Ask the engine for each thing in the request, and gather the results."""
    end = max(request.times, default=0.0)
    if not request.times and (request.points or request.curve):
        end = engine.end_of_curve()
    times = request.listed_times(end)
    # The fields of the `Analysis`.
    found: dict[str, Any] = {}
    skipped = []
    for quantity in request.quantities:
        if quantity in OVER_TIME and not times and tree.recovers:
            continue
        try:
            found |= _fields_for(engine, quantity, times)
        except NoAnswer as problem:
            if quantity not in request.optional or not found or isinstance(problem, InternalFault):
                raise
            skipped.append(f"the {quantity.words} is left out: {problem}")
    if request.curve:
        moments = evenly_spaced(end, request.curve)
        if tree.maintained and request.drawn is not Quantity.UNRELIABILITY:
            moments = engine.with_visit_times(moments)
        found |= {"curve_of": request.drawn, "curve": engine.points(request.drawn, moments)}
    if request.importance:
        basis = found["importance_of"] = _basis_of_importance(tree, request)
        found["importance"] = engine.importances(basis, list(dict.fromkeys(request.times)) or [math.inf])
    if request.uncertainty:
        found["uncertainty"], found["runs"] = engine.uncertainty()
    return Analysis(
        tree.top,
        method="plain" if request.plain else "clusters",
        chains=tuple(engine.chains),
        diagram_nodes=engine.diagram_nodes,
        relative_error=engine.relative_error,
        notes=(*engine.notes, *skipped),
        **found,
    )


def _fields_for(engine: Engine, quantity: Quantity, times: Sequence[float]) -> dict[str, Any]:
    """Compute one measure, as the fields of `Analysis` that hold it."""
    if quantity is Quantity.STEADY_STATE:
        return {"steady_state": engine.steady_state()}
    if quantity is Quantity.MTTF:
        mttf, eventual_failure = engine.mean_time_to_failure()
        return {"mttf": mttf, "eventual_failure": eventual_failure}
    return {quantity.value: engine.points(quantity, times)}


def _basis_of_importance(tree: Tree, request: Request) -> Quantity:
    """The measure on which the importance of events is taken."""
    if not request.times:
        return Quantity.STEADY_STATE
    if Quantity.MEAN_UNAVAILABILITY in request.quantities:
        return Quantity.MEAN_UNAVAILABILITY
    return Quantity.UNAVAILABILITY if may_work_again(tree) else Quantity.UNRELIABILITY
