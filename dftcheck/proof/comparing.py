"""Comparing any two models: top by top where they have several, and with matched events on request."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.model.algebra import Algebra, AnyModel, Model
from dftcheck.model.build import fresh_name
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import FaultModel
from dftcheck.proof.equivalence import prove
from dftcheck.proof.events.missing_figures import needs_figures_lent, with_figures_lent
from dftcheck.proof.results import Comparison, Counterexamples, Match, Verdict
from dftcheck.proof.trees.matching import event_labels
from dftcheck.runtime.budget import OUT_OF_TIME
from dftcheck.runtime.errors import InputError, OutOfTime, Place

if TYPE_CHECKING:
    from dftcheck.proof.events.proposals import Proposals

ASSUMES_MATCHES = "This counterexample assumes that these events are the same"


class Matched(NamedTuple):
    """Two models in which each group of matched events is one event, and the renames that pair those."""

    left: FaultModel
    right: FaultModel
    renames: Mapping[str, str]


def compare(
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
    counterexamples: Counterexamples = Counterexamples.ALL,
) -> Comparison:
    """Compare any two models, and return the verdict with its evidence.

    Events are paired by name, after the `renames`. If the models then differ and `match_events` is set, other ways to
    match their events are tried; the parts of a renamed common-cause group always are.

    The verdict is `unknown`, and nothing is raised, when time runs out or the solver gives up. `counterexamples` says
    how many of several tops that differ are sure to get one.
    """
    by_name = _by_name(left, right, logic_only, renames or {}, counterexamples)
    if by_name.verdict is not Verdict.DIFFERENT:
        return by_name
    if not match_events:
        if isinstance(left, Algebra) or isinstance(right, Algebra) or renames:
            return by_name
        if matches := _parts_of_renamed_groups(left, right):
            ours, theirs, all_renames = matched(left, right, matches)
            found = _by_name(ours, theirs, logic_only, all_renames, counterexamples)
            if found.verdict is not Verdict.DIFFERENT:
                return replace(found, matches=matches if found else ())
        return by_name
    if isinstance(left, Algebra) or isinstance(right, Algebra):
        return replace(by_name, notes=(*by_name.notes, "An expression has no rates, so no events were matched."))
    tried = []
    try:
        for matches in _proposed(proposals_for(left, right, renames), logic_only):
            ours, theirs, all_renames = matched(left, right, matches, renames)
            found = _by_name(ours, theirs, logic_only, all_renames, counterexamples)
            if found.verdict is Verdict.EQUIVALENT:
                return replace(found, matches=matches)
            if found.verdict is Verdict.UNKNOWN:
                return found
            tried.append(replace(found, notes=(*found.notes, note_on_matches(matches))))
    except OutOfTime as error:
        return Comparison(Verdict.UNKNOWN, notes=(str(error),))
    return tried[0] if tried else by_name


def compare_within_limit(
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
) -> Comparison:
    """As `compare`, but it raises `OutOfTime` at the time limit, so that a report can name that limit."""
    comparison = compare(left, right, logic_only=logic_only, renames=renames, match_events=match_events)
    if OUT_OF_TIME in comparison.notes:
        raise OutOfTime(OUT_OF_TIME)
    return comparison


def _parts_of_renamed_groups(left: FaultModel, right: FaultModel) -> tuple[Match, ...]:
    """The common parts that differ only in the name of their common-cause group, which means as little as a gate's."""

    def unpaired(model: FaultModel, other: FaultModel) -> dict[object, str]:
        parts = ((name, event.part) for name, event in model.events.items() if name not in other.events)
        return {(frozenset(part.components), part.detection): name for name, part in parts if part and part.is_common}

    ours, theirs = unpaired(left, right), unpaired(right, left)
    return tuple(Match((name,), (theirs[key],)) for key, name in ours.items() if key in theirs)


def _proposed(proposals: "Proposals", logic_only: bool) -> Iterator[tuple[Match, ...]]:
    """The matches that are worth a proof: those with equal figures and, with `logic_only`, the likeliest."""
    yield from proposals.exact()
    if logic_only and (matches := proposals.likely()):
        yield matches


def note_on_matches(matches: Sequence[Match]) -> str:
    """The note on a counterexample that was found with these events matched."""
    shown = "; ".join(" or ".join(match.left) + " = " + " or ".join(match.right) for match in matches[:3])
    rest = f"; and {len(matches) - 3:,} more" if matches[3:] else ""
    return f"{ASSUMES_MATCHES}: {shown}{rest}. The models differ under every match of events that was tried."


def proposals_for(left: FaultModel, right: FaultModel, renames: Mapping[str, str] | None = None) -> "Proposals":
    """The source of guesses at which events of the two models stand for each other."""
    from dftcheck.proof.events.proposals import Proposals

    return Proposals(left, right, event_partners(left, right, renames or {}))


def event_partners(left: FaultModel, right: FaultModel, renames: Mapping[str, str]) -> dict[str, str]:
    """For each left event that has the same name as a right one after the renames, that right event."""
    ours, theirs = event_labels(left, right, renames)
    named = {label: name for name, label in theirs.items()}
    return {name: named[label] for name, label in ours.items() if label in named}


