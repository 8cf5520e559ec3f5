"""Questions that involve algebra: an expression against another, or against a tree."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

from dftcheck.model.algebra import Algebra, Condition
from dftcheck.model.distributions import Onset
from dftcheck.model.terms import ALWAYS, NEVER, Op, Term, Terms
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.results import Counterexample, Outcome
from dftcheck.proof.search import Search
from dftcheck.proof.trees.matching import PHASE_SUFFIXES, Side
from dftcheck.proof.trees.witnesses import confirmed_run, event_times, failures_in
from dftcheck.runtime.errors import InternalFault
from dftcheck.semantics.failure_times import failure_times
from dftcheck.semantics.replay import Run


@dataclass(frozen=True)
class Stated:
    """One side of an equation, with the conditions that come with it."""

    algebra: Algebra
    term: Term
    conditions: Iterable[Condition] = ()
    labels: Mapping[str, str] | None = None


def stated(algebra: Algebra, labels: Mapping[str, str]) -> Stated:
    """The structure function of a file as one side of an equation, with the file's assumptions."""
    return Stated(algebra, algebra.structure_function(), algebra.assumptions, labels)


def same_assumptions(left: Algebra, right: Algebra) -> bool:
    """Whether the two files assume the same terms, however these are spelt."""
    terms = Terms()

    def assumed(algebra: Algebra) -> set[tuple[tuple[Term, ...], ...]]:
        def copied(roots: tuple[Term, ...]) -> tuple[Term, ...]:
            return tuple(
                sorted(terms.imported(algebra.terms, roots, lambda term: terms.variable(algebra.terms[term].name)))
            )

        return {(copied(condition.never), copied(condition.distinct)) for condition in algebra.assumptions}

    return assumed(left) == assumed(right)


class Equation:
    """The question whether two expressions always have the same time. Nothing is assumed but their conditions."""

    def __init__(self, left: Stated, right: Stated) -> None:
        self.space = Space()
        self.search = Search(self.space)
        self.forbidden: list[Term] = []
        self.query = Query(self._imported_side(left), self._imported_side(right), tuple(self.forbidden))

    def _imported_side(self, stated: Stated) -> Term:
        """Copy one side and its conditions into the equation's terms, and return the side's term."""
        terms = self.space.terms

        def variable(term: Term) -> Term:
            name = stated.algebra.terms[term].name
            return terms.variable((stated.labels or {}).get(name, name))

        for condition in stated.conditions:
            self.forbidden += terms.imported(stated.algebra.terms, condition.never, variable)
            self._assume_distinct(terms.imported(stated.algebra.terms, condition.distinct, variable))
        return terms.imported(stated.algebra.terms, [stated.term], variable)[0]

    def _assume_distinct(self, times: list[Term]) -> None:
        """Assume that no two of these terms have the same finite time."""
        terms = self.space.terms
        variables = dict.fromkeys(term for term in times if terms[term].op is Op.VARIABLE)
        self.space.distinct.append(list(variables))
        if len(variables) < len(times):
            pairs = (pair for pair in combinations(times, 2) if len(variables.keys() & pair) < 2)
            self.forbidden += (terms.simultaneous(*pair) for pair in pairs)

    def possible(self) -> Query:
        """The query that any timing which meets the conditions answers."""
        return Query(ALWAYS, NEVER, self.query.forbidden)

    def is_vacuous(self) -> bool:
        """Whether no timing meets the conditions, so that anything could be proved from them."""
        return bool(self.forbidden) and self.search.answer(self.possible()) is None

    def counterexample(self) -> Counterexample | None:
        """A timing in which the two sides differ, with the time of each, or None if they are always equal."""
        if (timing := self.search.answer(self.search.simplified(self.query))) is None:
            return None
        left, right = self.search.times(timing, [self.query.left, self.query.right])
        times = event_times({self.space.terms[term].name: time for term, time in timing.items()})
        return Counterexample(times, Outcome(left), Outcome(right))


class TreeAndExpression:
    """The question whether an expression gives a tree's top time in every timing that the tree allows."""

    def __init__(self, side: Side, algebra: Algebra, labels: Mapping[str, str]) -> None:
        self.side, self.algebra, self.labels = side, algebra, labels
        self.space = Space()
        self.search = Search(self.space)
        own = {event.name: self.space.own_failure(label, event.onset) for label, event in side.events.items()}
        self.times = failure_times(self.space.terms, side.tree, own, self.space.present_for(negation=side.tree.negates))
        # The events that only the expression has.
        self.strangers: dict[str, Term] = {}
        expression = self.space.terms.imported(algebra.terms, [algebra.structure_function()], self._term_of_variable)[0]
        tops = self.space.comparable(self.times.top, expression)
        self.query = Query(tops[0], tops[1], self.times.forbidden)

    def _event_and_suffix(self, variable: Term) -> tuple[str, str]:
        """The label of the event that a variable stands for, and its suffix: `_a`, `_d` or none."""
        label = self.labels[self.algebra.terms[variable].name]
        stem, suffix = label[:-2], label[-2:]
        is_phase = label not in self.side.events and suffix in PHASE_SUFFIXES and stem in self.side.events
        return (stem, suffix) if is_phase else (label, "")

    def _term_of_variable(self, variable: Term) -> Term:
        """The term for a variable of the expression: an own failure, or that failure while active or dormant."""
        terms = self.space.terms
        label, suffix = self._event_and_suffix(variable)
        if label not in self.side.events:
            self.strangers[label] = self.space.own_failure(label, Onset.TIMED)
            return self.strangers[label]
        name = self.side.events[label].name
        own, activation = self.times.own[name], self.times.activation.get(name)
        if suffix == "_d":
            return NEVER if activation is None else terms.not_after(own, activation)
        return terms.pand((activation, own), strict=True) if suffix and activation is not None else own

    def counterexample(self) -> Counterexample | None:
        """A confirmed timing in which the tree (on the left) and the expression differ, or None."""
        if (timing := self.search.answer(self.search.simplified(self.query))) is None:
            return None
        failures = failures_in(self.side, self.times, timing)
        times = event_times(failures, {label: timing[term] for label, term in self.strangers.items() if term in timing})
        run = confirmed_run(self.side, failures)
        value = self._time_of_expression(run, times)
        if value == run.failed_since:
            raise InternalFault("on the stepper, the tree agrees with the expression in the counterexample")
        return Counterexample(times, Outcome(run.failed_since, run), Outcome(value))

    def _time_of_expression(self, run: Run, times: Mapping[str, int]) -> float:
        """The time of the expression in a run of the tree, with `_a` and `_d` decided by the stepper's dormancy."""
        label = self.side.labels
        failed = {label[name]: instant.time for instant in run.instants for name in instant.own_failures}
        failed.update(times.items())
        dormant = {label[name] for instant in run.instants for name in instant.while_dormant}
        top = self.algebra.structure_function()
        timing: Timing = {}
        for variable in self.algebra.terms.variables([top]):
            event, suffix = self._event_and_suffix(variable)
            if event in failed and suffix != ("_a" if event in dormant else "_d"):
                timing[variable] = failed[event]
        return Search(Space(self.algebra.terms)).times(timing, [top])[0]
