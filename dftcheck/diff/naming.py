"""Changes, as an engineer would name them."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from dftcheck.diff.alignment import Alignment, Pair
from dftcheck.diff.changes import Change, Rule, Statement, Top
from dftcheck.diff.footprints import Footprint, Touched, footprint_of
from dftcheck.diff.results import Edit, EditKind
from dftcheck.diff.versions import Versions
from dftcheck.formats.galileo.writer import definition, distribution_text
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Inspection, Restriction
from dftcheck.model.graphs import postorder
from dftcheck.model.meaning import Topic, extension_texts, extensions_of
from dftcheck.model.tree import FaultModel
from dftcheck.proof.results import Match
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.words import listed

_MOST_NAMES = 4
_MOST_EFFORT = 50_000  # in evaluations of a gate, for one edit


def _edit(old: Statement | None, new: Statement | None, kind: EditKind, what: str) -> Edit:
    """The edit between two versions of a statement. Its summary is the statement's name, followed by `what`."""
    statement = new or old
    assert statement
    before, after = (_definition(own) if own else None for own in (old, new))
    old_line, line = (own.place.line if own and own.place else None for own in (old, new))
    path = statement.place.source.path if statement.place else ""
    return Edit(statement.name, kind, before, after, f"{statement.name}{what}", line, old_line, file=path)


def _definition(statement: Statement) -> str:
    """What follows the statement's name in Galileo, without quotes."""
    return definition(statement).replace('"', "")


def _keyword(statement: Gate | Rule) -> str:
    """The Galileo keyword of a gate or a rule, such as `2of3` or `pdep=0.1`."""
    return definition(statement).partition(' "')[0]


def _names(names: Sequence[str]) -> str:
    return listed(names, _MOST_NAMES)


def name_match(match: Match, versions: Versions, old: FaultModel, new: FaultModel) -> Edit:
    """The edit for an event that was renamed or split, or for events that were merged."""
    ours, theirs = (titles.get(names[0], names[0]) for titles, names in zip(versions.titles, match, strict=True))
    before, after = old.gates.get(ours) or old.events[ours], new.gates.get(theirs) or new.events[theirs]
    if match.right[1:]:
        kind, summary = EditKind.SPLIT, f"{ours} split into {_names(match.right)}"
    elif match.left[1:]:
        kind, summary = EditKind.MERGE, f"{_names(match.left)} merged into {theirs}"
    else:
        kind, summary = EditKind.RENAME, f"{ours} renamed {theirs}"
    return replace(
        _edit(before, after, kind, ""),
        before=" ".join(match.left),
        after=" ".join(match.right),
        summary=summary,
        is_match=True,
        footprint=Footprint(Touched(frozenset(match.left)), Touched(frozenset(match.right))),
    )


def name_renamed_gates(alignment: Alignment) -> Iterator[Edit]:
    """A harmless edit for each gate whose counterpart has another name."""
    for old, new in alignment.gate_pairs():
        if old != new:
            edit = _edit(alignment.old.gates[old], alignment.new.gates[new], EditKind.RENAME, "")
            yield replace(edit, before=old, after=new, summary=f"{old} renamed {new}", harmless=True)


def name_change(change: Change, versions: Versions, *, harmless: bool, closely: bool) -> Edit:
    """The edit that describes a change in words.

    With `closely`, it takes the time to look for the edit within a rewrite.
    """
    old, new = change.old, change.new
    if isinstance(old, Top) or isinstance(new, Top):
        assert old and new
        edit = _name_top(old.inputs[0], new.inputs[0], versions.alignment)
    elif isinstance(old, Event) and isinstance(new, Event):
        edit = _name_event(old, new, change, versions)
    elif isinstance(old, Gate) and isinstance(new, Gate):
        edit = _name_gate(
            old, new, versions.alignment, is_regrouping=harmless and change.seems_harmless, closely=closely
        )
    elif isinstance(rule := new or old, Rule):
        edit = _name_rule(rule, old, new, versions.alignment)
    else:
        kind = EditKind.ADDED if new else EditKind.REMOVED
        edit = _edit(old, new, kind, f" {kind}, which nothing {'lists' if new else 'listed'}")
    if isinstance(old, Gate | Rule) and isinstance(new, Gate | Rule) and extensions_of(old) != extensions_of(new):
        before, after = (" ".join(extension_texts(extensions_of(own))) or "not set" for own in (old, new))
        edit = replace(edit, summary=f"{edit.summary}; {before} → {after}")
    if harmless and edit.kind is EditKind.LOGIC:
        edit = replace(edit, kind=EditKind.REGROUPING, summary=f"{edit.element} regrouped")
    footprint = footprint_of(change, versions.alignment)
    if isinstance(new, Gate) and edit.element in footprint.new.only_here:  # it was found within a rewrite
        footprint = footprint._replace(new=Touched(frozenset([edit.element]), footprint.new.only_here))
    return replace(edit, harmless=harmless, footprint=footprint)


