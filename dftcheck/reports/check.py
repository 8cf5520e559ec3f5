"""What `check` found, as text and as JSON."""

from collections.abc import Sequence

from dftcheck.checks.files import FileCheck
from dftcheck.reports.text import Line, Styled, counted, diagnostic_json, diagnostic_lines
from dftcheck.runtime.errors import Diagnostic


def problem_lines(checks: Sequence[FileCheck]) -> list[Line]:
    """Every error and warning, however many."""
    lines: list[Line] = []
    for check in checks:
        lines += (line for problem in (*check.errors, *check.warnings) for line in diagnostic_lines(problem))
        if check.unfinished:
            lines += diagnostic_lines(Diagnostic(f"{check.path}: no answer: {check.unfinished}"))
    return lines


def summary_lines(checks: Sequence[FileCheck]) -> list[Line]:
    return [[check.path, ": ", _summary(check)] for check in checks]


def _summary(check: FileCheck) -> Styled:
    parts = [
        counted(len(found), noun) for noun, found in (("error", check.errors), ("warning", check.warnings)) if found
    ]
    parts += ["not fully checked"] if check.unfinished else []
    return Styled(", ".join(parts) or "ok", "bold red" if check.errors else "yellow" if parts else "green")


def checks_json(checks: Sequence[FileCheck], *, passed: bool) -> dict[str, object]:
    models = [
        {
            "path": check.path,
            "errors": list(map(diagnostic_json, check.errors)),
            "warnings": list(map(diagnostic_json, check.warnings)),
            "complete": not check.unfinished,
        }
        for check in checks
    ]
    return {"passed": passed, "models": models}
