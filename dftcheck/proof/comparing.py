"""Comparing any two models: top by top where they have several, and with matched events on request."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.model.algebra import Algebra, AnyModel, Model
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.forest import Forest, forest_of
from dftcheck.model.tree import Tree
from dftcheck.proof.equivalence import prove
from dftcheck.proof.results import Comparison, Match, Verdict
from dftcheck.proof.trees.matching import event_labels
from dftcheck.runtime.errors import InputError, OutOfTime, Place

if TYPE_CHECKING:
    from dftcheck.proof.events.proposals import Proposals

Trees = Tree | Forest


class Matched(NamedTuple):
    """Two models in which each group of matched events is one event, and the renames that pair those."""

    left: Trees
    right: Trees
    renames: Mapping[str, str]


def compare(
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
) -> Comparison:
    """The verdict is `unknown`, and nothing is raised, when time runs out or the solver gives up."""
    by_name = _by_name(left, right, logic_only, renames or {})
    if not match_events or by_name.verdict is not Verdict.DIFFERENT:
        return by_name
    if isinstance(left, Algebra) or isinstance(right, Algebra):
        return replace(by_name, notes=(*by_name.notes, "An expression has no rates, so no events were matched."))
    tried = []
    try:
        for matches in _proposed(proposals_for(left, right, renames), logic_only):
            ours, theirs, all_renames = matched(left, right, matches, renames)
            found = _by_name(ours, theirs, logic_only, all_renames)
            if found.verdict is Verdict.EQUIVALENT:
                return replace(found, matches=matches)
            if found.verdict is Verdict.UNKNOWN:
                return found
            tried.append(replace(found, notes=(*found.notes, _tried(matches))))
    except OutOfTime as error:
        return Comparison(Verdict.UNKNOWN, notes=(str(error),))
    return tried[0] if tried else by_name


def _proposed(proposals: "Proposals", logic_only: bool) -> Iterator[tuple[Match, ...]]:
    yield from proposals.exact()
    if logic_only and (matches := proposals.likely()):
        yield matches


def _tried(matches: Sequence[Match]) -> str:
    shown = "; ".join(" or ".join(match.left) + " for " + " or ".join(match.right) for match in matches[:3])
    rest = f"; and {len(matches) - 3:,} more" if matches[3:] else ""
    return f"This takes {shown}{rest}. No match of events that was tried makes the two equivalent."


def proposals_for(left: Trees, right: Trees, renames: Mapping[str, str] | None = None) -> "Proposals":
    from dftcheck.proof.events.proposals import Proposals

    trees = as_one_tree(left), as_one_tree(right)
    return Proposals(*trees, _partners(*trees, renames or {}))


def _partners(left: Tree, right: Tree, renames: Mapping[str, str]) -> dict[str, str]:
    ours, theirs = event_labels(left, right, renames)
    named = {label: name for name, label in theirs.items()}
    return {name: named[label] for name, label in ours.items() if label in named}


def matched(left: Trees, right: Trees, matches: Sequence[Match], renames: Mapping[str, str] | None = None) -> Matched:
    from dftcheck.proof.events.merging import with_merged

    trees = as_one_tree(left), as_one_tree(right)
    partners = _partners(*trees, renames or {}) | {match.left[0]: match.right[0] for match in matches}
    # An event that the user's renames leave without a partner must not find one by its own name.
    taken = {*trees[0].events, *trees[1].events}
    partners |= {n: fresh_name(n, taken) for n in trees[0].events.keys() & trees[1].events.keys() - partners.keys()}
    return Matched(
        with_elements_of(left, with_merged(trees[0], (match.left for match in matches))),
        with_elements_of(right, with_merged(trees[1], (match.right for match in matches))),
        {old: new for old, new in partners.items() if old != new},
    )


def as_one_tree(model: Trees) -> Tree:
    """All its elements. Several tops are put under a gate that only holds them, in the order of their names."""
    if isinstance(model, Tree):
        return model
    whole = model.whole
    name = fresh_name("all tops", {element.name for element in whole.elements})
    holder = Gate(name, GateKind.PAND, tuple(sorted(model.trees)))
    return replace(whole, top=holder.name, gates={holder.name: holder, **whole.gates})


def with_elements_of(model: Trees, whole: Tree) -> Trees:
    """The inverse of `as_one_tree`, for a changed copy of its result."""
    if isinstance(model, Tree):
        return whole
    gates = dict(whole.gates)
    tops = gates.pop(whole.top).inputs
    forest = forest_of(replace(whole, top=tops[0], gates=gates), tops)
    if list(tops) == sorted(model.trees):
        return forest
    return replace(forest, trees={name: forest.trees[top] for name, top in zip(sorted(model.trees), tops, strict=True)})


def _by_name(left: AnyModel, right: AnyModel, logic_only: bool, renames: Mapping[str, str]) -> Comparison:
    if not isinstance(left, Forest) and not isinstance(right, Forest):
        return prove(left, right, logic_only=logic_only, renames=renames)
    if isinstance(left, Algebra) or isinstance(right, Algebra):
        forest = left if isinstance(left, Forest) else right
        raise InputError.at(Place(forest.source), "an expression has one top, and this has several", "give --top")
    ours, theirs = as_forest(left), as_forest(right)
    from dftcheck.proof.tops import prove_tops

    tops = prove_tops(ours, theirs, logic_only=logic_only, renames=renames)
    notes = [_lacks(a, b.trees.keys() - a.trees.keys()) for a, b in ((theirs, ours), (ours, theirs))]
    verdicts = {comparison.verdict for comparison in tops.values()}
    if verdicts <= {Verdict.EQUIVALENT} and not any(notes):
        covers = all(comparison.covers_probability for comparison in tops.values())
        limits = tuple(dict.fromkeys(note for comparison in tops.values() for note in comparison.notes))
        return Comparison(Verdict.EQUIVALENT, covers_probability=covers, notes=limits, tops=tops)
    worst = Verdict.DIFFERENT if Verdict.DIFFERENT in verdicts or any(notes) else Verdict.UNKNOWN
    shown = next((comparison for comparison in tops.values() if comparison.verdict is worst), Comparison(worst))
    return replace(shown, notes=(*shown.notes, *filter(None, notes)), tops=tops)


def as_forest(model: Trees) -> Forest:
    return model if isinstance(model, Forest) else Forest({model.top: model}, model.source, model.warnings)


def _lacks(model: Forest, tops: Iterable[str]) -> str:
    return f"{model.source.path} has no top {', '.join(sorted(tops))}." if tops else ""


def witnessed(comparison: Comparison, left: AnyModel, right: AnyModel) -> tuple[Model, Model]:
    """The two that a counterexample is about. Of several tops that is the first that differs, or else the first."""
    top = next((top for top, own in comparison.tops.items() if own.counterexample), next(iter(comparison.tops), ""))

    def chosen(model: AnyModel) -> Model:
        return (model.trees.get(top) or next(iter(model.trees.values()))) if isinstance(model, Forest) else model

    return chosen(left), chosen(right)


def certificate_for(
    comparison: Comparison,
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
) -> str:
    """The text that `verify` checks, for two models that are proved equivalent."""
    from dftcheck.certificate import claims
    from dftcheck.proof.certifying.writer import certify

    matches = tuple(claims.Match(*match) for match in comparison.matches)
    return certify(claims.Claim(logic_only=logic_only, renames=renames or {}, matches=matches), left, right)
