"""The one engine for exact measures. It works on the components of a tree, whether or not they are maintained.

Without maintenance it takes short cuts, which are in `unmaintained`. `Engine._has_short_cut` says when they hold.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import ChainBehaviour, OutputsOnlyCounted, RenewedAtVisits, total_rate
from dftcheck.probability.components.building import ClusterBuilder, ComponentBuilder
from dftcheck.probability.components.cluster_chains import ClusterChain
from dftcheck.probability.components.model import Component, ComponentModel
from dftcheck.probability.components.static_logic import StaticLogic
from dftcheck.probability.effects import Effects
from dftcheck.probability.markov.quadrature import TOLERANCE
from dftcheck.probability.markov.schedules import JUST_AFTER
from dftcheck.probability.measures import curves
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.bounds import limit_reached
from dftcheck.probability.measures.first_failure import FirstFailure
from dftcheck.probability.measures.safety import averages
from dftcheck.probability.measures.split_probability import split_probability_notes
from dftcheck.probability.measures.unmaintained import UnmaintainedTop
from dftcheck.probability.request import Request, may_work_again
from dftcheck.probability.results import (
    AVERAGES,
    Bounds,
    Certainty,
    Importance,
    LimitReached,
    Point,
    Quantity,
    SolvedChain,
    Spread,
)
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.runtime.budget import seconds_left
from dftcheck.runtime.errors import InternalFault, NoAnswer, OutOfEffort, OutOfTime
from dftcheck.structure.bdd import TooLarge
from dftcheck.structure.clusters import Cluster

if TYPE_CHECKING:
    from dftcheck.probability.measures.importance import ImportanceRanking

# A cluster that visits renew is at first explored to so many states, and further only if the rest shows.
_FIRST_TRUNCATION = 50_000
_TOO_LARGE = "the static logic is too large for a decision diagram"
_Result = TypeVar("_Result")


class Engine:
    """Computes the measures of one tree for one request, and keeps what they have in common."""

    def __init__(self, tree: Tree, request: Request, limit: StateLimit, optimisations: Optimisations) -> None:
        self._tree, self._request, self._limit, self._optimisations = tree, request, limit, optimisations
        # The plain chain of a tree that negates has cycles, as a maintained one has.
        self._is_unmaintained = not tree.recovers if request.plain else not tree.maintained
        self._notes = dict.fromkeys(split_probability_notes(tree, request))
        self._has_used_general_method = False
        self._static_bounds: tuple[Point, ...] = ()
        self._why_bounded = ""
        # Importance conditions on rare events, which would magnify what a truncation leaves out.
        self._start_afresh(None if request.importance else min(_FIRST_TRUNCATION, limit.max_states))

    def _start_afresh(self, truncate_at: int | None) -> None:
        """Forget all chains and solutions. Renewed clusters will be explored to `truncate_at` states, or in full."""
        self._truncate_at = truncate_at
        self._builder: ComponentBuilder
        if self._request.plain:
            from dftcheck.probability.components.reference import ReferenceBuilder

            self._builder = ReferenceBuilder(self._tree, self._limit)
        else:
            self._builder = ClusterBuilder(self._tree, self._limit, self._optimisations, truncate_at)
        self._built_model: ComponentModel | None = None
        # The static logic of an unmaintained tree, once all its clusters have been explored as far as they can be.
        self._logic: StaticLogic | None = None
        self._availabilities: dict[bool, Availability] = {}
        self._unmaintained_top: UnmaintainedTop | None = None
        self._first_failures: dict[tuple[float, float], FirstFailure] = {}

    @property
    def _model(self) -> ComponentModel:
        if self._built_model is None:
            self._built_model = self._builder.model()
        return self._built_model

    def _availability(self, *, for_frequency: bool = False) -> Availability:
        """The solver for the present state of the top. The frequency needs its own if a visit can fail the top."""
        for_frequency = for_frequency and not self._is_unmaintained and self._model.visits_may_fail_top
        if for_frequency not in self._availabilities:
            logic = self._explored_logic() if self._is_unmaintained else None
            self._availabilities[for_frequency] = Availability(
                self._model, self._limit, logic, for_frequency=for_frequency, simplify=not self._request.importance
            )
        return self._availabilities[for_frequency]

    def _explored_logic(self) -> StaticLogic:
        """Build the diagrams of an unmaintained tree and then its chains, so that a limit still leaves bounds."""
        logic = StaticLogic(self._builder.top, self._builder.modules(), self._limit)
        chains = self._builder.explore()
        self._logic = logic
        for chain in chains:
            self._require_within_limit(chain)
        return logic

    def _limit_reached(self, culprit: ClusterChain) -> LimitReached | None:
        """The error for a chain that met a limit, with bounds. None if those would be on another measure than asked."""
        if self._logic is None or {*AVERAGES, Quantity.FREQUENCY} & set(self._request.quantities):
            return None
        return limit_reached(self._builder, self._logic, culprit, self._request.times, self._limit)

    def _require_within_limit(self, chain: ClusterChain) -> None:
        if not chain.is_within(self._limit):
            subject = "the plain chain" if self._request.plain else f'the cluster of "{chain.name}"'
            raise self._limit_reached(chain) or self._limit.exceeded(subject, len(chain.states))

    def out_of_time(self, late: OutOfTime) -> NoAnswer:
        """The error to raise now that time has run out: with bounds, if the chains found so far give any."""
        chains = self._builder.chains if self._logic else []
        return (self._limit_reached(max(chains, key=lambda chain: len(chain.states))) if chains else None) or late

    @property
    def _flight_time(self) -> float:
        assert self._request.flight_time, "a checked request for the probability per flight hour has a flight time"
        return self._request.flight_time

    @cached_property
    def _stays_failed(self) -> bool:
        return self._is_unmaintained and not may_work_again(self._tree)

    def _has_short_cut(self, quantity: Quantity) -> bool:
        """Whether `UnmaintainedTop` gives this measure. The first failure also needs a top that stays failed."""
        if quantity in (Quantity.UNRELIABILITY, Quantity.MTTF):
            return self._stays_failed
        return self._is_unmaintained and quantity in (Quantity.UNAVAILABILITY, Quantity.STEADY_STATE)

    def _short_cuts(self) -> UnmaintainedTop:
        if self._unmaintained_top is None:
            self._unmaintained_top = UnmaintainedTop(self._tree, self._availability(), self._builder, self._limit)
        return self._unmaintained_top

    def _refined(self, compute: Callable[[], _Result], is_final: Callable[[_Result], bool]) -> _Result:
        """Compute a measure by the general method, again with fuller chains for as long as those are needed."""
        self._has_used_general_method = True
        while True:
            try:
                result = compute()
                if is_final(result):
                    return result
            except OutputsOnlyCounted:
                self._optimisations = replace(self._optimisations, counting=False)
                self._start_afresh(self._truncate_at)

    def _is_explored_enough(self, time: float, probability: float, *, ever: bool) -> bool:
        """Whether unexplored states are too unlikely to show in this probability. If not, prepare to explore more."""
        components, truncate_at = self._model.components, self._truncate_at
        allowed = TOLERANCE / len(components) * probability
        for component in components:
            if not (truncate_at and component.cluster and isinstance(component.behaviour, RenewedAtVisits)):
                continue
            if component.behaviour.truncation_error(time, ever=ever) > allowed:
                if truncate_at >= self._limit.max_states:
                    raise self._limit.exceeded(f'the cluster of "{component.cluster.name}"', truncate_at + 1)
                self._start_afresh(min(5 * truncate_at, self._limit.max_states))
                return False
        return True

    def points(self, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        """One of the measures over time. A point is bounded only if the request allows that."""
        request = self._request
        is_present_state = quantity is Quantity.UNAVAILABILITY or self._has_short_cut(quantity)
        if self._static_bounds:
            if not is_present_state:
                raise NoAnswer(_TOO_LARGE)
            return self._static_bounds
        try:
            if self._has_short_cut(quantity):
                return self._short_cuts().points(times)
            if quantity is Quantity.MEAN_FREQUENCY and self._stays_failed and all(times):
                # The top fails at most once, so the expected number of its failures is the unreliability.
                return tuple(Point(p.time, p.exact_value() / p.time) for p in self._short_cuts().points(times))
            return self._general_points(quantity, times) if times else ()
        except TooLarge as problem:
            needs_values = not request.bounds or request.importance or request.curve or request.uncertainty
            if needs_values or not is_present_state or not times:
                raise
            self._static_bounds = self._bounds_without_diagram(problem, times)
            return self._static_bounds

    def _general_points(self, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        """A measure at these times by the general method, with clusters explored as far as shows in it."""

        def is_final(points: Sequence[Point]) -> bool:
            # A frequency is compared as the probability of a failure within the model's shortest time scale.
            is_frequency = quantity in (Quantity.FREQUENCY, Quantity.MEAN_FREQUENCY)
            scale = 1 / total_rate(self._model.behaviours) if is_frequency else 1
            if quantity is Quantity.PER_FLIGHT_HOUR:
                scale = self._flight_time
            ever = quantity is Quantity.UNRELIABILITY
            return all(self._is_explored_enough(point.time, point.value * scale, ever=ever) for point in points)

        points = self._refined(lambda: self._provisional_points(quantity, times), is_final)
        if any(point.certainty is Certainty.BOUNDED for point in points):
            return self._final_bounds(points)
        return points

    def _provisional_points(self, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        """The measure of the model as it is explored so far. Neither values nor bounds may be reported unchecked."""
        self._limit.report(f"computing the {quantity.words}")
        model = self._model
        if max(times) * total_rate(model.behaviours) > 1e300 or max(times) > 1e300:
            raise NoAnswer("rate × time is beyond the range of floating point; ask for --steady-state")
        moments = np.array(times, dtype=float)
        if quantity is Quantity.UNRELIABILITY:
            first_failure = self._first_failure(quantity, min(filter(None, times), default=1.0), max(times))
            low, values, self._why_bounded = first_failure.unreliability(moments)
            if self._why_bounded:
                return tuple(map(Point.bounded, times, low.tolist(), values.tolist()))
        elif quantity is Quantity.FREQUENCY:
            availability = self._availability(for_frequency=True)
            values = availability.frequency(moments)
            # A Weibull density may start at infinity, and meet a probability of 0. The limit from the right decides.
            if (is_undefined := np.isnan(values)).any():
                values[is_undefined] = availability.frequency(np.maximum(moments[is_undefined] * JUST_AFTER, 1e-200))
            if model.visits_may_fail_top and model.calendar.clocks and not self._request.plain:
                self._notes["the frequency leaves out failures at the very moment of a periodic visit or test"] = None
        elif quantity is Quantity.MEAN_UNAVAILABILITY:
            values = self._availability().mean(moments)
        elif quantity is Quantity.MEAN_FREQUENCY:
            values = averages.mean_frequency(self._availability(for_frequency=True), self._limit, moments)
        elif quantity is Quantity.PER_FLIGHT_HOUR:
            values = averages.per_flight_hour(self._availability(), self._flight_time, moments)
        else:
            values = self._availability().failed(moments)
        return tuple(map(Point, times, values.tolist()))

    def _final_bounds(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """Widen bounds by the chance of unexplored states. Raises `LimitReached` with them if a value was asked for."""
        renewed = [behaviour for behaviour in self._model.behaviours if isinstance(behaviour, RenewedAtVisits)]
        widened = []
        for point in points:
            low, high = point.proved_range()
            error = sum(behaviour.truncation_error(point.time, ever=True) for behaviour in renewed)
            widened.append(Point.bounded(point.time, max(low - error, 0.0), min(high + error, 1.0)))
        reason = f"the unreliability has only bounds, as {self._why_bounded}; --simulate gives an estimate"
        if not self._request.bounds:
            bounds = tuple(Bounds(point.time, *point.proved_range()) for point in widened)
            raise LimitReached(reason, "max-states", self._tree.top, 0, bounds)
        self._notes[reason] = None
        return tuple(widened)

    def _bounds_without_diagram(self, problem: TooLarge, times: Sequence[float]) -> tuple[Point, ...]:
        """Bounds on the unavailability. Raises the problem again unless the components are independent and whole."""
        from dftcheck.probability.static.too_large import StaticBounds

        if not all(chain.states.is_complete for chain in self._builder.explore()):
            raise problem
        components = self._model.components
        if any(component.random_visits for component in components):
            raise problem
        self._limit.report("computing bounds")
        modules = self._builder.modules() if self._is_unmaintained else self._model.modules_over(components)
        leaves = {component.outputs: component.behaviour.leaf for component in components}
        return StaticBounds(problem, modules, leaves).points(times, self._limit.report)

    def _first_failure(self, quantity: Quantity, earliest: float, horizon: float) -> FirstFailure:
        """The solver for the first failure of a top that recovers, accurate from `earliest` to `horizon`."""
        for (known_earliest, known_horizon), known in self._first_failures.items():
            if known_earliest <= earliest and horizon <= known_horizon:
                return known
        only_if_cheap = self._request.optional_only_if_cheap and quantity in self._request.optional
        try:
            found = FirstFailure(self._model, self._limit, horizon, earliest, only_if_cheap=only_if_cheap)
        except OutOfEffort as problem:
            raise OutOfEffort(f"{problem}; ask for it with --{quantity}") if only_if_cheap else problem from None
        self._first_failures[earliest, horizon] = found
        return found

    def steady_state(self) -> float:
        """The long-run share of time for which the top is failed."""
        if self._has_short_cut(Quantity.STEADY_STATE):
            return self._short_cuts().steady_state()
        self._limit.report("computing the steady state")
        return self._refined(
            lambda: min(float(self._availability().long_run_cycle().total), 1.0),
            lambda share: self._is_explored_enough(math.inf, share, ever=False),
        )

    def mean_time_to_failure(self) -> tuple[float, float]:
        """The MTTF, and the probability that the top ever fails."""
        if self._static_bounds:
            raise NoAnswer(_TOO_LARGE)
        if self._has_short_cut(Quantity.MTTF):
            return self._short_cuts().mean_time_to_failure()
        return self._refined(
            lambda: self._first_failure(Quantity.MTTF, 1e300, math.inf).mean_time(),
            lambda found: self._is_explored_enough(found[0], 1, ever=True),
        )

    def end_of_curve(self) -> float:
        """A round time at which to end a curve, where the user gave none."""
        return self._short_cuts().end_of_curve() if self._stays_failed else curves.end_of_curve(self._model)

    def with_visit_times(self, times: list[float]) -> list[float]:
        """The times at which to draw a curve, so that it shows the jump at each periodic visit."""
        return curves.with_visit_times(self._model.calendar, times)

    def importances(self, quantity: Quantity, times: Sequence[float]) -> tuple[Importance, ...]:
        """The importance of every event for this measure, at each time in turn."""
        ranking = self._ranking(quantity)
        rows = tuple(row for time in times for row in ranking.rows(quantity, time, self._request.fussell_vesely))
        self._notes |= dict.fromkeys(ranking.notes)
        return rows

    def effects(self, quantity: Quantity, time: float) -> Effects:
        """The effect of every event on this measure, for adding it to those on other tops."""
        return self._ranking(quantity).effects(quantity, time)

    def _ranking(self, quantity: Quantity) -> "ImportanceRanking":
        from dftcheck.probability.measures.importance import ImportanceRanking

        self._has_used_general_method |= quantity is Quantity.STEADY_STATE or not self._has_short_cut(quantity)
        ranking = ImportanceRanking(
            self._tree, self._availability(), self._with_event_as_output, self._limit, self._request.flight_time
        )
        self._limit.report("measuring importance")
        return ranking

    def _with_event_as_output(self, cluster: Cluster, event: str) -> Component:
        """A copy of a cluster, with a chain of its own, that also tells whether this event has had its own failure."""
        assert isinstance(self._builder, ClusterBuilder), "the plain chain gives no importance"
        variant = replace(cluster, outputs=tuple(dict.fromkeys((*cluster.outputs, event))))
        chain, outputs = self._builder.extra_explorer.chain_of(variant)
        self._require_within_limit(chain)
        return self._builder.component_of(variant, chain, outputs)

    def uncertainty(self) -> tuple[tuple[Spread, ...], int]:
        """The spread of the unavailability at each time, and the number of samples behind it."""
        from dftcheck.probability.measures.uncertainty import DEFAULT_SAMPLES, Sampling, spread_of

        self._has_used_general_method = True
        request, runs = self._request, self._request.runs or DEFAULT_SAMPLES
        if not any(event.uncertainty for event in self._tree.events.values()):
            self._notes["no figure is uncertain; give some a deviate, such as Open-PSA's <lognormal-deviate>"] = None
            points = self.points(Quantity.UNAVAILABILITY, request.times)
            return tuple(spread_of(point.time, np.full(2, point.exact_value())) for point in points), 0
        sampling = Sampling(self._tree, self._model, self._limit)
        spreads = sampling.spreads(request.times, runs, request.seed)
        self._notes |= dict.fromkeys(sampling.notes(runs * len(spreads)))
        return spreads, runs

    def uncertainty_of_measures(self) -> dict[Quantity, tuple[Spread, ...]]:
        """The spread of each other measure that was asked for. One that cannot be sampled gets a note instead."""
        from dftcheck.probability.measures.uncertainty import Sampling, spread_of

        request = self._request
        found: dict[Quantity, tuple[Spread, ...]] = {}
        is_uncertain = any(event.uncertainty for event in self._tree.events.values())
        for quantity in request.quantities:
            is_unavailability = quantity is Quantity.UNRELIABILITY and self._stays_failed
            if quantity is Quantity.UNAVAILABILITY or is_unavailability or quantity in request.optional:
                continue
            try:
                if quantity not in AVERAGES:
                    raise NoAnswer("only the unavailability and its averages are sampled")
                if is_uncertain:
                    sampling = Sampling(self._tree, self._model, self._limit)
                    found[quantity] = sampling.spreads_of_average(quantity, request, stays_failed=self._stays_failed)
                else:
                    points = self.points(quantity, request.times)
                    found[quantity] = tuple(spread_of(p.time, np.full(2, p.exact_value())) for p in points)
            except NoAnswer as problem:
                if isinstance(problem, OutOfTime | InternalFault):
                    raise
                self._notes[f"the spread of the {quantity.words} is left out: {problem}"] = None
        return found

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the figures so far."""
        if not self._static_bounds:
            return [*self._notes]
        advice = "; without a time limit there may be an exact value" if seconds_left() < math.inf else ""
        return [*self._notes, f"{_TOO_LARGE}, so there are only bounds{advice}"]

    @property
    def chains(self) -> list[SolvedChain]:
        """The chains that were solved, largest first: those of clusters, of shared visits and of first failures."""
        solved = [chain.summary() for chain in self._builder.chains] if self._built_model else []
        for availability in self._availabilities.values():
            solved += self._chains_joined_by(availability)
        for first_failure in self._first_failures.values():
            solved += first_failure.chains
        distinct = {(chain.name, chain.states): chain for chain in solved}
        return sorted(distinct.values(), key=lambda chain: (-chain.states, chain.name))

    def _chains_joined_by(self, availability: Availability) -> list[SolvedChain]:
        """The joint chains that this solver has made of components which share visits, or else the plain chain."""
        not_joined = set() if self._request.plain else set(self._model.components)
        joined = []
        for component in availability.components:
            behaviour = component.behaviour
            if isinstance(behaviour, ChainBehaviour) and component not in not_joined:
                # An output that the engine has made is named after one of the user's, with primes added.
                users_name = component.outputs[0].partition("′")[0]
                chain = behaviour.chain()
                states, transitions = len(chain), len(chain.transitions.weights)
                methods = (behaviour.transient.method,)
                joined.append(SolvedChain(users_name, 1, states, transitions, methods, is_joint=True))
        return joined

    @property
    def diagram_nodes(self) -> int:
        return max((availability.diagram_nodes for availability in self._availabilities.values()), default=0)

    @property
    def relative_error(self) -> float:
        """The relative error of the probabilities so far."""
        # Integrals and collocation are checked against a finer rule, so theirs is an estimate and not a proof.
        of_general_method = 10 * TOLERANCE if self._has_used_general_method else 0.0
        of_short_cuts = self._short_cuts().relative_error if self._is_unmaintained and self._availabilities else 0.0
        return max(of_general_method, of_short_cuts)
