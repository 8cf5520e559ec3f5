"""A counterexample in words and as a timeline, for every report that shows one."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import PurePath

from dftcheck.formats.galileo.writer import distribution_text
from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree
from dftcheck.proof.results import Counterexample, Exposure, Outcome, Reason
from dftcheck.reports.replay import consequences, draws_remark, fate
from dftcheck.reports.text import json_time, listed

_MOST_NAMES = 5
_MOST_STEPS = 40


def short_names(left: Model, right: Model) -> tuple[str, str]:
    """The file names, or the whole paths where the file names do not tell the models apart."""
    paths = left.source.path, right.source.path
    names = PurePath(paths[0]).name, PurePath(paths[1]).name
    return paths if names[0] == names[1] else names


def reason_in_words(reason: Reason, counterexample: Counterexample, names: Sequence[str]) -> str:
    """What follows "DIFFERENT"."""
    left, right = counterexample.left.exposure, counterexample.right.exposure
    if not (left and right):
        return f"{names[0]} and {names[1]} fail at different times"
    after = f"after {listed(counterexample.order, _MOST_NAMES)}, " if counterexample.order else ""
    if reason is Reason.PARAMETER:
        figure = "distribution" if None in (left.dorm, right.dorm) or left.dorm == right.dorm else "dorm"
        return f"{counterexample.event} has one {figure} in {names[0]} and another in {names[1]}"
    if reason is Reason.ACTIVATION:
        state, in_left = "dormant", left.dorm is not None
    else:
        state, in_left = "blocked", left.blocked_by is not None
    return f"{after}{counterexample.event} is {state} in {names[not in_left]} but not in {names[in_left]}"


def exposure_in_words(exposure: Exposure, reason: Reason) -> str:
    if reason is Reason.PARAMETER:
        return distribution_text(exposure.distribution) + ("" if exposure.dorm is None else f" dorm={exposure.dorm}")
    if exposure.blocked_by is not None:
        return f"blocked by {exposure.blocked_by}"
    if exposure.dorm is None:
        return "active, can fail"
    return f"dormant, at {exposure.dorm:g} times its rate" if exposure.dorm else "dormant, cannot fail"


def timeline_rows(reason: Reason, counterexample: Counterexample, left: Model, right: Model) -> list[list[str]]:
    """Rows of time, event, what happens on the left, and what on the right. The last row is the difference."""
    outcomes = counterexample.left, counterexample.right
    events: dict[int, list[str]] = {}
    for name, time in counterexample.times.items():
        events.setdefault(time, []).append(name)
    columns = [_column(outcome, counterexample.times) for outcome in outcomes]
    times = sorted({*events, *columns[0], *columns[1]})
    steps = [
        [
            [*((str(time), listed(events.get(time, ()), _MOST_NAMES)) if not index else ("", "")), *cells]
            for index, cells in enumerate(zip_longest(*(column.get(time, ()) for column in columns), fillvalue=""))
        ]
        for time in times
    ]
    if len(steps) > _MOST_STEPS:
        steps[_MOST_STEPS // 2 : -_MOST_STEPS // 2] = [[["", f"… {len(steps) - _MOST_STEPS:,} more", "", ""]]]
    if counterexample.event is not None:
        last = [counterexample.event, *(exposure_in_words(o.exposure, reason) for o in outcomes if o.exposure)]
    else:
        last = [top_name(left, right), *(fate(outcome.top_time) for outcome in outcomes)]
    return [*(row for step in steps for row in step), ["", *last]]


def _column(outcome: Outcome, times: Mapping[str, int]) -> dict[int, list[str]]:
    if outcome.run is None:
        return {time: ["fails"] for time in times.values()}
    column = {time: ["no such event"] for time in times.values()}
    column |= {instant.time: consequences(instant, _MOST_NAMES) for instant in outcome.run.instants}
    certain = [name for step in outcome.run.instants[:1] for name in step.own_failures if name not in outcome.run.names]
    remarks = [f"{listed(certain, _MOST_NAMES)} failed from the start"] if certain else []
    remarks += [draws_remark(sorted(outcome.run.final.draws))] if outcome.run.final.draws else []
    return column | ({0: remarks + column.get(0, [])} if remarks else {})


def top_name(left: Model, right: Model) -> str:
    tops = {model.top for model in (left, right) if isinstance(model, Tree)}
    return tops.pop() if len(tops) == 1 else "the top"


def why_it_matters(counterexample: Counterexample, names: Sequence[str]) -> list[str]:
    """For a difference in exposure: a run of each tree that the difference lets end differently."""
    lines = []
    for name, outcome in zip(names, (counterexample.left, counterexample.right), strict=True):
        if outcome.sequel:
            ending = "fails" if outcome.sequel.top_time < float("inf") else "survives"
            course = listed(outcome.sequel.names, _MOST_STEPS)
            lines.append(f"{name} {ending} " + (f"after {course}" if course else "with no failure at all"))
    return lines


def set_options(parameters: Mapping[str, float]) -> list[str]:
    return [word for name, value in parameters.items() for word in ("--set", f"{name}={value!r}")]


def replay_commands(
    counterexample: Counterexample, left: Model, right: Model, options: Sequence[str] = ()
) -> list[str]:
    """The commands that show each tree's side, where they are short enough to be of use."""
    commands = []
    for model, outcome in (left, counterexample.left), (right, counterexample.right):
        run = outcome.sequel or outcome.run
        if run and len(run.names) <= _MOST_STEPS and (run.names or run.instants) and model.source.path != "<stdin>":
            words = [model.source.path, *run.names]
            separator = ["--"] if any(word.startswith("-") for word in words) else []
            commands.append(shlex.join(["dftcheck", "replay", *options, *separator, *words]))
    return commands


def counterexample_json(counterexample: Counterexample) -> dict[str, object]:
    outcomes = {"left": counterexample.left, "right": counterexample.right}
    document: dict[str, object] = {"order": counterexample.order, "times": dict(counterexample.times)}
    document |= {side: json_time(outcome.top_time) for side, outcome in outcomes.items()}
    draws = {side: sorted(outcome.run.final.draws) if outcome.run else [] for side, outcome in outcomes.items()}
    if any(draws.values()):
        document["draws"] = draws
    if counterexample.event is not None:
        document["event"] = counterexample.event
        document["exposure"] = {side: _exposure_json(o.exposure) for side, o in outcomes.items() if o.exposure}
        document["sequel"] = {
            side: {"order": o.sequel.names, "top": json_time(o.sequel.top_time)}
            for side, o in outcomes.items()
            if o.sequel
        }
    return document


def _exposure_json(exposure: Exposure) -> dict[str, object]:
    return {
        "distribution": distribution_text(exposure.distribution),
        "dorm": exposure.dorm,
        "blocked_by": exposure.blocked_by,
    }