def _name_top(was: str, is_now: str, alignment: Alignment) -> Edit:
    """The edit that makes another gate or event the top."""
    old = alignment.old.gates.get(was) or alignment.old.events[was]
    new = alignment.new.gates.get(is_now) or alignment.new.events[is_now]
    return replace(_edit(old, new, EditKind.TOP, f" is the top, in place of {was}"), before=was, after=is_now)


def _event_figures(event: Event, change: Change) -> str:
    """The figures of one version of an event that a change is about, such as `lambda=0.001`."""
    extensions = tuple((name, value) for name, value in extensions_of(event) if name in change.fields)
    words = []
    if change.topic is Topic.RATE:
        words.append(distribution_text(event.distribution) + (" (uncertain)" if event.uncertainty else ""))
        if not event.is_initiator:  # whose text has its frequency already
            words += extension_texts(extensions_of(event.distribution))
    elif change.topic is Topic.DORMANCY:
        words.append(f"dorm={number_text(event.dorm)}")
    elif change.topic is Topic.MAINTENANCE:
        figures = {"repair": event.repair, "interval": event.interval}
        words += [f"{key}={number_text(value)}" for key, value in figures.items() if value]
    words += extension_texts(extensions)
    return " ".join(words) or ("unmaintained" if change.topic is Topic.MAINTENANCE else "not set")


def _name_event(old: Event, new: Event, change: Change, versions: Versions) -> Edit:
    """The edit for changed figures of an event, such as `Pump: lambda 0.001 → 0.002`."""
    assert change.topic
    before, after = _event_figures(old, change), _event_figures(new, change)
    key, _, figure = after.partition("=")
    is_one_figure = before.count("=") == after.count("=") == 1 and before.startswith(f"{key}=")
    what = f"{before.replace('=', ' ')} → {figure}" if is_one_figure else f"{before} → {after}"
    if change.topic is Topic.DORMANCY and not new.dorm_written and not old.dorm_written:
        what += ", the default under its gate"
    edit = _edit(old, new, EditKind(change.topic), f": {what}" if before != after else ": its uncertainty has changed")
    if title := versions.titles[1].get(new.name):
        edit = replace(edit, element=title, summary=f"{title}: {what}, in sum")
    return replace(edit, before=before, after=after)


def _name_rule(rule: Rule, old: Statement | None, new: Statement | None, alignment: Alignment) -> Edit:
    """The edit for a dependency, restriction or inspection that was added, removed or changed.

    `rule` is either version.
    """
    kinds = {Dependency: EditKind.DEPENDENCY, Restriction: EditKind.RESTRICTION, Inspection: EditKind.MAINTENANCE}
    kind = kinds[type(rule)]
    if not (isinstance(old, Rule) and isinstance(new, Rule)):
        return _edit(old, new, kind, f" {'added' if new else 'removed'}: {_keyword(rule)} {_names(rule.inputs)}")
    before = [alignment.new_name.get(name, name) for name in old.inputs]
    parts = [f"{_keyword(old)} → {_keyword(new)}"] if _keyword(old) != _keyword(new) else []
    if kind is EditKind.DEPENDENCY:
        parts += [f"trigger {before[0]} → {new.inputs[0]}"] if before[0] != new.inputs[0] else []
        parts += _list_changes(before[1:], new.inputs[1:], "dependent")
    else:
        parts += _list_changes(before, new.inputs, "input")
    return _edit(old, new, kind, f": {', '.join(parts) or f'reordered as {_names(new.inputs)}'}")


def _list_changes(before: Sequence[str], after: Sequence[str], noun: str) -> list[str]:
    """Words for the names that a list has gained and lost."""
    return _added_and_dropped([n for n in after if n not in before], [n for n in before if n not in after], noun)


