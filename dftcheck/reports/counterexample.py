"""A counterexample in words and as a timeline, for every report that shows one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import PurePath

from dftcheck.formats.galileo.writer import distribution_text
from dftcheck.model.algebra import AnyModel, Model
from dftcheck.model.meaning import extension_texts
from dftcheck.model.tree import Tree
from dftcheck.proof.results import Aspect, Counterexample, Exposure, Maintenance, Outcome, Reason
from dftcheck.reports.replay import consequences, course, draws_remark, fate
from dftcheck.reports.text import clipped, counted, json_time, listed, printable, width
from dftcheck.runtime.shell import command_text
from dftcheck.semantics.replay import Run

_MOST_NAMES = 5
_MOST_STEPS = 40
_ASPECTS = {
    Aspect.DISTRIBUTION: "has one distribution in {} and another in {}",
    Aspect.DORM: "has one dorm in {} and another in {}",
    Aspect.MAINTENANCE: "is maintained in one way in {} and in another in {}",
    Aspect.UNCERTAINTY: "has one uncertainty in {} and another in {}",
    Aspect.EXTENSION: "has one value of an attribute in {} and another in {}",
    Aspect.SHARING: "shares a visit or a deviate with other events in {} than in {}",
}


def short_names(left: AnyModel, right: AnyModel) -> tuple[str, str]:
    """The file names, or the whole paths where the file names do not tell the models apart."""
    paths = left.source.path, right.source.path
    names = PurePath(paths[0]).name, PurePath(paths[1]).name
    return paths if names[0] == names[1] else names


def reason_in_words(reason: Reason, counterexample: Counterexample, names: Sequence[str]) -> str:
    """Say in one clause how two models differ, for the headline after "DIFFERENT". `names` are those of the models."""
    left, right = counterexample.left.exposure, counterexample.right.exposure
    if not (left and right):
        return f"{names[0]} and {names[1]} fail at different times"
    after = f"after {listed(counterexample.order, _MOST_NAMES)}, " if counterexample.order else ""
    if reason is Reason.PARAMETER:
        return f"{counterexample.event} {_ASPECTS[counterexample.aspect or Aspect.DISTRIBUTION].format(*names)}"
    if reason is Reason.ACTIVATION:
        state, in_left = "dormant", left.dorm is not None
    else:
        state, in_left = "blocked", left.blocked_by is not None
    model, other = (names[0], names[1]) if in_left else (names[1], names[0])
    return f"{after}{counterexample.event} is {state} in {model} but not in {other}"


def maintenance_in_words(plan: Maintenance) -> str:
    """Describe an event's repair and inspections with Galileo's keywords."""
    parts = [f"repair={plan.repair:g}"] if plan.repair else []
    parts += [f"interval={plan.interval}"] if plan.interval else []
    for visits in plan.inspections:
        first = f" offset={visits.offset:g}" if visits.offset else ""
        parts.append(f"insp{visits.period:g}{first}" if visits.period else f"{visits.phases}insp{visits.rate:g}")
    return " ".join(parts) or "not maintained"


def exposure_in_words(exposure: Exposure, reason: Reason, aspect: Aspect | None) -> str:
    """Describe the part of an event's exposure that the two models differ in, for one of them."""
    if aspect is Aspect.MAINTENANCE:
        return maintenance_in_words(exposure.maintenance)
    if aspect is Aspect.EXTENSION:
        return " ".join(extension_texts(exposure.extensions)) or "not set"
    if aspect is Aspect.SHARING:
        return f"shared with {listed(exposure.shared_with, _MOST_NAMES) or 'no other'}"
    if aspect is Aspect.UNCERTAINTY:
        steps = exposure.uncertainty.steps if exposure.uncertainty else ()
        deviates = [f"{s.operator}({', '.join(f'{steps[o].value:g}' for o in s.operands)})" for s in steps if s.name]
        return listed(deviates, _MOST_NAMES) or "no deviate"
    if reason is Reason.PARAMETER:
        return distribution_text(exposure.distribution) + ("" if exposure.dorm is None else f" dorm={exposure.dorm}")
    if exposure.blocked_by is not None:
        return f"blocked by {exposure.blocked_by}"
    if exposure.dorm is None:
        return "active, can fail"
    return f"dormant, at {exposure.dorm:g} times its rate" if exposure.dorm else "dormant, cannot fail"


