"""Equivalence by exhaustive stepping, with no solver and no terms. Repairs and visits are steps too."""

import math
from dataclasses import replace
from itertools import permutations, product
from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import subsets
from dftcheck.semantics.stepper import Stepper

_MOST_STATES = 20_000


class TooManyStates(Exception):
    pass


def exhaustive_verdict(left, right):
    """ "equivalent", "timing" or "exposure", under the best pairing of the two trees' PDEPs and inspections."""
    verdicts = set()
    for pairs in pairings(left.draws, right.draws):
        if can_reach(left, right, pairs, _apart):
            verdicts.add("timing")
        elif all(can_reach(left, right, pairs, _apart, visits) for visits in visit_pairings(left, right)):
            verdicts.add("exposure")
        else:
            return "equivalent"
    return min(verdicts)


def are_one_mixture(left, right):
    """Whether the outcomes of the draws, as trees without any, fall into classes that weigh the same in both."""
    if any(cluster.draws for tree in (left, right) for cluster in Stepper(tree).clusters):
        return False
    balance = {}
    for tree, sign in (left, 1), (right, -1):
        for won in subsets(list(tree.draws)):
            drawn = (replace(d, probability=float(d.name in won)) if d.has_draw else d for d in tree.dependencies)
            outcome = replace(tree, dependencies=tuple(drawn))
            known = next((other for other in balance if exhaustive_verdict(other, outcome) == "equivalent"), outcome)
            weight = math.prod(d.probability if d.name in won else 1 - d.probability for d in tree.draws.values())
            balance[known] = balance.get(known, 0) + sign * weight
    return all(abs(weight) < 1e-12 for weight in balance.values())


def _apart(left_failed, right_failed):
    return left_failed != right_failed


def pairings(ours, theirs):
    padded = [*theirs, *[None] * len(ours)]
    for chosen in dict.fromkeys(permutations(padded, len(ours))):
        yield {name: other for name, other in zip(ours, chosen, strict=True) if other}


def visit_pairings(left, right):
    """For each tree, the clock of each inspection. Those with one clock visit at the same moments."""
    ours, theirs = ({i.name: (i.phases, i.rate) for i in tree.inspections if not i.period} for tree in (left, right))
    periods = [{i.name: i.period for i in tree.inspections if i.period} for tree in (left, right)]
    for pairs in pairings(ours, theirs):
        if all(ours[name] == theirs[other] for name, other in pairs.items()):
            yield (
                periods[0] | {name: ("right", pairs[name]) if name in pairs else ("left", name) for name in ours},
                periods[1] | {name: ("right", name) for name in theirs},
            )


def can_reach(left, right, pairs, is_wanted, visits=None):
    """Whether the trees, run side by side, can reach a moment at which `is_wanted` holds for their tops.

    Without `visits` every shared event fails in both at once, and nothing is maintained. With them an event is free in
    each tree if its figures differ, or from when its exposure has differed until it is renewed.
    """
    return _Joint(left, right, pairs, visits).can_reach(is_wanted)


class _Run(NamedTuple):
    state: object
    done: frozenset  # the events that have had their own failure