def _added_and_dropped(added: Sequence[str], dropped: Sequence[str], noun: str) -> list[str]:
    """Words such as `input A added` or `spares B, C replaced by D`, as a list that is empty if nothing changed."""

    def nouns(names: Sequence[str]) -> str:
        return f"{noun}{'s' * (len(names) > 1)} {_names(names)}"

    if added and dropped:
        return [f"{nouns(dropped)} replaced by {_names(added)}"]
    return [f"{nouns(added or dropped)} {'added' if added else 'dropped'}"] if added or dropped else []


def _name_gate(old: Gate, new: Gate, alignment: Alignment, *, is_regrouping: bool, closely: bool) -> Edit:
    """The edit for a changed gate.

    Gates that only group its inputs are seen through, so that regrouping hides no slip.
    """
    pair = Pair(old.name, new.name)
    regions = alignment.old_region(old.name), alignment.new_region(new.name)
    if is_regrouping and (regions[0][1:] or regions[1][1:]):
        parts = [gate.name for gate in regions[1][:-1]]
        return _edit(old, new, EditKind.REGROUPING, f" regrouped under {_names(parts)}" if parts else " flattened")
    # Inputs are compared under the names of the old version, and shown under those of the new.
    shown = {alignment.common(name): name for gate in regions[1] for name in gate.inputs} | alignment.new_name
    is_same_connective = old.connective is not None and old.connective is new.connective
    before = _flattened(regions[0]) if is_same_connective else list(old.inputs)
    after = list(map(alignment.common, _flattened(regions[1]) if is_same_connective else new.inputs))
    dropped, added = set(before) - set(after), set(after) - set(before)
    # If what is dropped and what is added have a part in common, the gate was rewritten and no input was replaced.
    below_added = map(alignment.common, alignment.new.below(shown[name] for name in added))
    is_rewritten = not is_regrouping and not alignment.old.below(dropped).isdisjoint(below_added)
    if is_rewritten:
        if closely and (edit := _edit_within_rewrite(alignment, pair, *regions)):
            return edit
        is_simple_swap = len(dropped) + len(added) <= 2 and (dropped | added) <= alignment.new_name.keys()
        if not is_simple_swap:
            return _edit(old, new, EditKind.LOGIC, " is rewritten, and the edit within it could not be isolated")
    if is_same_connective:
        # A grouping gate that came or went with all its inputs is named in their place.
        added_in_new = {name for gate in regions[1] for name in gate.inputs if alignment.common(name) in added}
        before = _flattened(regions[0], dropped)
        after = list(map(alignment.common, _flattened(regions[1], added_in_new)))
    return _name_inputs(old, new, [shown.get(n, n) for n in before], [shown.get(n, n) for n in after])


def _name_inputs(old: Gate, new: Gate, before: Sequence[str], after: Sequence[str]) -> Edit:
    """The edit for a gate's new kind, threshold or inputs. Both lists of inputs use the names of the new version."""
    added = list((Counter(after) - Counter(before)).elements())
    dropped = list((Counter(before) - Counter(after)).elements())
    is_spare = old.kind.is_spare and new.kind.is_spare
    is_retyped = old.kind is not new.kind or (old.votes, old.most) != (new.votes, new.most)
    parts = [f"{_keyword(old)} → {_keyword(new)}"] if is_retyped else []
    parts += _added_and_dropped(added, dropped, "spare" if is_spare and before[0] == after[0] else "input")
    if not new.kind.is_static and [n for n in before if n in after] != [n for n in after if n in before]:
        parts.append(f"inputs reordered as {_names(after)}")
    are_both_votes = bool(old.votes and new.votes)
    is_same_connective = old.connective is not None and old.connective is new.connective
    if is_retyped and not are_both_votes and not is_same_connective:
        kind = EditKind.GATE_TYPE
    elif is_spare and (added or dropped):
        kind = EditKind.SPARE
    elif added and dropped:
        kind = EditKind.INPUT_REPLACED
    elif added or dropped:
        kind = EditKind.INPUT_ADDED if added else EditKind.INPUT_DROPPED
    elif is_retyped:
        kind = EditKind.VOTE
    else:
        kind = EditKind.INPUTS_REORDERED if parts else EditKind.REGROUPING
    return _edit(old, new, kind, f": {', '.join(parts)}" if parts else " regrouped")


