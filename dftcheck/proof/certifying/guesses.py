"""Runs which show that events matter, from the prover's timings. That is much quicker than a search for each."""

from collections.abc import Mapping, Sequence

from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.model.terms import NEVER
from dftcheck.model.tree import Tree
from dftcheck.proof.certifying.induction import Run
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.search import Search
from dftcheck.proof.trees.matching import lone_side
from dftcheck.semantics.failure_times import failure_times


def guessed_runs(trees: Sequence[Tree], circuit: Circuit, starts: Sequence[Literal]) -> dict[Literal, Run]:
    """For a start that frees an event of the new tree: a timing that fails the top at another time without it."""
    wanted = {str(tuple(circuit.nodes[start])[-1]): start for start in starts if start != TRUE}
    if not wanted or trees[-1].negates:
        return {}
    tree, space = trees[-1], Space()
    events = lone_side(tree, {name: name for name in tree.events}).events
    own = {event.name: space.own_failure(label, event.onset) for label, event in events.items()}
    times, search = failure_times(space.terms, tree, own), Search(space)
    runs: dict[Literal, Run] = {}
    for name, start in wanted.items():
        if start not in runs and own[name] > NEVER:
            without = space.terms.substituted([times.top], {own[name]: NEVER})[0]
            timing = search.answer(Query(times.top, without, times.forbidden)) or {}
            ranks = {event: timing[term] for event, term in own.items() if term in timing}
            # Nothing can be dropped from the timing, so it is likely to serve for its other events too.
            for event in ranks.keys() & wanted.keys():
                runs.setdefault(wanted[event], _run(circuit, ranks, event))
    return runs


def _run(c: Circuit, ranks: Mapping[str, int], left_only: str) -> Run:
    def inputs(*names: tuple[str, ...]) -> list[Literal]:
        return [c.numbers[leaf] for name in names if (leaf := ("input", *name)) in c.numbers]

    def sides(event: str) -> list[str]:
        return ["left"] if event == left_only else ["left", "right"]

    order = sorted(ranks, key=ranks.__getitem__)
    at_start = inputs(*(("drawn", side, event) for event in order if not ranks[event] for side in sides(event)))
    later = (inputs(("chosen", "left", e), *(("moves", side) for side in sides(e))) for e in order if ranks[e])
    return [at_start, *later]