class _Joint:
    def __init__(self, left, right, pairs, visits):
        self.trees, self.steppers, self.pairs, self.visits = (
            (left, right),
            (Stepper(left), Stepper(right)),
            pairs,
            visits,
        )
        self.names = sorted(left.events.keys() | right.events.keys())
        shared = left.events.keys() & right.events.keys()
        self.tied = {name for name in shared if not visits or self.figures(0, name) == self.figures(1, name)}
        self.recovers = left.recovers or right.recovers

    def clocks(self, side, name):
        return frozenset(self.visits[side][found.name] for found in self.trees[side].inspections_of.get(name, ()))

    def figures(self, side, name):
        event, clocks = self.trees[side].events[name], self.clocks(side, name)
        if event.onset in (Onset.NEVER, Onset.ALWAYS):
            return event.onset
        return event.distribution, event.repair, clocks, clocks and (event.interval or event.distribution.phases)

    def draw_figures(self, side, name):
        clusters = (cluster for cluster in self.steppers[side].clusters if name in cluster.draws)
        return self.trees[side].draws[name].probability, [self.visits[side][c.inspection.name] for c in clusters]

    def draws(self, ours, theirs):
        """The pairs of outcomes of these PDEPs of each tree."""
        tied = [
            (name, other)
            for name, other in self.pairs.items()
            if name in ours and (not self.visits or self.draw_figures(0, name) == self.draw_figures(1, other))
        ]
        for a, b in product(subsets(sorted(ours)), subsets(sorted(theirs))):
            if all((name in a) == (other in b) for name, other in tied):
                yield set(a), set(b)

    def starts(self):
        def outcomes(tree, name):
            onset = name in tree.events and tree.events[name].onset
            return {Onset.ALWAYS: [True], Onset.AT_START: [False, True]}.get(onset, [False])

        choices = [
            [(a, b) for a, b in product(*(outcomes(t, name) for t in self.trees)) if a == b or name not in self.tied]
            for name in self.names
        ]
        for outcome, draws in product(product(*choices), self.draws(*(tree.draws for tree in self.trees))):
            failed = [[name for name, both in zip(self.names, outcome, strict=True) if both[side]] for side in (0, 1)]
            yield tuple(_Run(self.steppers[side].start(failed[side], draws[side]), frozenset()) for side in (0, 1))

    def can_reach(self, is_wanted):
        pending = [(*runs, frozenset()) for runs in self.starts()]
        seen = set(pending)
        while pending:
            *runs, free = pending.pop()
            tops = [tree.top in run.state.failed for tree, run in zip(self.trees, runs, strict=True)]
            if is_wanted(*tops):
                return True
            if all(tops) and not self.recovers:
                continue
            if self.visits:
                free |= {
                    n for n in self.tied - free - runs[0].done if self.exposure(0, runs, n) != self.exposure(1, runs, n)
                }
            for joint in {*self.failures(runs, free), *(self.renewals(runs, free) if self.visits else ())} - seen:
                seen.add(joint)
                pending.append(joint)
            if len(seen) > _MOST_STATES and self.recovers:
                raise TooManyStates
        return False

    def exposure(self, side, runs, name):
        stepper, state = self.steppers[side], runs[side].state
        event = stepper.tree.events[name]
        if event.onset is not Onset.TIMED or stepper.rate_factor(state, name) == 0:
            return None
        blocked = bool(stepper.blockers(state, name))
        return None if blocked and event.distribution.phases == 1 else (stepper.rate_factor(state, name), blocked)

    def either_or_both(self, name, runs, moved, free):
        is_free = name in free or name not in self.tied
        options = [moved, (moved[0], runs[1]), (runs[0], moved[1])] if is_free else [moved]
        return ((*option, free) for option in options if all(option))

    def failures(self, runs, free):
        def moved(stepper, run, name):
            after = name in stepper.tree.events and name not in run.done and stepper.step(run.state, name)
            return after and _Run(after, run.done | {name})

        for name in self.names:
            yield from self.either_or_both(
                name, runs, [moved(s, r, name) for s, r in zip(self.steppers, runs, strict=True)], free
            )

    def renewed(self, side, run, names, draws=None):
        return _Run(self.steppers[side].renew(run.state, names, draws), run.done - names) if names else run

    def renewals(self, runs, free):
        for name in self.names:
            moved = [
                name in run.done and tree.events[name].repair and self.renewed(side, run, {name})
                for side, (tree, run) in enumerate(zip(self.trees, runs, strict=True))
            ]
            yield from self.either_or_both(name, runs, moved, free)
        for clock in {clock for clocks in self.visits for clock in clocks.values()}:
            visited = [
                {n for n in tree.inspections_of if clock in self.clocks(side, n) and not tree.events[n].repair}
                for side, tree in enumerate(self.trees)
            ]
            redrawn = [
                {name for cluster in stepper.clusters if cluster.events <= names for name in cluster.draws}
                for stepper, names in zip(self.steppers, visited, strict=True)
            ]
            for draws in self.draws(*redrawn):
                kept = [run.state.draws - names for run, names in zip(runs, redrawn, strict=True)]
                after = (self.renewed(side, runs[side], visited[side], kept[side] | draws[side]) for side in (0, 1))
                yield (*after, free - visited[0])
