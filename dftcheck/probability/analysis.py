"""From a tree to its measures. This is the way in, for the command, the API and the gate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS
from dftcheck.model.refusals import refuse_unknown_extensions, unknown_extensions
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.effects import Effects
from dftcheck.probability.plants.shared_tops import Case
from dftcheck.probability.plants.sums import Summands, Sums, given_initiator
from dftcheck.probability.request import Request, build_request, evenly_spaced, require_figures
from dftcheck.probability.results import NO_FUSSELL_VESELY, Analysis, LimitReached, Measure, Point, Quantity, Unanswered
from dftcheck.probability.settings import MOST_PLAIN_STATES, MOST_STATES, Optimisations, Progress, StateLimit
from dftcheck.runtime.budget import check_time, seconds_left, time_limit
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer, OutOfEffort, OutOfTime
from dftcheck.structure.sharing import shared_diagrams

if TYPE_CHECKING:
    from dftcheck.probability.measures.engine import Engine

_ALL_OPTIMISATIONS = Optimisations()
_Result = TypeVar("_Result")
_KNOWN_EXTENSIONS = (*INITIATORS, *END_STATES, *STAGGERED_TESTS)
# However many tops there are, each may use this share of the time that is left.
_LEAST_SHARE_OF_TIME = 0.25
# The measures of an end state without initiators: the sums of those of its sequences.
_ADDITIVE = (Quantity.UNAVAILABILITY, Quantity.MEAN_UNAVAILABILITY)


def analyze(
    tree: Tree,
    times: Iterable[float] = (),
    *,
    unreliability: bool = True,
    unavailability: bool = False,
    mean_unavailability: bool = False,
    mean_frequency: bool = False,
    per_flight_hour: float | None = None,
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

    `per_flight_hour` is the length of a flight, and asks for that measure.
    `curve` asks for so many evenly spaced points of the unreliability, or of another chosen measure, from 0 to the
    latest time or, without times, to where little more happens. `plain` solves one chain for the whole tree.
    Raises `LimitReached`, with bounds, when a chain has more than `max_states` states or the time limit passes.
    """
    chosen = {
        Quantity.UNAVAILABILITY: unavailability,
        Quantity.MEAN_UNAVAILABILITY: mean_unavailability,
        Quantity.MEAN_FREQUENCY: mean_frequency,
        Quantity.PER_FLIGHT_HOUR: per_flight_hour is not None,
        Quantity.FREQUENCY: frequency,
        Quantity.UNRELIABILITY: unreliability,
        Quantity.STEADY_STATE: steady_state,
        Quantity.MTTF: mttf,
    }
    request = build_request(
        tree,
        times,
        [quantity for quantity, is_chosen in chosen.items() if is_chosen],
        flight_time=per_flight_hour,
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
    """The exact value at each time. Raises `NoAnswer` where there are only bounds.

    A top that reads initiators has only a frequency, so that is what it gets. See `TopAnalyser.value`.
    """
    if not times:
        return []
    request = Request(
        tuple(map(float, times)), (Quantity[measure.name],), max_states=max_states, flight_time=measure.flight_time
    )
    return [point.exact_value() for point in TopAnalyser(tree, request).value(tree.top)]


def measure_tops(
    model: FaultModel, measure: Measure, times: Sequence[float], tops: Iterable[str] | None = None
) -> dict[str, list[float] | Unanswered]:
    """The exact values of all tops of a model, or of some. This is far quicker than `measure_at` for each top.

    Call it within `shared_diagrams` for several versions of a model: those with the same logic then share the work.
    """
    request = Request(tuple(map(float, times)), (Quantity[measure.name],), flight_time=measure.flight_time)
    analyser = TopAnalyser(model, request, tops=tops)
    return analyser.for_each_top(lambda top: [point.exact_value() for point in analyser.value(top)])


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
    return TopAnalyser(tree, request, progress, optimisations).analysis(tree.top)


class TopAnalyser:
    """Carries out one request on the tops of one model, and solves what they have in common only once."""

    def __init__(
        self,
        model: FaultModel,
        request: Request,
        progress: Progress | None = None,
        optimisations: Optimisations = _ALL_OPTIMISATIONS,
        tops: Iterable[str] | None = None,
    ) -> None:
        """`tops` are those that will be asked for, by default all."""
        request.check()
        self._model, self._request, self._progress = model, request, progress
        if request.importance or request.uncertainty:
            optimisations = replace(optimisations, simplify=False, counting=False)
        self._optimisations = optimisations
        self._elements = {top: model.tops[top] for top in (model.tops if tops is None else tops)}
        self._effects: dict[frozenset[tuple[Case, float]], Mapping[float, Effects]] = {}
        self._lead = ""  # what the progress line begins with

    def _report(self, news: str) -> None:
        if self._progress:
            self._progress(self._lead + news)

    def _limit(self) -> StateLimit:
        request = self._request
        return StateLimit(request.max_states, MOST_PLAIN_STATES if request.plain else MOST_STATES, self._report)

    def _engine_for(self, tree: Tree) -> Engine:
        """The general engine for a tree without initiators. Raises `InputError` if the tree cannot be analysed."""
        from dftcheck.probability.measures.engine import Engine

        _require_analysable(tree)
        return Engine(tree, self._request, self._limit(), self._optimisations)

    @cached_property
    def sums(self) -> Sums:
        """The cases of the tops. Those that suit the short cut for shared logic are solved on first use."""
        model, request, elements = self._model, self._request, self._elements.values()
        sums = Sums(model, elements, self._engine_for)
        wanted = [element for element in elements if self._shares_plain_tops or sums.is_sum(element)]
        is_ordinary_method = not request.plain and not request.simulate
        if wanted and is_ordinary_method and not unknown_extensions(model, "", _KNOWN_EXTENSIONS):
            with shared_diagrams():
                sums.solve_together(wanted, request.times, self._report)
        return sums

    @cached_property
    def _shares_plain_tops(self) -> bool:
        """Whether there are several tops, and the request asks nothing of them that the shared logic lacks.

        Importance at a time is taken top by top, so that it includes the Fussell–Vesely value.
        """
        request = self._request
        if len(self._elements) < 2 or request.uncertainty or request.curve or request.points:
            return False
        asks_only_for_points = set(request.quantities) <= {*_ADDITIVE, Quantity.UNRELIABILITY}
        return request.timeless or (bool(request.times) and asks_only_for_points and not request.importance)

    def _is_plain_single_top(self) -> bool:
        """Whether there is one top, which is neither an end state nor can read an initiator. It then needs no sums."""
        model = self._model
        return len(self._elements) == 1 and not model.initiators and not model.end_states

    def for_each_top(self, job: Callable[[str], _Result]) -> dict[str, _Result | Unanswered]:
        """Do a job for each top. Each gets a share of the time limit, and those that run out share what is left."""
        found: dict[str, _Result | Unanswered] = {}

        def attempt(tops: list[str]) -> Iterator[str]:
            """Do these tops in turn, and yield those that ran out of time."""
            for index, top in enumerate(tops):
                self._lead = f"top {index + 1:,} of {len(tops):,}, {top}: "
                with time_limit(seconds_left() * max(1 / (len(tops) - index), _LEAST_SHARE_OF_TIME)):
                    try:
                        found[top] = job(top)
                    except InternalFault:
                        raise
                    except (NoAnswer, InputError) as problem:
                        found[top] = Unanswered(top, str(problem), isinstance(problem, InputError))
                        if isinstance(problem, OutOfTime) or getattr(problem, "limit", "") == "timeout":
                            yield top

        with shared_diagrams():
            _ = self.sums  # the shared logic is solved outside the share of the first top
            late = list(attempt(list(self._elements)))
            if late and len(late) < len(found) and seconds_left() > 0:
                list(attempt(late))
        self._lead = ""
        return found

    def value(self, top: str) -> tuple[Point, ...]:
        """The one measure of the request at its times, or the frequency if the top reads initiators.

        A frequency is taken with the unavailability, given each initiator, or with its mean if that is the measure.
        """
        (quantity,) = self._request.quantities
        element, times = self._elements[top], self._request.times
        if not self._is_plain_single_top() and self.sums.unit_of(element):
            if quantity not in (*_ADDITIVE, Quantity.UNRELIABILITY, Quantity.FREQUENCY):
                raise NoAnswer(f'"{top}" reads an initiator, so it has a frequency and no {quantity.words}')
            given = quantity if quantity is Quantity.MEAN_UNAVAILABILITY else Quantity.UNAVAILABILITY
            return self.sums.points(self.sums.summands(element), given, times)
        points = self.analysis(top).points(quantity)
        if times and not points:
            raise NoAnswer(f'"{top}" is an end state, so it has an unavailability and no {quantity.words}')
        return points

    def analysis(self, top: str, *, with_importance: bool = True) -> Analysis:
        """The analysis of one top, with all that the request asks for. The importance can be left out."""
        request = self._request if with_importance else replace(self._request, importance=False)
        element = self._elements[top]
        if self._is_plain_single_top():
            found = self._analysis_alone(top, request)
        elif self.sums.is_sum(element):
            found = self._analysis_of_sum(element, request)
        else:
            found = self._shared_analysis(element, request) or self._analysis_alone(top, request)
        return replace(found, top=top, timeless=request.timeless)

    def _analysis_alone(self, top: str, request: Request) -> Analysis:
        """Analyse a top by itself. It is no end state, and no initiator bears on it."""
        if len(self._elements) > 1:
            check_time()
        self._report("reading")
        tree = given_initiator(self._model.trees[top], "")
        if request.simulate:
            from dftcheck.probability.simulation.estimates import simulated

            _require_analysable(tree)
            return simulated(tree, request, self._report)
        from dftcheck.probability.measures.exact_analysis import exact_analysis

        engine = self._engine_for(tree)
        try:
            return exact_analysis(engine, tree, request)
        except OutOfTime as late:
            raise engine.out_of_time(late) from None
        except OutOfEffort as problem:
            raise NoAnswer(f"{problem}; --simulate may give an estimate") from None

    def _shared_analysis(self, element: str, request: Request) -> Analysis | None:
        """The analysis of a plain top from the shared logic, or None if that does not have all that is asked for."""
        sums, case = self.sums, Case(element)
        if not sums.shared or not self._shares_plain_tops:
            return None
        if not all(sums.is_shared(case, quantity) for quantity in request.over_time):
            return None
        summands = sums.summands(element)
        found: dict[str, Any] = {q.value: sums.points(summands, q, request.times) for q in request.over_time}
        if request.timeless:
            works, failed = sums.shared.odds(case, 0.0)
            found |= {"mttf": math.inf if works else 0.0, "eventual_failure": failed}
        return self._with_importance_and_accuracy(Analysis(element, **found), summands, request)

    def _analysis_of_sum(self, element: str, request: Request) -> Analysis:
        """The analysis of an end state, or of a top that reads initiators. It leaves out what a sum does not have."""
        sums, model = self.sums, self._model
        summands, unit = sums.summands(element), sums.unit_of(element)
        place = (model.gates.get(element) or model.events[element]).place
        subject = f'"{element}" reads an initiator' if unit else f'"{element}" is an end state'
        if request.simulate:
            raise InputError.at(place, f"{subject}, so it cannot be simulated", "leave out --simulate")
        if not request.times:
            raise InputError.at(place, f"{subject}, so it is measured at a time", "give the mission time with -t")
        # For each measure that the sum has, the measure of its cases that is added up.
        offered = {Quantity.FREQUENCY: Quantity.UNAVAILABILITY} if unit else {own: own for own in _ADDITIVE}
        if not unit and Quantity.UNRELIABILITY in request.quantities and sums.stays_failed(summands):
            offered[Quantity.UNRELIABILITY] = Quantity.UNAVAILABILITY
        measured = [quantity for quantity in request.quantities if quantity in offered] or list(offered)[:1]
        end = max(request.times)
        found: dict[str, Any] = {
            q.value: sums.points(summands, offered[q], request.listed_times(end)) for q in measured
        }
        if request.curve:
            drawn = Quantity.FREQUENCY if unit else Quantity.UNAVAILABILITY
            found |= {
                "curve_of": drawn,
                "curve": sums.points(summands, offered[drawn], evenly_spaced(end, request.curve)),
            }
        # The frequency of initiators stands in for the probability that other tops get.
        replaced = {Quantity.UNAVAILABILITY, Quantity.UNRELIABILITY} if unit else set()
        lacking = [q.words for q in request.quantities if q not in {*offered, *replaced, *request.optional}]
        lacking += ["uncertainty"] * request.uncertainty
        kind = "a top that reads an initiator" if unit else "an end state"
        notes = [f"the {words} is left out, as it is not computed for {kind}" for words in lacking]
        return self._with_importance_and_accuracy(
            Analysis(element, per=unit, notes=tuple(notes), **found), summands, request
        )

    def _with_importance_and_accuracy(self, analysis: Analysis, summands: Summands, request: Request) -> Analysis:
        """Complete an analysis whose measures are sums of these cases."""
        notes = [*analysis.notes]
        if request.importance:
            rows = [row for time, own in self.effects(summands).items() for row in own.importances(time)]
            basis = Quantity.FREQUENCY if analysis.per else Quantity.UNAVAILABILITY
            analysis = replace(analysis, importance=tuple(rows), importance_of=basis)
            notes.append(NO_FUSSELL_VESELY)
        nodes, error = self.sums.accuracy(summands)
        notes += self.sums.notes(summands)
        method = "plain" if request.plain else "clusters"
        return replace(analysis, method=method, diagram_nodes=nodes, relative_error=error, notes=tuple(notes))

    def effects(self, summands: Summands) -> Mapping[float, Effects]:
        """The effects of the events on a sum of cases, at each time of the request."""
        # An end state is asked for as a top and as a sum, and is often just one sequence.
        if (key := frozenset(summands.items())) not in self._effects:
            self._report("measuring importance")
            self._effects[key] = {time: self.sums.effects(summands, time) for time in self._request.times}
        return self._effects[key]


def _require_analysable(tree: Tree) -> None:
    """Raise `InputError` if the tree has an attribute that the engines do not know, or an event without figures."""
    refuse_unknown_extensions(tree, "the analysis", _KNOWN_EXTENSIONS)
    require_figures(tree)
