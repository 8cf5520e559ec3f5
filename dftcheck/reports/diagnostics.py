"""An error or a warning as JSON."""

from dftcheck.errors import Diagnostic


def diagnostic_json(diagnostic: Diagnostic) -> dict[str, object]:
    place = diagnostic.place
    position = place if place and place.offset is not None else None
    return {
        "path": place and place.source.path,
        "line": position and position.line,
        "column": position and position.column,
        "rule": diagnostic.rule or None,
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }
