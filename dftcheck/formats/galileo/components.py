"""Components as their data sheets give them, and common-cause groups. `splitting.py` makes plain events of both."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.formats.attributes import COMPONENT_KEYS, Locate, check_value, make_event
from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.numbers.figures import BadFigure, number_text
from dftcheck.model.distributions import Constant, constant_rate
from dftcheck.model.elements import Event
from dftcheck.runtime.errors import Diagnostic, InputError, Place

GROUP_KEYS = ("beta", "betad")
# The members of a group may differ in these attributes.
_FREE_IN_A_GROUP = ("offset", "dorm")
# What an attribute counts as where it is not written.
_DEFAULTS = {"dc": 0.0, "ptc": 1.0, "phases": 1.0, "cov": 1.0, "repl": 1.0}


@dataclass(frozen=True)
class Component:
    """An event that has one of `COMPONENT_KEYS`, or that is a member of a common-cause group."""

    # The event as it would be without tests, diagnostics and common causes. Its `repair` may come from `mttr`.
    whole: Event
    values: Mapping[str, float]
    locate: Locate
    # The written figures behind its attributes, if this reading notes them.
    figures: frozenset[FigureKey]

    @property
    def name(self) -> str:
        return self.whole.name

    @property
    def has_coverage(self) -> bool:
        """Whether `dc` or `ptc` splits the component."""
        return "dc" in self.values or "ptc" in self.values


@dataclass(frozen=True)
class Group:
    """A `ccf` statement."""

    name: str
    # The name of each member, with the place at which it is listed.
    members: Mapping[str, Place]
    values: Mapping[str, float]
    place: Place
    label: str
    figures: frozenset[FigureKey]


def make_component(
    name: str, values: Mapping[str, float], place: Place, locate: Locate, warnings: list[Diagnostic]
) -> Component:
    """The component with these attributes, still without figures. Raises `InputError` at the first that is wrong."""
    for key, value in values.items():
        check_value(key, value, locate)
    plain = {key: value for key, value in values.items() if key not in COMPONENT_KEYS}
    whole = make_event(name, plain, place, locate, warnings)
    if "mttr" in values:
        whole = replace(whole, repair=_repair_rate(values, locate))
    for key in (key for key in ("dc", "ptc") if key in values and constant_rate(whole.distribution) is None):
        raise InputError.at(
            locate(key), f'{key} splits a constant rate, and "{name}" has none', "give it only a lambda"
        )
    if values.get("dc") and not whole.repair:
        hint = "a detected failure is repaired at once; add the time that takes, as in mttr=8h"
        raise InputError.at(locate("dc"), f'"{name}" has a dc, but no mttr', hint)
    if "offset" in values and "test" not in values:
        raise InputError.at(locate("offset"), "offset needs test", "it is the time of the first test")
    if "ptc" in values and "test" not in values:
        message = f'"{name}" has a ptc, but no test; the share that a test would find stays failed'
        warnings.append(Diagnostic(message, locate("ptc"), "add its interval, as in test=1y", "idle-maintenance"))
    if "overhaul" in values and "ptc" not in values:
        message = f'overhaul has no effect on "{name}", as it finds only what a ptc leaves'
        hint = "add the share that the test finds, as in ptc=0.9; if there is no other test, write this one as test"
        warnings.append(Diagnostic(message, locate("overhaul"), hint, "idle-maintenance"))
    return Component(whole, values, locate, frozenset())


def _repair_rate(values: Mapping[str, float], locate: Locate) -> float:
    """The rate that `mttr` stands for."""
    if "repair" in values:
        raise InputError.at(locate("mttr"), "mttr and repair are both given", "keep one: mttr=m is repair=1/m")
    try:
        return rounded(calculate("div", [exact(1), exact(values["mttr"])]))
    except BadFigure as problem:
        raise InputError.at(locate("mttr"), f"for the rate 1/mttr, {problem.message}", problem.hint) from None


def check_members(group: Group, members: Sequence[Component], warnings: list[Diagnostic]) -> None:
    """Raise `InputError` unless a share of each member can be moved to a common cause."""
    for member in members:
        law = member.whole.distribution
        if constant_rate(law) is None and not isinstance(law, Constant):
            message = f'"{member.name}" has no constant rate or probability, so "{group.name}" cannot split it'
            raise InputError.at(group.members[member.name], message, "give it only a lambda, or a prob")
    if "betad" in group.values and not any("dc" in member.values for member in members):
        message = f'betad has no effect on "{group.name}", whose members have no dc'
        warnings.append(Diagnostic(message, group.place, "give them a dc, or remove it", "idle-maintenance"))


def check_same_figures(group: Group, members: Sequence[Component]) -> None:
    """Raise `InputError` if a member's figures differ from those that most of the group has."""
    figures = [_compared_figures(member) for member in members]
    keys = [frozenset(own.items()) for own in figures]
    usual = keys.index(Counter(keys).most_common(1)[0][0])
    peer = members[usual]
    for member, own in zip(members, figures, strict=True):
        for key in sorted(key for key in {*own, *figures[usual]} if own.get(key) != figures[usual].get(key)):
            written = _written_key(member, key)
            message = f'"{member.name}" has {_attribute_text(member, key)}, but "{peer.name}" has'
            message += f' {_attribute_text(peer, key)}, and both are in the group "{group.name}"'
            place = member.locate(written) if written in member.values else member.whole.place
            raise InputError.at(
                place, message, "the members of a group have the same figures, apart from offset and dorm"
            )


def _compared_figures(member: Component) -> dict[str, str]:
    """A member's figures to 12 digits, without those that may differ or that have their default."""
    values = {key: value for key, value in member.values.items() if key not in (*_FREE_IN_A_GROUP, "mttr")}
    values["repair"] = member.whole.repair
    figures = {key: f"{value:.12g}" for key, value in values.items() if value != _DEFAULTS.get(key, 0.0)}
    # Without a test, dc=0 or ptc=1 decides whether a failure stays or is repaired.
    if member.has_coverage and member.whole.repair and "test" not in values:
        figures.setdefault("dc", "0")
    return figures


def _written_key(member: Component, key: str) -> str:
    return "mttr" if key == "repair" and "repair" not in member.values else key


def _attribute_text(member: Component, key: str) -> str:
    """One attribute for a message, as in "test=8760" or "no test"."""
    written = _written_key(member, key)
    return f"{written}={number_text(member.values[written])}" if written in member.values else f"no {written}"