def matched(
    left: FaultModel, right: FaultModel, matches: Sequence[Match], renames: Mapping[str, str] | None = None
) -> Matched:
    """The two models with each matched group merged into one event, and the renames that pair all their events."""
    from dftcheck.proof.events.merging import with_merged

    partners = event_partners(left, right, renames or {}) | {match.left[0]: match.right[0] for match in matches}
    # An event that the user's renames leave without a partner must not find one by its own name.
    taken = {*left.events, *right.events}
    namesakes = (left.events.keys() & right.events.keys()) - partners.keys()
    partners |= {name: fresh_name(name, taken) for name in namesakes}
    return Matched(
        with_merged(left, (match.left for match in matches)),
        with_merged(right, (match.right for match in matches)),
        {old: new for old, new in partners.items() if old != new},
    )


def _by_name(
    left: AnyModel, right: AnyModel, logic_only: bool, renames: Mapping[str, str], counterexamples: Counterexamples
) -> Comparison:
    """Compare two models with their events paired by name, after the renames. Several tops are compared one by one."""
    if (
        logic_only
        and isinstance(left, FaultModel)
        and isinstance(right, FaultModel)
        and needs_figures_lent(left, right)
    ):
        left, right = with_figures_lent(left, right, event_partners(left, right, renames))
    if not (left.has_several_tops or right.has_several_tops):
        return prove(left.view(), right.view(), logic_only=logic_only, renames=renames)
    if isinstance(left, Algebra) or isinstance(right, Algebra):
        several = left if left.has_several_tops else right
        raise InputError.at(Place(several.source), "an expression has one top, and this has several", "give --top")
    from dftcheck.proof.tops import prove_tops

    tops = prove_tops(left, right, logic_only=logic_only, renames=renames, counterexamples=counterexamples)
    notes = [_lacks(right, left.tops.keys() - right.tops.keys()), _lacks(left, right.tops.keys() - left.tops.keys())]
    verdicts = {comparison.verdict for comparison in tops.values()}
    if verdicts <= {Verdict.EQUIVALENT} and not any(notes):
        covers = all(comparison.covers_probability for comparison in tops.values())
        limits = tuple(dict.fromkeys(note for comparison in tops.values() for note in comparison.notes))
        if summed_otherwise := note_on_roles(left, right):
            limits += (summed_otherwise,)
        return Comparison(Verdict.EQUIVALENT, covers_probability=covers, notes=limits, tops=tops)
    worst = Verdict.DIFFERENT if Verdict.DIFFERENT in verdicts or any(notes) else Verdict.UNKNOWN
    candidates = [comparison for comparison in tops.values() if comparison.verdict is worst] or [Comparison(worst)]
    shown = candidates[0]
    if counterexamples is not Counterexamples.ALL:
        shown = next((own for own in candidates if own.counterexample), shown)
    return replace(shown, notes=(*shown.notes, *filter(None, notes)), tops=tops)


def note_on_roles(left: FaultModel, right: FaultModel) -> str:
    """A note if two plants count different sequences in their sums, or else an empty text.

    The state of a fork can decide whether a sequence counts, so the totals can differ although all tops are equivalent.
    """
    if not (left.initiators and left.sequences and right.sequences):
        return ""
    ours, theirs = set(left.sequences_due_in_sum), set(right.sequences_due_in_sum)
    with_frequency = (top for top in left.tops if top in right.tops and left.initiators_of(left.tops[top]))
    differing = [top for top in with_frequency if (top in ours) != (top in theirs)]
    return f"The totals may differ, as only one of the two counts {quoted_names(differing)}." if differing else ""


def _lacks(model: FaultModel, tops: Iterable[str]) -> str:
    """A note that the model lacks these tops, or an empty text if there are none."""
    return f"{_start_of_lacks(model)}{', '.join(sorted(tops))}." if tops else ""


def _start_of_lacks(model: AnyModel) -> str:
    return f"{model.source.path} has no top "


def without_notes_on_lone_tops(comparison: Comparison, left: AnyModel, right: AnyModel) -> Comparison:
    """The comparison without its notes on the tops that only one model has, for a report that lists those itself."""
    starts = _start_of_lacks(left), _start_of_lacks(right)
    return replace(comparison, notes=tuple(note for note in comparison.notes if not note.startswith(starts)))


def witnessed(comparison: Comparison, left: AnyModel, right: AnyModel) -> tuple[Model, Model]:
    """The two trees or expressions that the comparison's counterexample is about.

    Of several tops, that is the first that differs, or else the first.
    """
    shown = comparison.counterexample
    with_counterexample = (top for top, own in comparison.tops.items() if shown and own.counterexample == shown)
    any_counterexample = (top for top, own in comparison.tops.items() if own.counterexample)
    top = next(chain(with_counterexample, any_counterexample, comparison.tops), "")
    other = comparison.renamed_tops.get(top, top)
    return left.view(top if top in left.tops else None), right.view(other if other in right.tops else None)


def certificate_for(
    comparison: Comparison,
    left: AnyModel,
    right: AnyModel,
    *,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
) -> str:
    """The text of a certificate for two models that `comparison` has proved equivalent, with the same options."""
    from dftcheck.certificate import claims
    from dftcheck.proof.certifying.writer import certify

    if comparison.renamed_tops:
        raise claims.NotCovered.at(
            Place(right.source),
            "certificates do not cover tops that have other names",
            "prove gives a verdict without a certificate",
        )
    if isinstance(left, FaultModel) and isinstance(right, FaultModel) and needs_figures_lent(left, right):
        message = "certificates do not cover a model without figures beside one that has them"
        raise claims.NotCovered.at(Place(right.source), message, "prove gives a verdict without a certificate")
    matches = tuple(claims.Match(*match) for match in comparison.matches)
    return certify(claims.Claim(logic_only=logic_only, renames=renames or {}, matches=matches), left, right)
