"""What a certificate proves, or why it proves nothing, as text and as JSON."""

from collections.abc import Iterator, Sequence
from typing import assert_never

from dftcheck.certificate.checker import Verification
from dftcheck.certificate.claims import Claim, Relation
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.reports.text import Line, Span, Styled, counted, headings, listed, table, titled_rows

_MOST_NAMES = 6


def claim_name(claim: Claim, models: Sequence[AnyModel]) -> str:
    """Name what a certificate claims, with its qualifications, as in "equivalent, in logic only".

    It is plain `equivalent` only for full equivalence of trees, which guarantees equal probabilities.
    """
    if claim.relation is Relation.LAWS:
        return claim.relation.value
    has_expression = any(isinstance(model, Algebra) for model in models)
    limits = {
        "in timing only": has_expression,
        "in logic only": claim.logic_only and not has_expression,
        "with renamed events": claim.renames,
        "with matched events": claim.matches,
    }
    return ", ".join([claim.relation.value, *(limit for limit, applies in limits.items() if applies)])


def verification_lines(verification: Verification, models: Sequence[AnyModel]) -> list[Line]:
    """The text report of `verify`: what was checked, or why the certificate proves nothing."""
    claim, paths = verification.claim, [model.source.path for model in models]
    if verification.reason is not None:
        rows: list[list[Span]] = [
            [*headings("claim"), claim_name(claim, models)],
            [*headings("reason"), verification.reason],
        ]
        title: Line = [
            Styled("NOT VERIFIED", "bold red"),
            f"  the certificate proves nothing about {' and '.join(paths)}",
        ]
        return [title, [], *table(rows)]
    if claim.relation is Relation.LAWS:
        subject = f"{counted(len(verification.parts), 'law')} of {paths[0]}"
    else:
        subject = f"{paths[1]} against {paths[0]}: {claim_name(claim, models)}"
    groups = {
        "checked": list(_checked(claim, models)),
        "tops": [listed(verification.parts, _MOST_NAMES)] if models[0].has_several_tops else [],
        "renamed": [f"{old} is {new}" for old, new in claim.renames.items()],
        "matched": [f"{' + '.join(match.left)} is {' + '.join(match.right)}" for match in claim.matches],
    }
    rows = [row for title, texts in groups.items() for row in titled_rows(title, texts)]
    return [[Styled("VERIFIED", "bold green"), "  ", subject], [], *table(rows)]


def _checked(claim: Claim, models: Sequence[AnyModel]) -> Iterator[str]:
    """Yield, in words, each thing that a valid certificate of this claim establishes."""
    alike = "is dormant or blocked alike in both; rates were not compared"
    exposure = (
        f"exposure: every event that matters {alike if claim.logic_only else 'is equally likely to fail in both'}"
    )
    match claim.relation:
        case Relation.LAWS:
            yield "each holds in every timing that meets its conditions, and some timing meets them"
        case Relation.EQUIVALENT:
            negates = any(
                model.has_several_tops or any(tree.negates for tree in model.trees.values()) for model in models
            )
            together = "are in the same state at every instant" if negates else "always fail at the same time"
            yield f"timing: the two {together}"
            expressions = sum(isinstance(model, Algebra) for model in models)
            scope = "meets the assumptions of both" if expressions == 2 else "the tree allows"
            yield f"in every timing that {scope}; an expression has no rates" if expressions else exposure
        case Relation.SAFER | Relation.REDUNDANT:
            yield "timing: the second never fails earlier, and can fail later, so the two are NOT equivalent"
            yield exposure
            yield "every event that mattered still matters"
            if claim.relation is Relation.REDUNDANT:
                yield "with its new events failed from the start, the second has the timing of the first"
        case _:
            assert_never(claim.relation)


def verification_json(verification: Verification, models: Sequence[AnyModel]) -> dict[str, object]:
    claim = verification.claim
    return {
        "holds": verification.holds,
        "claim": claim_name(claim, models),
        "reason": verification.reason,
        "relation": claim.relation.value,
        "logic_only": claim.logic_only,
        "renames": dict(claim.renames),
        "matches": [match._asdict() for match in claim.matches],
        "parts": verification.parts,
    }
