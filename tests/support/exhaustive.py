"""Equivalence by exhaustive stepping, with no solver and no terms."""

from itertools import permutations, product

from dftcheck.model.distributions import Onset
from dftcheck.semantics.stepper import Stepper


def exhaustive_verdict(left, right):
    """ "equivalent", "timing" or "exposure", under the best pairing of the two trees' PDEPs."""
    verdicts = set()
    for pairs in _pairings(_pdeps(left), _pdeps(right)):
        if _tops_can_part(left, right, pairs, coupled=False):
            verdicts.add("timing")
        else:
            verdicts.add("exposure" if _tops_can_part(left, right, pairs, coupled=True) else "equivalent")
    return min(verdicts)


def _pdeps(tree):
    return {dependency.name: dependency.probability for dependency in tree.dependencies if dependency.has_draw}


def _pairings(ours, theirs):
    padded = [*theirs, *[None] * len(ours)]
    for chosen in set(permutations(padded, len(ours))):
        yield {name: other for name, other in zip(ours, chosen, strict=True) if other}


def _at_start(onset):
    return {Onset.ALWAYS: [True], Onset.AT_START: [False, True]}.get(onset, [False])


def _starts(left, right, pairs, coupled):
    """Pairs of states at time 0. What is alike in both trees has the same outcome in both."""
    choices = []
    for name in left.events.keys() | right.events.keys():
        ours, theirs = left.events.get(name), right.events.get(name)
        both = list(product(*(_at_start(event and event.onset) for event in (ours, theirs))))
        tied = ours and theirs and (not coupled or ours.distribution == theirs.distribution)
        choices.append([(name, a, name, b) for a, b in both if not tied or a == b])
    ours, theirs = _pdeps(left), _pdeps(right)
    for name in ours:
        other = pairs.get(name)
        tied = other and (not coupled or ours[name] == theirs[other])
        choices.append([(name, a, other, b) for a, b in product([False, True], repeat=2) if not tied or a == b])
    choices += [[(None, False, name, b) for b in (False, True)] for name in theirs if name not in pairs.values()]
    for outcome in product(*choices):
        yield {name for name, a, _, _ in outcome if a}, {name for _, _, name, b in outcome if b}


def _exposure(stepper, state, name):
    event = stepper.tree.events[name]
    if event.onset is not Onset.TIMED or stepper.pace(state, name) == 0:
        return None
    blocked = bool(stepper.blockers(state, name))
    return (
        None if blocked and event.distribution.phases == 1 else (event.distribution, stepper.pace(state, name), blocked)
    )


def _tops_can_part(left, right, pairs, *, coupled):
    steppers = Stepper(left), Stepper(right)
    shared = left.events.keys() & right.events.keys()
    names = sorted(left.events.keys() | right.events.keys())
    # For each tree its state and the events that are done, then the events that are free in each.
    pending = []
    for outcomes in _starts(left, right, pairs, coupled):
        states = [
            (stepper.start(failed & stepper.tree.events.keys(), failed & _pdeps(stepper.tree).keys()), frozenset())
            for stepper, failed in zip(steppers, outcomes, strict=True)
        ]
        pending.append((*states, frozenset(names) - shared))
    seen = set(pending)
    while pending:
        *runs, free = pending.pop()
        tops = [stepper.tree.top in state.failed for stepper, (state, _) in zip(steppers, runs, strict=True)]
        if tops[0] != tops[1]:
            return True
        if tops[0]:
            continue
        if coupled:
            open_events = shared - free - runs[0][1]
            free |= {
                n for n in open_events if len({_exposure(s, r[0], n) for s, r in zip(steppers, runs, strict=True)}) > 1
            }
        for name in names:
            moved = [_moved(stepper, run, name) for stepper, run in zip(steppers, runs, strict=True)]
            options = [moved, (moved[0], runs[1]), (runs[0], moved[1])] if name in free else [moved]
            for joint in {(*option, free) for option in options if all(option)} - seen:
                seen.add(joint)
                pending.append(joint)
    return False


def _moved(stepper, run, name):
    state, done = run
    after = name in stepper.tree.events and name not in done and stepper.step(state, name)
    return (after, done | {name}) if after else None
