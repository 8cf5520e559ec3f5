"""The result of a named requirement as JSON."""

import math

from dftcheck.ci.results import RequirementResult


def requirement_json(result: RequirementResult) -> dict[str, object]:
    """Every key is always there. `figure` is null unless the value is exact, so a script cannot take a bound for it."""
    requirement, figure = result.requirement, result.figure
    is_exact = figure is not None and figure.low is None
    return {
        "name": result.name,
        "text": result.text,
        "policy": requirement.file,
        "paths": result.paths,
        "top": result.top,
        "measure": requirement.measure and requirement.measure.replace("_", "-"),
        "time": result.time,
        "flight_time": result.flight_time,
        "per": result.unit or None,
        "set": requirement.values,
        "figure": _number(figure.value) if figure and is_exact else None,
        "bounds": list(map(_number, figure.proved_range())) if figure and not is_exact else None,
        "max": requirement.most,
        "min": requirement.least,
        "margin": _number(result.margin),
        "min_cut_length": requirement.min_cut_length,
        "cut_length_outcome": result.cut_length_verdict,
        "outcome": result.verdict,
        "message": result.message,
    }


def _number(value: float | None) -> float | str | None:
    return "inf" if value == math.inf else value
