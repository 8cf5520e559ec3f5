"""Which events have an effect on the top, and whether the top can fail at all."""

import random
from collections.abc import Collection, Hashable, Iterable, Set
from dataclasses import replace

from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Event
from dftcheck.model.graphs import reachable
from dftcheck.model.maintenance import repaired_parts
from dftcheck.model.refusals import refusals
from dftcheck.model.terms import ALWAYS, NEVER, Op, Term, Terms
from dftcheck.model.tree import Tree
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.repair.blocks import Division
from dftcheck.proof.repair.difference import BlockSearch, any_tree_difference, as_constants, has_repaired_part
from dftcheck.proof.search import Search
from dftcheck.proof.simulation.probing import plainly_effective
from dftcheck.proof.trees.difference import pair_difference
from dftcheck.proof.trees.matching import Side, lone_side
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.budget import Budget, check_time
from dftcheck.semantics.failure_times import FailureTimes, failure_times
from dftcheck.semantics.stepper import Stepper

_ORDERED = (Op.BEFORE, Op.NOT_AFTER)
_FEWEST_RANDOM_RUNS, _MOST_RANDOM_STEPS = 4, 5_000


def can_fail(tree: Tree) -> bool:
    """Whether some timing that the tree allows fails its top."""
    if repaired_parts(tree):
        never = Tree(tree.top, {tree.top: Event(tree.top, Constant(0))}, {}, source=tree.source)
        sides = _by_own_names(tree), Side(never, {tree.top: ("never",)})
        return any_tree_difference(*sides, Tolerance(), any_reason=True) is not None
    space, times = _compiled(tree)
    return Search(space).answer(Query(times.top, NEVER, times.forbidden)) is not None


def idle_events(tree: Tree, among: Collection[str] | None = None) -> set[str]:
    """The events whose own failure has no effect: the tree is equivalent to one in which that never happens.

    That is trivially so where it never does happen. `among` may also name PDEPs, for their draws.
    Raises `NoAnswer` at the time limit.
    """
    names = sorted(tree.events if among is None else among)
    if repaired_parts(tree):
        return _idle_under_repair(tree, names)
    space, times = _compiled(tree)
    idle = {name for name in names if times.own[name] == NEVER}
    idle.update(name for name in names if times.own[name] == ALWAYS and _can_do_without(tree, [name]))
    name_of = {times.own[name]: name for name in names if times.own[name] not in (ALWAYS, NEVER)}
    not_in_timing = _without_direct_effect(space, times, name_of) if name_of else []
    if not not_in_timing:
        return idle

    # These never change the top's time. They may still wake or block an event that does.
    deciding_exposure = _terms_deciding_exposure(space.terms, tree, times)
    idle.update(name_of[term] for term in not_in_timing if term not in deciding_exposure)
    effective = name_of.keys() - not_in_timing
    blocking = _blockers(space.terms, tree, times, deciding_exposure.intersection(not_in_timing), effective)
    doubtful = [name_of[term] for term in not_in_timing if term in deciding_exposure and term not in blocking]
    # One proof may settle them all. Otherwise each needs its own.
    if len(doubtful) > 1 and _can_do_without(tree, doubtful):
        return idle.union(doubtful)
    return idle.union(name for name in doubtful if _can_do_without(tree, [name]))


def _idle_under_repair(tree: Tree, names: Collection[str]) -> set[str]:
    """`idle_events` for a tree with repaired parts, where an event may show its effect only after a repair.

    An event has an effect if it has one while those parts are as new, or in a random run. Any other needs a proof.
    """
    side = _by_own_names(tree)
    search = BlockSearch(Division(side, side, Tolerance(), absorb=False))
    as_new = [as_constants(runs, runs.reading_as_new()) for runs in search.runs]
    rest = search.division.without_blocks(as_new)[0].tree
    outside = [name for name in names if name in rest.events and rest.events[name].onset is not Onset.ALWAYS]
    effective = set(outside) - idle_events(rest, outside)
    effective |= _decisive_in_random_runs(tree, [name for name in names if name in tree.events.keys() - effective])
    return {name for name in names if name not in effective and _can_do_without(tree, [name])}


def _decisive_in_random_runs(tree: Tree, names: Collection[str]) -> set[str]:
    """The named events whose own failure fails the top somewhere in a few random runs."""
    stepper, generator, undecided = Stepper(tree), random.Random(0), set(names)
    events, steps = tree.with_onset(Onset.TIMED), Budget(_MOST_RANDOM_STEPS)
    for _ in range(len(names) + _FEWEST_RANDOM_RUNS):
        state = stepper.start()
        for next_to_fail in generator.sample(events, len(events)):
            if not undecided or steps.left < 0 or tree.top in state.failed:
                break
            check_time()
            steps.charge(len(undecided))
            successors = {name: stepper.step(state, name) for name in undecided}
            undecided -= {name for name, after in successors.items() if after and tree.top in after.failed}
            state = stepper.step(state, next_to_fail) or state
    return set(names) - undecided


