"""From a tree to its measures. Each goes to the simplest engine that is right for the tree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.request import Request, evenly_spaced, require_figures
from dftcheck.probability.results import OVER_TIME, Analysis, Measure, Point, Quantity, Unanswered
from dftcheck.probability.settings import MOST_PLAIN_STATES, MOST_STATES, Optimisations, Progress, StateLimit
from dftcheck.probability.unmaintained import Unmaintained, may_work_again
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer, OutOfEffort, OutOfTime
from dftcheck.structure.bdd import TooLarge

if TYPE_CHECKING:
    from dftcheck.probability.maintenance.measures import Recovering

_ALL_OPTIMISATIONS = Optimisations()
_TOO_LARGE = "the static logic is too large for a decision diagram"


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
    request = Request(
        tuple(float(time) + 0.0 for time in times),
        tuple(quantity for quantity, is_chosen in zip(Quantity, chosen, strict=True) if is_chosen),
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
    return [point.value for point in answer(tree, request).points(quantity)] if times else []


def answer(
    tree: Tree, request: Request, progress: Progress | None = None, optimisations: Optimisations = _ALL_OPTIMISATIONS
) -> Analysis:
    request.check()
    refuse_unknown_extensions(tree, "the analysis")
    require_figures(tree)
    limit = StateLimit(request.max_states, MOST_PLAIN_STATES if request.plain else MOST_STATES, progress)
    if request.simulate:
        from dftcheck.probability.simulation.estimates import simulated

        return simulated(tree, request, limit.report)
    if request.importance or request.uncertainty:
        optimisations = replace(optimisations, simplify=False, counting=False)
    job = _Job(tree, request, limit, optimisations)
    try:
        return job.analysis()
    except OutOfTime as late:
        raise job.out_of_time(late) from None
    except OutOfEffort as problem:
        raise NoAnswer(f"{problem}; --simulate may give an estimate") from None


def answer_each(model: FaultModel, request: Request, progress: Progress | None) -> list[Analysis | Unanswered]:
    """For each top. One that is out of reach gets its share of the time limit, and then what is left over."""
    found: dict[str, Analysis | Unanswered] = {}

    def attempt(tops: list[str]) -> Iterator[str]:
        """Those that run out of time."""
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


class _Job:
    def __init__(self, tree: Tree, request: Request, limit: StateLimit, optimisations: Optimisations) -> None:
        self._tree, self._request, self._limit, self._optimisations = tree, request, limit, optimisations
        self._bounds: tuple[Point, ...] = ()
        self._used: list[Unmaintained | Recovering] = []

    @cached_property
    def _unmaintained(self) -> Unmaintained:
        self._used.append(engine := Unmaintained(self._tree, self._request, self._limit, self._optimisations))
        return engine

    @cached_property
    def _recovering(self) -> Recovering:
        from dftcheck.probability.maintenance.measures import Recovering

        self._used.append(engine := Recovering(self._tree, self._request, self._limit, self._optimisations))
        return engine

    def _engine(self, quantity: Quantity) -> Unmaintained | Recovering:
        # The plain chain of a tree that does not recover stops at the first failure.
        is_simple = Unmaintained.can_find(self._tree, quantity) and not (self._request.plain and self._tree.recovers)
        return self._unmaintained if is_simple else self._recovering

    def out_of_time(self, late: OutOfTime) -> Exception:
        return next((engine.out_of_time(late) for engine in self._used if isinstance(engine, Unmaintained)), late)

    def _importance_of(self) -> Quantity:
        if not self._request.times:
            return Quantity.STEADY_STATE
        if Quantity.MEAN_UNAVAILABILITY in self._request.quantities:
            return Quantity.MEAN_UNAVAILABILITY
        return Quantity.UNAVAILABILITY if may_work_again(self._tree) else Quantity.UNRELIABILITY

    def _found(self, quantity: Quantity, times: Sequence[float]) -> dict[str, Any]:
        if quantity is Quantity.STEADY_STATE:
            return {"steady_state": self._engine(quantity).steady_state()}
        if quantity is Quantity.MTTF:
            return dict(zip(("mttf", "eventual_failure"), self._engine(quantity).mean_time(), strict=True))
        return {quantity.value: self._points(quantity, times)}

    def _points(self, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        """Static logic that is too large for a diagram still gives bounds on the present state of the top."""
        request = self._request
        is_present = quantity is Quantity.UNAVAILABILITY or Unmaintained.can_find(self._tree, quantity)
        if self._bounds and not is_present:
            raise NoAnswer(_TOO_LARGE)
        try:
            return self._bounds or self._engine(quantity).points(quantity, times)
        except TooLarge as problem:
            if (
                not (request.bounds and is_present and times)
                or request.importance
                or request.curve
                or request.uncertainty
            ):
                raise
            from dftcheck.probability.static.too_large import bounded_points

            if self._tree.maintained:
                self._bounds = self._recovering.bounded_points(problem, times)
            else:
                self._bounds = bounded_points(self._tree, problem, times, self._limit)
            return self._bounds

    def analysis(self) -> Analysis:
        request, end, notes = self._request, max(self._request.times, default=0.0), []
        if not request.times and (request.points or request.curve):
            end = self._engine(Quantity.UNRELIABILITY).horizon()
        times = request.listed_times(end)
        found: dict[str, Any] = {}
        for quantity in request.quantities:
            if quantity in OVER_TIME and not times and self._tree.recovers:
                continue
            try:
                found |= self._found(quantity, times)
            except NoAnswer as problem:
                if quantity not in request.optional or not found or isinstance(problem, InternalFault):
                    raise
                notes.append(f"the {quantity.words} is left out: {problem}")
        if request.curve:
            drawn = found["curve_of"] = request.drawn
            moments = evenly_spaced(end, request.curve)
            if self._tree.maintained and drawn is not Quantity.UNRELIABILITY:
                moments = self._recovering.with_teeth(moments)
            found["curve"] = self._engine(drawn).points(drawn, moments)
        if request.importance:
            basis = found["importance_of"] = self._importance_of()
            engine = self._recovering if basis is Quantity.STEADY_STATE else self._engine(basis)
            found["importance"] = engine.importances(basis, list(dict.fromkeys(request.times)) or [math.inf])
        if request.uncertainty:
            found |= self._recovering.uncertainty()
        if self._bounds:
            notes.append(f"{_TOO_LARGE}, so there are only bounds")
        chains = {(chain.name, chain.states): chain for engine in reversed(self._used) for chain in engine.chains}
        return Analysis(
            self._tree.top,
            method="plain" if request.plain else "clusters",
            chains=tuple(sorted(chains.values(), key=lambda chain: (-chain.states, chain.name))),
            diagram_nodes=max((engine.diagram_nodes for engine in self._used), default=0),
            relative_error=max((engine.relative_error for engine in self._used), default=0.0),
            notes=(*(note for engine in self._used for note in getattr(engine, "notes", ())), *notes),
            **found,
        )