def fitted_timeline(
    reason: Reason, counterexample: Counterexample, left: Model, right: Model, names: Sequence[str], most: int
) -> list[list[str]]:
    """The counterexample's timeline with its headings, fitted into `most` columns of text.

    If the whole is too wide, only the path of failures to the top is shown. If that is too wide as well, cells are
    shortened.
    """
    for only_path in False, True:
        rows = [["time", "event", *names], *timeline_rows(reason, counterexample, left, right, only_path=only_path)]
        widths = [max(width(printable(cell)) for cell in column) for column in zip(*rows, strict=True)]
        if sum(widths) + 2 * len(widths) <= most:
            return rows
    while sum(widths) + 2 * len(widths) > most:
        widths[widths.index(max(widths))] -= 1
    return [list(map(_shortened, row, widths)) for row in rows]


def _shortened(cell: str, most: int) -> str:
    """Fit a cell into `most` columns. A path of gates loses gates from its middle before any name is cut."""
    steps = [step for step in cell.split(" → ") if step != "…"]
    while len(steps) > 2 and width(printable(cell)) > most:
        del steps[len(steps) // 2]
        cell = " → ".join([*steps[: (len(steps) + 1) // 2], "…", *steps[(len(steps) + 1) // 2 :]])
    return clipped(cell, most)


def _path_to_top(tree: Tree, run: Run) -> set[str]:
    """The elements on one chain of failures from the top down to an event, following the latest causes."""
    rank = {
        name: (instant.time, depth)
        for instant in run.instants
        for depth, wave in enumerate((instant.own_failures, *instant.waves))
        for name in wave
    }
    path = [tree.top] if tree.top in rank else []
    while path and (causes := [c for c in tree.causes[path[-1]] if c in rank and rank[c] < rank[path[-1]]]):
        path.append(max(causes, key=lambda cause: (rank[cause][0], -rank[cause][1])))
    return set(path)


def _only_the_path(model: Model, outcome: Outcome) -> Outcome:
    """Return the outcome with its run cut down to the failures on one path to the top."""
    if outcome.run is None or not isinstance(model, Tree):
        return outcome
    path, instants = _path_to_top(model, outcome.run), []
    for instant in outcome.run.instants:
        waves = tuple((name,) for wave in instant.waves for name in wave if name in path)
        count = sum(map(len, instant.waves))
        if count and not waves:
            waves = ((f"fails {counted(count, 'gate')}",),)
        instants.append(replace(instant, waves=waves))
    return replace(outcome, run=replace(outcome.run, instants=tuple(instants)))


def timeline_rows(
    reason: Reason, counterexample: Counterexample, left: Model, right: Model, *, only_path: bool = False
) -> list[list[str]]:
    """Rows of time, event, what happens on the left, and what on the right. The last row is the difference."""
    outcomes = counterexample.left, counterexample.right
    if only_path:
        outcomes = _only_the_path(left, outcomes[0]), _only_the_path(right, outcomes[1])
    events: dict[int, list[str]] = {}
    for time, name in counterexample.timeline:
        events.setdefault(time, []).append(name)
    columns = [_column(outcome, events) for outcome in outcomes]
    times = sorted({*events, *columns[0], *columns[1]})
    steps = []
    for time in times:
        remarks = zip_longest(*(column.get(time, ()) for column in columns), fillvalue="")
        step = [["", "", *cells] for cells in remarks]
        if step:  # only the first row of a step shows its time and events
            step[0][:2] = str(time), listed(events.get(time, ()), _MOST_NAMES)
        steps.append(step)
    if len(steps) > _MOST_STEPS:
        steps[_MOST_STEPS // 2 : -_MOST_STEPS // 2] = [[["", f"… {len(steps) - _MOST_STEPS:,} more", "", ""]]]
    if counterexample.event is not None:
        last = [
            counterexample.event,
            *(exposure_in_words(o.exposure, reason, counterexample.aspect) for o in outcomes if o.exposure),
        ]
    else:
        last = [
            top_name(left, right),
            *(course(o.run) if o.run and o.run.top_changes[1:] else fate(o.top_time) for o in outcomes),
        ]
    return [*(row for step in steps for row in step), ["", *last]]


def _column(outcome: Outcome, times: Collection[int]) -> dict[int, list[str]]:
    """One model's column of the timeline: for each time, the remarks on what happens in it."""
    if outcome.run is None:
        return {time: ["fails"] for time in times}
    column = {time: ["no such event"] for time in times}
    column |= {instant.time: consequences(instant, _MOST_NAMES) for instant in outcome.run.instants}
    certain = [name for step in outcome.run.instants[:1] for name in step.own_failures if name not in outcome.run.names]
    remarks = [f"{listed(certain, _MOST_NAMES)} failed from the start"] if certain else []
    remarks += [draws_remark(sorted(outcome.run.final.draws))] if outcome.run.final.draws else []
    return column | ({0: remarks + column.get(0, [])} if remarks else {})


def top_name(left: Model, right: Model) -> str:
    """The name of the top if the trees agree on it, and otherwise "the top"."""
    tops = {model.top for model in (left, right) if isinstance(model, Tree)}
    return tops.pop() if len(tops) == 1 else "the top"


def why_it_matters(counterexample: Counterexample, names: Sequence[str]) -> list[str]:
    """Describe a run of each tree that shows how a difference in exposure can reach the top."""
    lines = []
    for name, outcome in zip(names, (counterexample.left, counterexample.right), strict=True):
        if outcome.sequel:
            ending = "fails" if outcome.sequel.failed_since < float("inf") else "survives"
            failures = listed(outcome.sequel.names, _MOST_STEPS)
            lines.append(f"{name} {ending} " + (f"after {failures}" if failures else "with no failure at all"))
    return lines


def set_options(parameters: Mapping[str, float]) -> list[str]:
    """The `--set` options that give these parameters on a command line."""
    return [word for name, value in parameters.items() for word in ("--set", f"{name}={value!r}")]


def replay_commands(
    counterexample: Counterexample, left: Model, right: Model, options: Sequence[str] = (), *, names_tops: bool = False
) -> list[str]:
    """The `dftcheck replay` command for each tree's side of the counterexample, unless it would be too long.

    With `names_tops`, each command has `--top` with the top of its own tree.
    """
    commands = []
    for model, outcome in (left, counterexample.left), (right, counterexample.right):
        run = outcome.sequel or outcome.run
        if run and len(run.names) <= _MOST_STEPS and (run.names or run.instants) and model.source.path != "<stdin>":
            words = [model.source.path, *run.names]
            separator = ["--"] if any(word.startswith("-") for word in words) else []
            top = ["--top", str(model.top)] if names_tops else []
            commands.append(command_text(["dftcheck", "replay", *options, *top, *separator, *words]))
    return commands


def counterexample_json(counterexample: Counterexample) -> dict[str, object]:
    """A counterexample as JSON. One about exposure also has the event, and a run of each tree that shows its effect."""
    outcomes = {"left": counterexample.left, "right": counterexample.right}
    document: dict[str, object] = {"order": counterexample.order, "times": dict(counterexample.times)}
    document |= {side: json_time(outcome.top_time) for side, outcome in outcomes.items()}
    if counterexample.steps:
        document["steps"] = {side: outcome.run.names for side, outcome in outcomes.items() if outcome.run}
    draws = {side: sorted(outcome.run.final.draws) if outcome.run else [] for side, outcome in outcomes.items()}
    if any(draws.values()):
        document["draws"] = draws
    if counterexample.event is not None:
        document["event"] = counterexample.event
        document["aspect"] = counterexample.aspect
        document["exposure"] = {side: _exposure_json(o.exposure) for side, o in outcomes.items() if o.exposure}
        document["sequel"] = {
            side: {"order": o.sequel.names, "top": json_time(o.sequel.failed_since)}
            for side, o in outcomes.items()
            if o.sequel
        }
    return document


def _exposure_json(exposure: Exposure) -> dict[str, object]:
    return {
        "distribution": distribution_text(exposure.distribution),
        "dorm": exposure.dorm,
        "blocked_by": exposure.blocked_by,
        **(
            {"maintenance": maintenance_in_words(exposure.maintenance)} if exposure.maintenance != Maintenance() else {}
        ),
    }
