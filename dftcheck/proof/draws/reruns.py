"""Whether the two runs of a counterexample go as they do for most outcomes of the draws.

If the chances of that add up to more than 1, every coupling of the draws sometimes gives both runs together.
"""

from collections.abc import Collection, Hashable, Sequence
from fractions import Fraction

from dftcheck.proof.draws.chances import outcomes_of
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.semantics.replay import Run
from dftcheck.semantics.stepper import State, Stepper

_MOST_DRAWS = 6


def failures_of(side: Side, run: Run) -> dict[Label, int]:
    """The time of each own failure in the run, by the event's label."""
    return {side.labels[name]: instant.time for instant in run.instants for name in instant.own_failures}


def recur_together(runs: Sequence[tuple[Side, Run]], *, uniform: bool) -> bool:
    """Whether the two runs are each so likely that every coupling of the draws sometimes gives both at once."""
    ours, theirs = (failures_of(*entry) for entry in runs)
    failing_apart = {label for label, _ in ours.items() ^ theirs.items()}
    return sum(_chance_to_recur(side, run, failing_apart, uniform) for side, run in runs) > 1


def _chance_to_recur(side: Side, run: Run, failing_apart: Collection[Label], uniform: bool) -> Fraction:
    """A lower bound on the probability, over the draws, that the run's own failures have the same effects again.

    `failing_apart` are the events that fail at different times in the two runs. Outcomes that trigger a further PDEP
    are not counted.
    """
    tree, stepper = side.tree, Stepper(side.tree)
    triggered = [name for name, pdep in tree.draws.items() if pdep.trigger in run.final.failed]
    other_triggers = {pdep.trigger for name, pdep in tree.draws.items() if name not in triggered}
    watched = [name for name in tree.events if side.labels[name] in failing_apart]
    failed_at_start = [name for instant in run.instants if not instant.time for name in instant.own_failures]
    failed_later = [name for instant in run.instants if instant.time for name in instant.own_failures]

    def exposures_in(state: State) -> list[tuple[bool, bool]]:
        """For each watched event, whether it is dormant and whether it is blocked."""
        return [(name in state.dormant, bool(stepper.blockers(state, name))) for name in watched]

    def history(draws: Collection[str]) -> list[Hashable] | None:
        """After each instant, the state of the top and the exposure of the watched events, if these draws succeed.

        Returns None if a failure of the run is then impossible, or a further PDEP is triggered.
        """
        states = [stepper.start(failed_at_start, draws)]
        for name in failed_later:
            if (after := stepper.step(states[-1], name)) is None:
                return None
            states.append(after)
        if not other_triggers.isdisjoint(states[-1].failed):
            return None
        return [(tree.top in state.failed, exposures_in(state)) for state in states]

    if len(triggered) > _MOST_DRAWS:
        return Fraction(0)
    original_history = history(run.final.draws)
    return sum(
        (
            chance
            for successes, chance in outcomes_of(side, triggered, uniform=uniform)
            if history(successes) == original_history
        ),
        Fraction(0),
    )
