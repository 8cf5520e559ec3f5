"""What `check` found, as text and as JSON."""

from collections import Counter
from collections.abc import Sequence

from dftcheck.checks.files import FileCheck
from dftcheck.reports.text import Line, Styled, counted, diagnostic_json, diagnostic_lines
from dftcheck.runtime.errors import Diagnostic

_MOST_OF_A_KIND = 20
_HOW_TO_SEE_ALL = "--format json lists them all, and --ignore leaves a kind out"


def problem_lines(checks: Sequence[FileCheck]) -> list[Line]:
    """The text of every error, and of the first warnings of each kind in each file."""
    lines: list[Line] = []
    for check in checks:
        counts: Counter[str] = Counter()
        for problem in (*check.errors, *check.warnings):
            counts[problem.rule] += 1
            is_error = not problem.rule
            if is_error or counts[problem.rule] <= _MOST_OF_A_KIND:
                lines += diagnostic_lines(problem)
        for rule, count in counts.items():
            if rule and count > _MOST_OF_A_KIND:
                more = Diagnostic(f"{check.path}: and {count - _MOST_OF_A_KIND:,} more [{rule}]", None, _HOW_TO_SEE_ALL)
                lines += diagnostic_lines(more)
        if check.unfinished:
            lines += diagnostic_lines(Diagnostic(f"{check.path}: no answer: {check.unfinished}"))
    return lines


def summary_lines(checks: Sequence[FileCheck]) -> list[Line]:
    return [[check.path, ": ", _summary(check)] for check in checks]


def _summary(check: FileCheck) -> Styled:
    """Sum up one file, as "ok" or "1 error, 2 warnings"."""
    parts = []
    if check.errors:
        parts.append(counted(len(check.errors), "error"))
    if check.warnings:
        parts.append(counted(len(check.warnings), "warning"))
    if check.unfinished:
        parts.append("not fully checked")
    if not parts:
        return Styled("ok", "green")
    return Styled(", ".join(parts), "bold red" if check.errors else "yellow")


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
