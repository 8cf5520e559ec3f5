"""The `Analysis` of one tree, put together from the engine's answers to each thing that a request asks for."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from dftcheck.model.tree import Tree
from dftcheck.probability.measures.engine import Engine
from dftcheck.probability.request import Request, evenly_spaced, may_work_again
from dftcheck.probability.results import AVERAGES, OVER_TIME, Analysis, Importance, Quantity
from dftcheck.probability.settings import MOST_STATES, Optimisations, StateLimit
from dftcheck.runtime.errors import InternalFault, NoAnswer


def exact_analysis(engine: Engine, tree: Tree, request: Request) -> Analysis:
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
        found["importance"] = tuple(_importances(engine, tree, request, basis))
    if request.uncertainty:
        found["uncertainty"], found["runs"] = engine.uncertainty()
        found["measure_uncertainty"] = engine.uncertainty_of_measures()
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


def _importances(engine: Engine, tree: Tree, request: Request, basis: Quantity) -> Iterator[Importance]:
    """The importance of each event, and of each component that is split into events, at each time in turn."""
    from dftcheck.probability.measures.safety.reduction_worth import Meter, on_frequency, with_components

    def meter(quantity: Quantity, time: float) -> Meter:
        """A function that gives one exact figure of a variant of the tree."""
        times = () if quantity is Quantity.STEADY_STATE else (time,)
        asked = Request(times, (quantity,), max_states=request.max_states, flight_time=request.flight_time)

        def figure(variant: Tree) -> float:
            own = Engine(variant, asked, StateLimit(request.max_states, MOST_STATES, None), Optimisations())
            value = own.points(quantity, times)[0].exact_value() if times else own.steady_state()
            # Importance compares probabilities, and this measure is one over the length of a flight.
            return value * (request.flight_time or 1) if quantity is Quantity.PER_FLIGHT_HOUR else value

        return figure

    ranked_on = Quantity.MEAN_UNAVAILABILITY if basis is Quantity.MEAN_FREQUENCY else basis
    of_events = engine.importances(ranked_on, list(dict.fromkeys(request.times)) or [math.inf])
    for time, own in groupby(of_events, lambda row: row.time):
        rows = with_components(tree, list(own), meter(ranked_on, time))
        yield from on_frequency(tree, rows, meter(basis, time)) if basis is Quantity.MEAN_FREQUENCY else rows


def _basis_of_importance(tree: Tree, request: Request) -> Quantity:
    """The measure on which the importance of events is taken."""
    if not request.times:
        return Quantity.STEADY_STATE
    if averages := [quantity for quantity in AVERAGES if quantity in request.quantities]:
        return averages[0]
    return Quantity.UNAVAILABILITY if may_work_again(tree) else Quantity.UNRELIABILITY
