"""From the places where a race is possible to warnings, each with the timing that shows it."""

from collections.abc import Iterator, Sequence

from dftcheck.checks.storm.race_search import Move, RaceSearch, Run, Timing
from dftcheck.checks.storm.races import Cause, Race
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import Diagnostic, OutOfEffort
from dftcheck.structure.clusters import decompose


def race_warnings(tree: Tree, races: Sequence[Race], effort: int) -> Iterator[Diagnostic]:
    """Search each cluster for a timing in which its races change the top, and yield the warnings.

    There is at most one for each cluster, and one more for all races that the effort did not suffice to decide.
    """
    search = RaceSearch(tree)
    clusters = [cluster.graph.tree_names for cluster in decompose(search.graph.relevant(), absorb=False).clusters]
    clusters_of: dict[str, list[int]] = {}
    for index, names in enumerate(clusters):
        for name in names:
            clusters_of.setdefault(name, []).append(index)
    grouped: dict[int, list[Race]] = {}
    for race in races:
        for index in clusters_of.get(race.element.name, ()):
            grouped.setdefault(index, []).append(race)
    undecided: dict[Race, Run | None] = {}
    reported = set()
    for index, group in grouped.items():
        # No one part may use up all that is left.
        search.budget = Budget(allowance := effort // min(len(grouped), 2))
        real = _not_ruled_out(search, group)
        try:
            run = search.top_difference(list(real), clusters[index]) if real else None
        except OutOfEffort:
            undecided |= real
            run = None
        effort -= int(allowance - search.budget.left)
        if run and (race := search.culprit(run, list(real))) not in reported:
            reported.add(race)
            yield _difference(tree, race, run)
    if undecided:
        yield _possible_difference(undecided)


def _not_ruled_out(search: RaceSearch, races: Sequence[Race]) -> dict[Race, Run | None]:
    """Return the races that can happen, each with a run that shows it, or with None if that is undecided.

    It uses at most half of the budget.
    """
    real: dict[Race, Run | None] = {}
    search.budget.charge(kept_back := search.budget.left // 2)
    for race in races:
        try:
            if run := search.local_difference(race):
                real[race] = run
        except OutOfEffort:
            real[race] = None
    search.budget.charge(-kept_back)
    return real


def _difference(tree: Tree, race: Race, run: Run) -> Diagnostic:
    """The warning for a run in which the top differs between dftcheck and Storm."""
    if tree.top in run.here.failed:
        outcome = f'"{tree.top}" has failed here, but need not have in Storm'
    else:
        outcome = f'"{tree.top}" still works here, but can have failed in Storm'
    message = f"Storm answers differently {_where(race, run)}: {_timing(run.timing)}"
    return Diagnostic(f"{message}, {outcome}", race.element.place, _cause(race, run).value, "storm-order")


def _possible_difference(undecided: dict[Race, Run | None]) -> Diagnostic:
    """One warning for all undecided races. It names one that has a run, if any has."""
    race, run = min(undecided.items(), key=lambda entry: entry[1] is None)
    others = f" and {len(undecided) - 1:,} more" if len(undecided) > 1 else ""
    message = f"Storm may answer differently {_where(race, run)}{others}"
    if run:
        message += f": {_timing(run.timing)}, the two differ there; the search for an effect on the top gave up"
    else:
        message += "; the search for a timing gave up"
    return Diagnostic(message, race.element.place, _cause(race, run).value, "storm-order-undecided")


def _where(race: Race, run: Run | None) -> str:
    what = "a failed spare" if _cause(race, run) is Cause.PASSED_SPARE else "a tie"
    return f'because of {what} at "{race.element.name}"'


def _cause(race: Race, run: Run | None) -> Cause:
    """The cause of a race. The structure can allow several, and the run tells them apart."""
    if run is None or race.cause is not Cause.DEPENDENCY:
        return race.cause
    if race.sleepers and not run.timing.order:
        return Cause.PASSED_SPARE
    return Cause.CONSTANTS if len(run.timing.constants) > 1 else race.cause


def _timing(timing: Timing) -> str:
    """Describe a timing, as in: after the failure of "A", then "B"."""
    steps = [_move(move) for move in timing.moves]
    if timing.constants:
        steps.insert(0, f"{_listed(timing.constants)} at time 0")
    drawn = f" with {_listed(timing.draws)} taking effect" if timing.draws else ""
    return (f"after the failure of {', then '.join(steps)}" if steps else "at time 0") + drawn


def _move(move: Move) -> str:
    if move.here and move.in_storm:
        return f'"{move.event}"'
    return f'"{move.event}" (blocked or slower {"in Storm" if move.here else "here"})'


def _listed(names: Sequence[str]) -> str:
    return " and ".join(f'"{name}"' for name in names)