def _by_own_names(tree: Tree) -> Side:
    """The tree as one side of a comparison, in which each event's label is its name."""
    return lone_side(tree, {name: name for name in tree.events})


def _compiled(tree: Tree) -> tuple[Space, FailureTimes]:
    """A new space with the tree's failure times in it. The top of a tree that recovers is its state."""
    space = Space()
    events = _by_own_names(tree).events
    own = {event.name: space.own_failure(label, event.onset) for label, event in events.items()}
    times = failure_times(space.terms, tree, own, space.present_for(negation=tree.negates))
    return space, replace(times, top=space.comparable(times.top)[0])


def _without_direct_effect(space: Space, times: FailureTimes, variables: Iterable[Term]) -> list[Term]:
    """The variables whose failure can be left out of every timing without changing the time of the top."""
    group_of = _symmetry_groups(space, times)
    search = Search(space)
    seen = {group_of[term] for term in plainly_effective(space, times)}
    unseen = [term for term in variables if group_of[term] not in seen]
    while unseen:
        without = space.terms.substituted([times.top], dict.fromkeys(unseen, NEVER))[0]
        if (timing := search.answer(Query(times.top, without, times.forbidden))) is None:
            break
        # No failure can be dropped from the timing, so each of them has an effect.
        seen.update(group_of[term] for term in timing)
        unseen = [term for term in unseen if group_of[term] not in seen]
    return sorted(unseen)


def _symmetry_groups(space: Space, times: FailureTimes) -> dict[Term, int]:
    """Group the variables by symmetry, and return each one's group number. If one of a group has an effect, all do.

    A static subtree that shares nothing acts as one event, and events that are inputs of the same terms can swap.
    """
    terms, roots = space.terms, [times.top, *times.forbidden]
    cone = terms.cone([*roots, *times.own.values()])
    # For each term, where it is used: as a root, or as an operand, with its position if that has meaning.
    uses: dict[Term, list[Hashable]] = {term: [] for term in cone}
    for root in roots:
        uses[root].append(root)
    for term in cone:
        for position, operand in enumerate(terms[term].operands):
            uses[operand].append((term, position if terms[term].op in _ORDERED else None))

    like_one_event = {term for term, onset in space.onsets.items() if onset is Onset.TIMED}
    for term in cone:
        operands = terms[term].operands
        is_static_gate = operands and terms[term].op not in _ORDERED
        if is_static_gate and all(operand in like_one_event and len(uses[operand]) == 1 for operand in operands):
            like_one_event.add(term)

    # From the top down, terms with the same uses get one number, and one that acts as an event hands its number on.
    numbers: dict[Hashable, int] = {}
    group_of: dict[Term, int] = {}
    for term in reversed(cone):
        key = term in like_one_event, *uses[term]
        group_of.setdefault(term, numbers.setdefault(key, len(numbers)))
        if term in like_one_event:
            group_of.update(dict.fromkeys(terms[term].operands, group_of[term]))
    return group_of


def _terms_deciding_exposure(terms: Terms, tree: Tree, times: FailureTimes) -> set[Term]:
    """The terms that decide when an event below the top is dormant or blocked, directly or through other events."""
    exposure = {times.own[name]: [time] for name, time in times.activation.items() if tree.events[name].dorm != 1}
    for variable, violations in terms.mentions(times.violations).items():
        exposure.setdefault(variable, []).extend(violations)
    below_top = terms.variables([times.top])
    roots = (term for variable in below_top for term in exposure.get(variable, ()))
    return reachable(roots, lambda term: (*terms[term].operands, *exposure.get(term, ())))


def _blockers(terms: Terms, tree: Tree, times: FailureTimes, variables: Set[Term], effective: Set[Term]) -> set[Term]:
    """The `variables` whose failure, as the very first, blocks an `effective` one. This saves a proof for each."""
    stepper = Stepper(tree)
    start = stepper.start()
    names = {term: name for name, term in times.own.items() if name in tree.events}
    violations = terms.mentions(times.violations)

    def blocks(term: Term) -> bool:
        after = stepper.step(start, names[term])
        rivals = [names[other] for other in terms.variables(violations[term]) if other in effective and other in names]
        return after is not None and any(stepper.step(start, name) and not stepper.step(after, name) for name in rivals)

    return set(filter(blocks, violations.keys() & variables & names.keys()))


def _can_do_without(tree: Tree, names: Collection[str]) -> bool:
    """Whether the tree is equivalent to one in which the named events never fail and the named draws never succeed."""
    silenced = {name: Event(name, Constant(0), tree.events[name].dorm) for name in names if name in tree.events}
    dependencies = tuple(replace(d, probability=0) if d.name in names else d for d in tree.dependencies)
    without = replace(tree, events={**tree.events, **silenced}, dependencies=dependencies)
    if refusals(without):
        return False
    sides = _by_own_names(tree), _by_own_names(without)
    if has_repaired_part(*sides):
        return any_tree_difference(*sides, Tolerance(), any_reason=True) is None
    return pair_difference(Pair(*sides, Tolerance())) is None
