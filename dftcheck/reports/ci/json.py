"""The gate's result as JSON. Every entry has every key."""

import json

from dftcheck.ci.results import Check, GateResult, ModelResult
from dftcheck.probability.results import Measure
from dftcheck.proof.results import Comparison
from dftcheck.reports.ci.record import record_json
from dftcheck.reports.ci.requirements import requirement_json
from dftcheck.reports.counterexample import counterexample_json
from dftcheck.reports.edits import edits_json, probability_json, sequences_json
from dftcheck.reports.proof import laws_json, matches_json
from dftcheck.reports.text import diagnostic_json


def json_report(result: GateResult) -> str:
    document = {
        "passed": result.passed,
        "outcome": result.outcome,
        "base": result.base,
        "merge_base": result.merge_base,
        "models": list(map(_model, result.models)),
        "checks": list(map(_check, result.checks)),
        "requirements": list(map(requirement_json, result.requirements)),
        "warnings": list(map(diagnostic_json, result.warnings)),
    }
    return json.dumps(document, allow_nan=False) + "\n"


def _model(model: ModelResult) -> dict[str, object]:
    probabilities = [change for change in model.probabilities if not change.frequency_unit]
    return {
        "path": model.path,
        "status": model.status,
        "passed": model.passed,
        "message": model.message,
        "old_path": model.old_path,
        "changed_lines": model.changed_lines,
        **_difference(model.comparison),
        "cut_sequences": model.sequences and sequences_json(model.sequences),
        **{
            measure.replace("-", "_"): [probability_json(c) for c in probabilities if c.measure.name == measure.name]
            for measure in Measure
        },
        "frequency": [probability_json(change) for change in model.probabilities if change.frequency_unit],
        "edits": edits_json(model.diff.edits if model.diff else ()),
        "safer_by": model.safety and model.safety.by,
        "matches": matches_json(model.matches),
        "warnings": list(map(diagnostic_json, model.warnings)),
        "accepted_because": model.reasons,
        **record_json(model.record, model.drift),
        "errors": list(map(diagnostic_json, model.problems)),
        "notes": (*model.notes, *(model.diff.notes if model.diff else ())),
    }


def _check(check: Check) -> dict[str, object]:
    return {
        "kind": check.kind,
        "name": check.name or None,
        "path": check.path,
        "outcome": check.outcome,
        "message": check.message,
        "partner": check.partner,
        **_difference(check.comparison),
        **laws_json(check.laws),
        "edits": check.edits,
        "accepted_because": check.reasons,
        "errors": list(map(diagnostic_json, check.problems)),
    }


def _difference(comparison: Comparison | None) -> dict[str, object]:
    """The JSON keys `reason` and `counterexample`, which are null without a comparison."""
    reason, found = (None, None) if comparison is None else (comparison.reason, comparison.counterexample)
    return {"reason": reason, "counterexample": found and counterexample_json(found)}
