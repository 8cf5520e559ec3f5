"""Two aligned trees as a list of changes, any of which can be made without the others."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from dftcheck.diff.alignment import Alignment
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Dependency, Event, Gate, Inspection, Restriction
from dftcheck.model.graphs import postorder
from dftcheck.model.meaning import Topic, fields_by_topic
from dftcheck.model.tree import FaultModel
from dftcheck.proof.trees.tolerance import Tolerance


@dataclass(frozen=True)
class Top:
    """The statement that the top of this name is a certain gate or event, which is its only input."""

    name: str
    inputs: tuple[str]


Rule = Dependency | Restriction | Inspection
Statement = Event | Gate | Rule


@dataclass(frozen=True, eq=False)
class Change:
    """One statement, before and after. A changed gate brings the gates and events that only the new tree has."""

    old: Statement | Top | None
    new: Statement | Top | None
    # For an event, the topic of the fields that change. Each topic is a change of its own.
    topic: Topic | None = None
    # Whether the signatures suggest that it does nothing.
    seems_harmless: bool = False

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields of an event that this change is about. There are none for other statements."""
        return fields_by_topic(self.new)[self.topic] if self.topic else ()


def changes_of(alignment: Alignment) -> list[Change]:
    old, new = alignment.old, alignment.new
    changes = [
        Change(Top(top, (pair.old,)), Top(top, (pair.new,)), seems_harmless=alignment.have_equal_signatures(pair))
        for top, pair in alignment.tops.items()
        if pair.old != alignment.common(pair.new)
    ]
    changes += [
        Change(old.gates[pair.old], new.gates[pair.new], seems_harmless=alignment.agrees(pair))
        for pair in alignment.gate_pairs()
        if not alignment.is_unedited(pair)
    ]
    for name, event in new.events.items():
        if name in alignment.old_name:
            changes += _event_changes(old.events[alignment.old_name[name]], event)
    changes += _rule_changes(alignment)
    changes += (
        Change(loose, None, seems_harmless=_is_inert(old, loose))
        for loose in _loose(old)
        if loose.name not in alignment.new_name
    )
    return changes + [
        Change(None, loose, seems_harmless=_is_inert(new, loose))
        for loose in _loose(new)
        if loose.name not in alignment.old_name
    ]


def _is_inert(tree: FaultModel, loose: Event | Gate) -> bool:
    """What nothing lists can still claim a spare."""
    return not tree.spare_gates or tree.rivals.keys().isdisjoint(tree.below([loose.name]))


def rules_of(tree: FaultModel) -> list[Rule]:
    return [*tree.dependencies, *tree.restrictions, *tree.inspections]


def _loose(tree: FaultModel) -> list[Event | Gate]:
    """What nothing lists."""
    listed = {*tree.tops.values(), *(name for rule in rules_of(tree) for name in rule.inputs)}
    elements: list[Event | Gate] = [*tree.gates.values(), *tree.events.values()]
    return [element for element in elements if not tree.parents[element.name] and element.name not in listed]


def _event_changes(old: Event, new: Event) -> Iterator[Change]:
    """One change for each topic in which two versions of an event differ."""
    for topic, names in fields_by_topic(new).items():
        if topic is not Topic.NAME and any(_compared_value(old, name) != _compared_value(new, name) for name in names):
            yield Change(old, new, topic)


def _compared_value(event: Event, field: str) -> object:
    """The value of a field, rounded as the prover rounds it."""
    if field == "distribution":
        return Tolerance().of_distribution(event.distribution)
    if field == "dorm":
        return Tolerance().of_pace(event.dorm)
    return getattr(event, field)


def _rule_changes(alignment: Alignment) -> list[Change]:
    """Rules are paired by what they say, then by name, then by their first input, then by the others."""
    gone = dict(enumerate(rules_of(alignment.old)))
    came = {
        index: replace(rule, inputs=tuple(map(alignment.common, rule.inputs)))
        for index, rule in enumerate(rules_of(alignment.new))
    }
    written, changes = rules_of(alignment.new), []
    for strength in range(4):
        waiting: dict[Hashable, list[int]] = {}
        for index, rule in reversed(gone.items()):
            waiting.setdefault(_marks(rule)[strength], []).append(index)
        for index, rule in list(came.items()):
            if alike := waiting.get(_marks(rule)[strength]):
                before = gone.pop(alike.pop())
                changes += [Change(before, written[index])] if strength else []
                del came[index]
    return [*changes, *(Change(rule, None) for rule in gone.values()), *(Change(None, written[i]) for i in came)]


def _marks(rule: Rule) -> list[Hashable]:
    ordered = len(rule.inputs) * rule.kind.is_ordered if isinstance(rule, Restriction) else isinstance(rule, Dependency)
    inputs = (*rule.inputs[:ordered], *sorted(rule.inputs[ordered:]))
    marks = rule.name, rule.inputs[:1], frozenset(rule.inputs[isinstance(rule, Dependency) :])
    return [replace(rule, name="", inputs=inputs), *((type(rule).__name__, mark) for mark in marks)]


def with_changes(alignment: Alignment, changes: Iterable[Change]) -> tuple[dict[str, str], list[Statement]]:
    """The tops and the statements of the old model, with only these changes. They need not make a valid model."""
    old, new = alignment.old, alignment.new

    def carried(statement: Any) -> Any:
        name = alignment.common(statement.name) if statement.name in new.parents else statement.name
        if isinstance(statement, Event):
            return replace(statement, name=name)
        return replace(statement, name=name, inputs=tuple(map(alignment.common, statement.inputs)))

    elements: dict[str, Event | Gate] = {**old.gates, **old.events}
    for own in (new.gates, new.events):
        elements |= {alignment.common(name): carried(own[name]) for name in own if name not in alignment.old_name}
    roots = dict.fromkeys([*alignment.new_name, *(element.name for element in _loose(old))])
    rules = {rule.name: rule for rule in rules_of(old)}
    tops = dict(old.tops)
    for change in changes:
        if isinstance(change.new, Top):
            tops[change.new.name] = alignment.common(*change.new.inputs)
            continue
        before, after = change.old, change.new and carried(change.new)
        if isinstance(before or after, Rule):
            rules.pop(before.name if before else "", None)
            if after:
                name = fresh_name(after.name, elements.keys() | rules.keys())
                rules[name] = replace(after, name=name)
        elif before and after:
            own_fields = {field: getattr(after, field) for field in change.fields}
            elements[before.name] = replace(elements[before.name], **own_fields) if own_fields else after
        elif before:
            del roots[before.name]
        elif after:
            roots[after.name] = None
    listed = (name for rule in rules.values() for name in rule.inputs)
    used = map(elements.__getitem__, postorder([*tops.values(), *roots, *listed], lambda name: elements[name].inputs))
    # A missing `dorm` has been settled, and a change of it is a change of its own.
    return tops, [*(replace(e, dorm_written=True) if isinstance(e, Event) else e for e in used), *rules.values()]
