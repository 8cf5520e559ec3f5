"""Two trees side by side, by a coupling argument (Lindvall 1992).

An event fails in both trees in the same step until its exposure has differed. It is then *free*, and fails in each
as it likes. Real runs can be paired in just that way, so what holds of all these pairs holds of the probabilities.
"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import astuple, dataclass
from fractions import Fraction
from math import fsum, inf, isclose, prod

from dftcheck.certificate.circuit import FALSE, TRUE, Circuit, Literal
from dftcheck.certificate.claims import Rejected
from dftcheck.certificate.maintenance import logic_of, random_visits, sharing_of_random_visits, with_plan
from dftcheck.certificate.meaning import Behaviour, started
from dftcheck.model.distributions import Constant, Distribution, Exponential, Frequency, Onset, Weibull, may_recover
from dftcheck.model.elements import Event, GateFamily
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree

SIDES = "left", "right"
# From this value of 1 − p up, 12 digits of p fix it to 11 digits or more.
_LARGE_COMPLEMENT = 0.1
# A merged probability was rounded to a float and then compared to 12 digits, so its 1 − p may be this far out.
_MERGED_TOLERANCE = 2e-11
# The events and draws of the two trees that stand for each other. Mostly one of each; a side may have none.
Counterparts = tuple[Sequence[Event], Sequence[Event]]


@dataclass(frozen=True)
class Options:
    """How two trees are coupled: whether figures are compared, and which events may fail apart in the two."""

    logic_only: bool = False
    # A hint: the left events whose exposure may differ. The others are *tied*: each has one latch for both trees, and
    # it must be proved that its exposure never differs. So no choice here can make a false claim pass.
    loose: Collection[str] = ()
    # The left events that are free from the start.
    free: Collection[str] = ()


class Coupling:
    """One state machine that runs two trees side by side. `right` is None where there is only one tree.

    `assumed` says which steps are possible, `allowed` which of those lead on to a next state, and `trees` has each
    tree's signals.
    """

    def __init__(self, left: Tree, right: Tree | None, events: Sequence[Counterparts], options: Options) -> None:
        self.circuit = c = Circuit()
        self.options = options
        self.compares_complements = any(_depends_on_complements(tree) for tree in (left, right) if tree)
        # The left names of the events that fail, and are made good, in the same way in both trees.
        self._alike_names = self._find_alike(left, right, events) if right else set()
        self.own: tuple[dict[str, Literal], dict[str, Literal]] = {}, {}
        # Which timed event is tried in this step. It may turn out to be blocked.
        self.tries: tuple[dict[str, Literal], dict[str, Literal]] = {}, {}
        self.rules: list[Literal] = []
        chosen = [self._add(counterparts) for counterparts in events]
        self.trees = [
            Behaviour(c, t, own, side) for t, own, side in zip((left, right), self.own, SIDES, strict=True) if t
        ]
        broken = c.any(tree.broken for tree in self.trees)
        # After time 0, own failures come one at a time.
        self.assumed = c.all([*self.rules, -c.at_least(2, chosen), c.any([started(c), -c.any(chosen)]), -broken])
        cold = [
            c.all([c.sets[tree.own[name]], -tree.active[name]])
            for tree, tries in zip(self.trees, self.tries, strict=False)
            for name in tries
            if tree.tree.events[name].dorm == 0
        ]
        self.allowed = c.all([-c.after(broken), -c.any(cold)])
        # For each tied event, whether this step finds its exposure to differ.
        self.clashes: dict[str, Literal] = {}
        if right:
            self._compare_exposures(events, chosen)

    def _is_tied(self, ours: Sequence[Event], theirs: Sequence[Event]) -> bool:
        """Whether a left event and its right counterpart share one latch, so that they always fail together."""
        single = len(ours) == len(theirs) == 1 and self._alike(ours, theirs)
        return single and ours[0].name not in self.options.loose and ours[0].name not in self.options.free

    def _alike(self, ours: Sequence[Event], theirs: Sequence[Event]) -> bool:
        """Whether these counterparts have the same distribution and the same maintenance."""
        return bool(ours and theirs) and ours[0].name in self._alike_names

    def _find_alike(self, left: Tree, right: Tree, events: Sequence[Counterparts]) -> set[str]:
        """The first left name of each group of counterparts that have the same distribution and maintenance."""
        alike = [(ours, theirs) for ours, theirs in events if self._have_same_figures((left, ours), (right, theirs))]
        if self.options.logic_only or not (left.inspections or right.inspections):
            return {ours[0].name for ours, _ in alike}
        # Events that a random visit renews together in one tree must be renewed together in the other. One that cannot
        # reach both tops is left out of that, and so counts as unlike if it has such a visit.
        below = [reachable([tree.top], tree.causes.__getitem__) for tree in (left, right)]
        compared = [
            (ours[0], theirs[0]) for ours, theirs in alike if ours[0].name in below[0] and theirs[0].name in below[1]
        ]
        our_sharing = sharing_of_random_visits(left, [ours for ours, _ in compared])
        their_sharing = sharing_of_random_visits(right, [theirs for _, theirs in compared])
        entries = zip(compared, our_sharing, their_sharing, strict=True)
        shared_alike = {ours.name for (ours, _), here, there in entries if here == there}
        return shared_alike | {ours[0].name for ours, _ in alike if not random_visits(ours[0], left)}

    def _have_same_figures(self, *groups: tuple[Tree, Sequence[Event]]) -> bool:
        """Whether the left and the right events, each given with their tree, have one distribution and one plan."""
        ours, theirs = ([with_plan(event, tree) for event in group] for tree, group in groups)
        if not ours or not theirs:
            return False
        if len({logic_of(*entry) if self.options.logic_only else entry[1] for entry in (*ours, *theirs)}) > 1:
            return False
        for tree, group in groups:
            # Several maintained events are like one only if the same visits renew them all at once.
            visits = {tuple(random_visits(event, tree)) for event in group}
            is_repaired = any(event.repair or may_recover(event.distribution) for event in group)
            if len(group) > 1 and (len(visits) > 1 or is_repaired):
                return False
        return self._have_same_distribution([event for event, _ in ours], [event for event, _ in theirs])

    def _have_same_distribution(self, ours: Sequence[Event], theirs: Sequence[Event]) -> bool:
        """Whether the first failure among the left events has the same distribution as that among the right ones."""
        if len(ours) == len(theirs) == 1 and ours[0].distribution == theirs[0].distribution:
            return True
        if self._distribution_key(_as_one_event(ours)) != self._distribution_key(_as_one_event(theirs)):
            return False
        if self.options.logic_only or not self.compares_complements:
            return True
        our_chance, their_chance = _chance_that_all_work(ours), _chance_that_all_work(theirs)
        if len(ours) == len(theirs) == 1:
            return _rounded(our_chance) == _rounded(their_chance) or min(our_chance, their_chance) >= _LARGE_COMPLEMENT
        return isclose(our_chance, their_chance, rel_tol=_MERGED_TOLERANCE)

    def _add(self, counterparts: Counterparts) -> Literal:
        """Add latches for the own failures of one group of counterparts.

        Returns the input that chooses the group to fail in a step, or FALSE if none of its events can fail after time
        0.
        """
        c, (ours, theirs) = self.circuit, counterparts
        first = ("left", ours[0].name) if ours else ("right", theirs[0].name)
        timed = any(event.onset is Onset.TIMED for event in (*ours, *theirs))
        chosen = c.input("chosen", *first) if timed else FALSE
        tied = self._is_tied(ours, theirs)
        loose = bool(ours and theirs) and not tied
        if first[1] in self.options.free:
            free = TRUE
        elif loose:
            free = c.latch("free", *first, set_by=FALSE)
        else:
            free = FALSE
        fails: tuple[list[Literal], list[Literal]] = [], []
        for side, group in enumerate(counterparts):
            unpicked = chosen
            for event in group:
                name = first if tied else (SIDES[side], event.name)
                if event.onset is Onset.TIMED:
                    picked = TRUE if event is group[-1] else c.input("picked", *name)
                    self.tries[side][event.name], unpicked = c.all([unpicked, picked]), c.all([unpicked, -picked])
                    now = c.all([self.tries[side][event.name], c.input("moves", SIDES[side]) if loose else TRUE])
                elif event.onset is Onset.NEVER:
                    now = FALSE
                else:
                    certain = -free if event.onset is Onset.ALWAYS else FALSE
                    now = c.all([-started(c), c.any([certain, c.input("drawn", *name)])])
                # An event that never fails, or surely does in the first step, needs no latch of its own.
                without_latch = {FALSE: FALSE, -started(c): started(c)}
                self.own[side][event.name] = without_latch.get(now) or c.latch("failed", *name, set_by=now)
                fails[side].append(now)
        if loose and self._alike(ours, theirs):
            # Once the first of several has failed, nothing stands for the rest.
            already_failed = [self.own[side][event.name] for side, group in enumerate(counterparts) for event in group]
            self.rules.append(c.any([free, *already_failed, -c.differ(*map(c.any, fails))]))
        return chosen

    def _compare_exposures(self, events: Sequence[Counterparts], chosen: Sequence[Literal]) -> None:
        """Add the logic that notices when the events chosen in a step differ in exposure between the trees.

        For a tied event that is recorded in `clashes`, and the certificate must rule it out. Any other is set free.
        """
        c = self.circuit
        blocked = [
            c.after(tree.broken, {tree.own[name]: c.any([tree.own[name], tried]) for name, tried in tries.items()})
            for tree, tries in zip(self.trees, self.tries, strict=True)
        ]
        for (ours, theirs), is_chosen in zip(events, chosen, strict=True):
            if is_chosen != FALSE and self._alike(ours, theirs):
                name = ours[0].name
                left, right = map(self._exposures, (ours, theirs), self.trees, blocked)
                differs = c.any(c.differ(left.get(key, FALSE), right.get(key, FALSE)) for key in left | dict(right))
                if self._is_tied(ours, theirs):
                    self.clashes[name] = c.all([is_chosen, -self.own[0][name], differs])
                else:
                    c.latch("free", "left", name, set_by=c.all([is_chosen, differs]))

    def _exposures(self, group: Sequence[Event], tree: Behaviour, blocked: Literal) -> dict[Hashable, Literal]:
        """The exposures that a group of events can have, each with a literal that is true while the group has it."""
        c, whole = self.circuit, _as_one_event(group)
        active = [tree.active[event.name] for event in group if event.dorm != 1 and event.onset is Onset.TIMED]
        rate_factors = [(1.0, c.all(active)), (whole.dorm, c.all([-c.all(active), -c.any(active)]))]
        # Events that are neither all active nor all dormant are like nothing in the other tree.
        found: dict[Hashable, list[Literal]] = {tree.side: [c.all([c.any(active), -c.all(active)])]}
        # A blocked event goes on ageing, which shows later unless it has no memory.
        memoryless = self.options.logic_only or _rate(whole) is not None
        for factor, has_factor in rate_factors:
            level = "warm" if self.options.logic_only and 0 < _rounded(factor) < 1 else _rounded(factor)
            for is_blocked, so_blocked in (False, -blocked), (True, blocked):
                key = "cannot fail" if factor == 0 or (is_blocked and memoryless) else (level, is_blocked)
                found.setdefault(key, []).append(c.all([has_factor, so_blocked]))
        return {key: c.any(cases) for key, cases in found.items()}

    def _distribution_key(self, event: Event) -> Hashable:
        """A key that is equal for two events exactly if their distributions count as the same."""
        if self.options.logic_only or event.onset in (Onset.NEVER, Onset.ALWAYS):
            return event.onset
        if isinstance(event.distribution, Frequency):
            return frequency_key(event.distribution)
        distribution = _plainest(event.distribution)
        figures = astuple(distribution)
        # A GLM and a periodic test hold probabilities, of which 1 − p counts too.
        complements = [1 - Fraction(str(p)) for p in figures if may_recover(distribution) and 0.9 < p < 1]
        return distribution.title, *map(_rounded, figures), *(_rounded(float(rest)) for rest in complements)


def frequency_key(initiator: Frequency) -> Hashable:
    """A key that is equal for two initiators exactly if their frequencies count as the same."""
    return initiator.title, _rounded(initiator.frequency), initiator.unit


def _rounded(figure: float) -> float:
    """The figure to 12 significant digits."""
    return float(f"{figure:.12g}")


def _depends_on_complements(tree: Tree) -> bool:
    """Whether the top may need an event to work, as under a negation, so that 1 − p counts as much as p."""
    return bool(tree.restrictions or tree.maintained) or any(
        gate.kind.family is not GateFamily.THRESHOLD for gate in tree.gates.values()
    )


def _chance_that_all_work(group: Sequence[Event]) -> float:
    """∏(1 − p) over the `prob` events of the group, computed exactly from their decimals."""
    distributions = (event.distribution for event in group)
    return float(
        prod(
            1 - Fraction(str(distribution.probability))
            for distribution in distributions
            if isinstance(distribution, Constant)
        )
    )


def _plainest(distribution: Distribution) -> Distribution:
    """The distribution, with a Weibull of shape 1 and no shift written as the exponential that it is."""
    return (
        Exponential(1 / distribution.scale)
        if isinstance(distribution, Weibull) and (distribution.shape, distribution.shift) == (1, 0)
        else distribution
    )


def _rate(event: Event) -> float | None:
    """The event's constant failure rate, or None if it has none."""
    distribution = _plainest(event.distribution)
    return distribution.rate if isinstance(distribution, Exponential) and distribution.phases == 1 else None


def _as_one_event(group: Sequence[Event]) -> Event:
    """One event that stands for the first failure in the group, while its members are all active or all dormant.

    Raises `Rejected` unless the members all have constant rates, or all have a `prob`.
    """
    if len(group) == 1:
        return group[0]
    chances = [event.distribution.probability for event in group if isinstance(event.distribution, Constant)]
    if len(chances) == len(group):
        # This is 1 − ∏(1 − p), without losing the digits of small probabilities.
        terms = (p * prod(1 - q for q in chances[:k]) for k, p in enumerate(chances))
        return Event("", Constant(1.0 if 1 in chances else fsum(terms)))
    rates = [rate for event in group if (rate := _rate(event))]
    if len(rates) < len(group) or sum(rates) == inf:
        raise Rejected(
            f'"{group[0].name}" is matched together with others, but they have no common rate or probability'
        )
    total = fsum(rates)
    return Event("", Exponential(total), sum(rate / total * e.dorm for rate, e in zip(rates, group, strict=True)))
