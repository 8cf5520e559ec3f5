"""What `dftcheck accept` recorded."""

from collections.abc import Sequence

from dftcheck.ci.acceptances.accepting import Recorded
from dftcheck.ci.history.results import FiledAcceptance
from dftcheck.ci.requirements.loosening import REQUIREMENT_EDIT
from dftcheck.reports.ci.record import acceptance_json, figure_texts, worst_edit_text
from dftcheck.reports.text import Line, Styled
from dftcheck.runtime.git import Repository


def accept_lines(records: Sequence[Recorded], repository: Repository) -> list[Line]:
    """The text report of `accept`: what was recorded, and the command that stages each record."""
    lines: list[Line] = []
    for record in records:
        acceptance = record.acceptance
        what = "change" if acceptance.after else "removal"
        if acceptance.drift and not acceptance.edits:
            what = "drift"
        loosened = [edit for edit in acceptance.edits if edit.kind == REQUIREMENT_EDIT]
        subject = f"the requirement {loosened[0].element} in {acceptance.path}" if loosened else acceptance.path
        lines.append([Styled("ACCEPTED", "bold green"), f"  the {what} of {subject}"])
        edits = [edit.summary for edit in loosened] or [worst_edit_text(acceptance.edits)]
        drift = (f"drift: {text}" for text in figure_texts(acceptance.drift))
        seen = [*edits, *figure_texts(acceptance.figures), *drift, *acceptance.notes]
        lines += [[f"  {text}"] for text in seen if text]
        if acceptance.by is None:
            lines.append(["  git knows no user.name and user.email, so the log will name the author of the commit"])
        lines += [[f"  this replaces {file}, which is deleted"] for file in record.replaced]
        lines.append([f"  commit it with the record: {repository.add_command([acceptance.file])}"])
    return lines


def accept_json(records: Sequence[Recorded]) -> dict[str, object]:
    return {
        "accepted": [
            acceptance_json(FiledAcceptance(record.acceptance, record.acceptance.file, None))
            | {"replaced": record.replaced}
            for record in records
        ]
    }
