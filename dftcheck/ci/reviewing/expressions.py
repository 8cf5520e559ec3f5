"""Version 2 of the policy for `.dfx` models. They have no figures, so an edit is harmless or changes the logic."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from dftcheck.ci.reviewing.limits import CHANGES_LOGIC
from dftcheck.diff.results import Edit, EditKind
from dftcheck.model.algebra import Algebra
from dftcheck.proof.comparing import compare_within_limit
from dftcheck.proof.results import Verdict
from dftcheck.runtime.errors import NoAnswer


def blamed_lines(changed_lines: Iterable[Edit], new: Algebra) -> Iterator[Edit]:
    """The changed lines of a file whose top behaves differently, each under the name that it defines, if any."""
    edits = list(changed_lines)
    defined_at = {own.place.line: name for name, own in new.definitions.items()}
    objection = CHANGES_LOGIC if len(edits) == 1 else "one or more of these lines change the logic"
    return (replace(edit, element=defined_at.get(edit.line or 0, edit.element), objection=objection) for edit in edits)


def edits_of_unused_definitions(old: Algebra, new: Algebra) -> Iterator[Edit]:
    """An edit, with its objection, for each `let` that nothing uses in some version, and that behaves differently.

    Such a definition is compared like a gate that no top reaches. Where one has gone and another has come, it is
    taken to be renamed. Raises `NoAnswer` if the prover has no verdict.
    """
    for name, after in new.definitions.items():
        before = old.definitions.get(name)
        if before and not (before.is_used and after.is_used) and not _are_equivalent(old, name, new, name):
            summary = f"{name}, which the top does not use, behaves differently"
            yield Edit(name, EditKind.LOGIC, None, None, summary, after.place.line, objection=CHANGES_LOGIC)
    gone, come = _unused_only_in(old, new), _unused_only_in(new, old)
    for name in list(gone):
        if partner := next((other for other in come if _are_equivalent(old, name, new, other)), None):
            gone.remove(name)
            come.remove(partner)
    for name, other in zip(gone, come, strict=False):
        summary, line = f"{other} takes the place of {name}, and behaves differently", new.definitions[other].place.line
        yield Edit(other, EditKind.LOGIC, name, other, summary, line, objection=CHANGES_LOGIC)


def _unused_only_in(model: Algebra, other: Algebra) -> list[str]:
    """The definitions that the other version lacks, and that nothing at all mentions."""
    return [name for name, own in model.definitions.items() if not own.is_mentioned and name not in other.definitions]


def _are_equivalent(old: Algebra, old_name: str, new: Algebra, new_name: str) -> bool:
    before, after = replace(old, top=old.definitions[old_name].term), replace(new, top=new.definitions[new_name].term)
    comparison = compare_within_limit(before, after)
    if comparison.verdict is Verdict.UNKNOWN:
        raise NoAnswer(f"there is no verdict on {new_name}: {'; '.join(comparison.notes)}")
    return comparison.verdict is Verdict.EQUIVALENT
