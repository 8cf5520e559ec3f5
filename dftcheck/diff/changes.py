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
    """One statement in the old version and in the new, where None means that it is absent.

    A changed gate brings with it the gates and events below it that only the new version has.
    """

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


def changes_of(alignment: Alignment, *, logic_only: bool = False) -> list[Change]:
    """Every difference between two aligned models: in tops, gates, events, rules, and elements that nothing lists.

    With `logic_only`, figures are compared as by `prove --logic-only`.
    """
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
            changes += _event_changes(old.events[alignment.old_name[name]], event, Tolerance(logic_only))
    changes += _rule_changes(alignment)
    changes += (
        Change(unlisted, None, seems_harmless=_is_inert(old, unlisted))
        for unlisted in _unlisted(old)
        if unlisted.name not in alignment.new_name
    )
    return changes + [
        Change(None, unlisted, seems_harmless=_is_inert(new, unlisted))
        for unlisted in _unlisted(new)
        if unlisted.name not in alignment.old_name
    ]


def _is_inert(tree: FaultModel, unlisted: Event | Gate) -> bool:
    """Whether an element that nothing lists surely has no effect.

    It has one if a spare gate in it can claim a spare.
    """
    return not tree.spare_gates or tree.rivals.keys().isdisjoint(tree.below([unlisted.name]))


def rules_of(tree: FaultModel) -> list[Rule]:
    """The statements that act on their inputs and have no output: dependencies, restrictions and inspections."""
    return [*tree.dependencies, *tree.restrictions, *tree.inspections]


def _unlisted(tree: FaultModel) -> list[Event | Gate]:
    """The gates and events that are no top, and no input of a gate or a rule."""
    listed = {*tree.tops.values(), *(name for rule in rules_of(tree) for name in rule.inputs)}
    elements: list[Event | Gate] = [*tree.gates.values(), *tree.events.values()]
    return [element for element in elements if not tree.parents[element.name] and element.name not in listed]


def _event_changes(old: Event, new: Event, tolerance: Tolerance) -> Iterator[Change]:
    """One change for each topic in which two versions of an event differ."""
    for topic, names in fields_by_topic(new).items() if old != new else ():
        before, after = ([_compared_value(event, name, tolerance) for name in names] for event in (old, new))
        if topic is not Topic.NAME and before != after:
            yield Change(old, new, topic)


def _compared_value(event: Event, field: str, tolerance: Tolerance) -> object:
    """The value of a field, rounded as the prover rounds it."""
    if field == "distribution":
        return tolerance.of_distribution(event.distribution)
    if field == "dorm":
        return tolerance.of_rate_factor(event.dorm)
    if tolerance.logic_only and field in ("repair", "uncertainty"):
        return field == "repair" and event.repair > 0
    return getattr(event, field)


def _rule_changes(alignment: Alignment) -> list[Change]:
    """The rules that were changed, removed or added.

    Old and new rules are paired by the best of their keys that agrees.
    """
    old_rules = dict(enumerate(rules_of(alignment.old)))
    new_rules = {
        index: replace(rule, inputs=tuple(map(alignment.common, rule.inputs)))
        for index, rule in enumerate(rules_of(alignment.new))
    }
    written, changes = rules_of(alignment.new), []
    for strength in range(4):
        waiting: dict[Hashable, list[int]] = {}
        for index, rule in reversed(old_rules.items()):
            waiting.setdefault(_pairing_keys(rule)[strength], []).append(index)
        for index, rule in list(new_rules.items()):
            if alike := waiting.get(_pairing_keys(rule)[strength]):
                before = old_rules.pop(alike.pop())
                if strength > 0:  # rules that are paired by the first key say the same
                    changes.append(Change(before, written[index]))
                del new_rules[index]
    return [
        *changes,
        *(Change(rule, None) for rule in old_rules.values()),
        *(Change(None, written[i]) for i in new_rules),
    ]


def _pairing_keys(rule: Rule) -> list[Hashable]:
    """Four keys that recognise a rule, the surest first: its meaning, its name, its first input, and its members."""
    if isinstance(rule, Dependency):
        ordered, members = 1, rule.dependents
    elif isinstance(rule, Restriction) and rule.kind.is_ordered:
        ordered, members = len(rule.inputs), rule.inputs
    else:
        ordered, members = 0, rule.inputs
    meaning = replace(rule, name="", inputs=(*rule.inputs[:ordered], *sorted(rule.inputs[ordered:])))
    kind = type(rule).__name__
    return [meaning, (kind, rule.name), (kind, rule.inputs[:1]), (kind, frozenset(members))]


def with_changes(alignment: Alignment, changes: Iterable[Change]) -> tuple[dict[str, str], list[Statement]]:
    """The tops and the statements of the old model, with only these changes. They need not make a valid model."""
    old, new = alignment.old, alignment.new

    def in_old_names(statement: Any) -> Any:
        """A statement of the new model, with each element called as it is in the old."""
        name = alignment.common(statement.name) if statement.name in new.parents else statement.name
        if isinstance(statement, Event):
            return replace(statement, name=name)
        return replace(statement, name=name, inputs=tuple(map(alignment.common, statement.inputs)))

    elements: dict[str, Event | Gate] = {**old.gates, **old.events}
    for own in (new.gates, new.events):
        elements |= {alignment.common(name): in_old_names(own[name]) for name in own if name not in alignment.old_name}
    roots = dict.fromkeys([*alignment.new_name, *(element.name for element in _unlisted(old))])
    rules = {rule.name: rule for rule in rules_of(old)}
    tops = dict(old.tops)
    for change in changes:
        if isinstance(change.new, Top):
            tops[change.new.name] = alignment.common(*change.new.inputs)
            continue
        before, after = change.old, change.new and in_old_names(change.new)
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
    settled = (replace(e, dorm_written=True) if isinstance(e, Event) and not e.dorm_written else e for e in used)
    return tops, [*settled, *rules.values()]