def _flattened(region: Sequence[Gate], added_or_dropped: Collection[str] = ()) -> list[str]:
    """The inputs of a region's last gate, seen through the gates that only group them.

    A grouping gate whose inputs are all in `added_or_dropped` is listed itself, as it was added or dropped whole.
    """
    kind = region[-1].connective
    grouping = {
        gate.name: gate for gate in region if gate.connective is kind or (gate.connective and not gate.inputs[1:])
    }
    whole = set(added_or_dropped)
    for gate in region[:-1]:
        if gate.name in grouping and whole.issuperset(gate.inputs):
            whole.add(grouping.pop(gate.name).name)
    names = postorder([region[-1].name], lambda name: grouping[name].inputs if name in grouping else ())
    return [name for name in names if name not in grouping]


def _edit_within_rewrite(alignment: Alignment, pair: Pair, ours: Sequence[Gate], theirs: Sequence[Gate]) -> Edit | None:
    """The one small edit that explains why a rewritten region differs from the old one, or None if none is found.

    It tries to undo each possible edit in the new region, and then to make each in the old one, until the two agree.
    """
    lost = _lost_inputs(alignment, ours, theirs)
    budget = alignment.budget = Budget(_MOST_EFFORT)
    # A quarter of the effort is kept for the second search.
    for gate, earlier in takewhile(lambda _: budget.left > _MOST_EFFORT / 4, _slightly_edited(theirs, lost)):
        restored_inputs = earlier.inputs[len(gate.inputs) :]
        makes_cycle = gate.name in alignment.new.below(restored_inputs)
        if not makes_cycle and alignment.agrees(pair, new=earlier):
            old_place = alignment.old.gates[pair.old].place
            return _name_inputs(replace(earlier, place=old_place), gate, earlier.inputs, gate.inputs)
    for gate, later in takewhile(lambda _: budget.left > 0, _slightly_edited(ours, ())):
        if alignment.agrees(pair, old=later):
            before, after = ([alignment.new_name.get(name, name) for name in own.inputs] for own in (gate, later))
            edit = _name_inputs(gate, replace(later, name=pair.new, place=theirs[-1].place), before, after)
            return replace(edit, summary=f"{edit.summary}, in what was {gate.name}") if gate.name != pair.old else edit
    return None


def _lost_inputs(alignment: Alignment, ours: Sequence[Gate], theirs: Sequence[Gate]) -> list[str]:
    """The elements that a gate of the new region may have lost as an input, the likeliest first."""
    old, new = alignment.old, alignment.new
    near = [name for gate in ours for name in gate.inputs]
    for _ in range(2):
        near += [name for gate in near for name in old.inputs_of(gate)]
    loose = [name for name in new.gates if not new.parents[name] and name not in new.tops.values()]
    present = {name for gate in theirs for name in gate.inputs}
    known = (alignment.new_name[name] for name in near if name in alignment.new_name)
    return sorted(dict.fromkeys([*known, *loose, *(gate.name for gate in theirs)]), key=present.__contains__)


def _slightly_edited(region: Sequence[Gate], further_inputs: Sequence[str]) -> Iterator[tuple[Gate, Gate]]:
    """Yield each static gate of a region with each copy that has another threshold, or one input less or more."""
    gates = [gate for gate in region if gate.kind.is_static]
    for gate in gates:
        count = len(gate.inputs)
        for votes in sorted({1, count, gate.threshold - 1, gate.threshold + 1} - {0, gate.threshold, count + 1}):
            yield gate, _with_threshold(gate, votes)
    for gate in (gate for gate in gates if len(gate.inputs) > max(gate.votes, 1)):
        yield from (
            (gate, replace(gate, inputs=(*gate.inputs[:i], *gate.inputs[i + 1 :]))) for i in range(len(gate.inputs))
        )
    for name in further_inputs:
        yield from ((gate, replace(gate, inputs=(*gate.inputs, name))) for gate in gates if name not in gate.inputs)


def _with_threshold(gate: Gate, threshold: int) -> Gate:
    """A static gate with another threshold. It is written as a vote, unless it was none and can be an OR or an AND."""
    if not gate.votes and threshold == 1:
        return replace(gate, kind=GateKind.OR)
    if not gate.votes and threshold == len(gate.inputs):
        return replace(gate, kind=GateKind.AND)
    return replace(gate, kind=GateKind.VOTE, votes=threshold)
