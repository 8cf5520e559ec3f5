"""What `dftcheck accept` recorded."""

from collections.abc import Sequence

from dftcheck.ci.acceptances import Recorded
from dftcheck.reports.text import Line, Styled
from dftcheck.runtime.git import Repository


def accept_lines(records: Sequence[Recorded], repository: Repository) -> list[Line]:
    """The text report of `accept`: what was recorded, and the command that stages each record."""
    lines: list[Line] = []
    for record in records:
        acceptance = record.acceptance
        what = "change" if acceptance.after else "removal"
        lines.append([Styled("ACCEPTED", "bold green"), f"  the {what} of {acceptance.path}"])
        lines += [[f"  this replaces {file}, which is deleted"] for file in record.replaced]
        lines.append([f"  commit it with the record: {repository.add_command([acceptance.file])}"])
    return lines


def accept_json(records: Sequence[Recorded]) -> dict[str, object]:
    return {
        "accepted": [
            {"path": record.acceptance.path, "file": record.acceptance.file, "replaced": record.replaced}
            for record in records
        ]
    }
