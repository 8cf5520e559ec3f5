"""Fingerprints of what a model says, whatever its layout.

Acceptances store them, so version 1 must give the same value in every release. That is why the canonical form is
spelled out here, and borrows no simplification from the rest of the package. A field that is added to an element needs
no change here: it is an extension, which lengthens the element's row only where it is set.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from decimal import Decimal
from typing import NamedTuple, assert_never

from dftcheck.ci.repository.snapshots import Version
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.reading import Reading
from dftcheck.formats.table import OPEN_PSA
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.model.distributions import (
    Constant,
    Curve,
    Distribution,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateFamily, GateKind, Inspection, Restriction
from dftcheck.model.formulas import Formula
from dftcheck.model.meaning import CORE_FIELDS, extensions_of
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError

_COMMENT_OR_WORD = re.compile(r'//[^\n]*|/\*.*?\*/|("[^"\n]*"|\w+|\S)', re.DOTALL)
# The elements of Open-PSA that the first release read.
_FIRST_TAGS = {
    *("opsa-mef", "open-psa", "define-fault-tree", "define-component", "model-data", "label", "attributes"),
    *("attribute", "define-gate", "define-basic-event", "define-house-event", "define-parameter", "and", "or"),
    *("atleast", "gate", "basic-event", "house-event", "event", "constant", "float", "int", "bool", "parameter"),
    *("add", "sub", "mul", "div", "pow", "neg", "exponential", "Weibull", "system-mission-time"),
}
_NEARLY_CERTAIN = 0.9
# Below this value of 1 − p, 12 digits of p give it to fewer than 6.
_TINY_COMPLEMENT = 1e-6


def words(text: str) -> list[str]:
    """The names, numbers and signs of a text, without its comments and spacing."""
    return [word for word in _COMMENT_OR_WORD.findall(text) if word]


def fingerprint(version: Version) -> str:
    """The fingerprint of a version of a model, as acceptances store it.

    It is the same whatever the layout of the file.
    """
    return _fingerprint(_with_units_as_written(version) or _as_released(version), version)


def units_fingerprint(version: Version) -> str:
    """The fingerprint of the model with its units converted, if that differs from `fingerprint`.

    Otherwise it is empty.
    """
    if as_written := _with_units_as_written(version):
        converted = _fingerprint(_as_released(version), version)
        return "" if converted == _fingerprint(as_written, version) else converted
    return ""


def _loaded(version: Version) -> AnyModel | None:
    """The model of a version, or None if it is not valid."""
    try:
        return version.load()
    except InputError:
        return None


def _as_released(version: Version) -> AnyModel | None:
    """The model of a version, with a rate that stands for a probability read as one, if the model is then valid.

    Earlier releases read it so, and stored such fingerprints. `lost_digits` tells the two readings apart.
    """
    model = _loaded(version)
    if isinstance(model, FaultModel) and model.initiators and format_named_by(version.path) is OPEN_PSA:
        with suppress(InputError):
            reading = replace(version.reading, takes_rates_for_frequencies=False)
            return parse_any_model(version.source(), version.parameters, reading)
    return model


def _with_units_as_written(version: Version) -> FaultModel | None:
    """An Open-PSA model read without converting its units, as the first release read it for its fingerprints.

    It is None if the model has no units, or if that release could not read it.
    """
    text = version.text() if format_named_by(version.path) is OPEN_PSA and not version.parts else ""
    if not re.search(r"\sunit\s*=", text):
        return None
    tags = re.findall(r"<!--.*?-->|<!\[CDATA\[.*?]]>|<\?.*?\?>|<(?:[^\s:<>]+:)?(\w[\w.-]*)", text, re.DOTALL)
    try:
        model = parse_any_model(version.source(), version.parameters, Reading(converts_units=False))
    except InputError:
        return None
    if isinstance(model, Algebra) or model.has_several_tops or model.recovers:
        return None
    return model if _FIRST_TAGS.issuperset(filter(None, tags)) else None


def model_fingerprint(model: FaultModel) -> str:
    """The fingerprint of a model's tops and elements, whatever their order and layout in the file."""
    heading = ["trees" if model.has_several_tops else "tree", *sorted(model.tops)]
    return digest_of([json.dumps(heading), *sorted(map(json.dumps, _rows(model)))])


def _fingerprint(model: AnyModel | None, version: Version) -> str:
    """The fingerprint of the model or, for algebra and for a file that is no valid model, of the words of its files."""
    if isinstance(model, FaultModel):
        return model_fingerprint(model)
    files = (version, *version.parts)
    return digest_of([json.dumps(["words", *words(file.text() or file.data.hex())]) for file in files])


def digest_of(rows: list[str]) -> str:
    """The hash of some lines of text, in the form in which acceptances store it."""
    return "sha256:" + hashlib.sha256("\n".join(rows).encode()).hexdigest()


def _rows(tree: FaultModel) -> Iterator[list[object]]:
    """The canonical form of a model: rows for its elements, and further rows for maintenance and uncertainty."""
    for element in tree.elements:
        yield [*_row(element), *_extensions(element)]
    for event in tree.events.values():
        if event.repair or event.interval:
            yield ["maintained", event.name, _figure(event.repair), event.interval]
        if event.uncertainty:
            yield ["uncertain", event.name, *_formula(event.uncertainty)]
    for inspection in tree.inspections:
        plan = _figure(inspection.period or 0), inspection.phases, _figure(inspection.rate)
        yield ["inspection", *plan, *sorted(inspection.inputs), *_extensions(inspection)]


def _extensions(part: Element | Inspection) -> list[object]:
    """What ends the row of an element that sets extensions. Other rows stay as they were released."""
    return [[name, _figure(value) if isinstance(value, float) else str(value)] for name, value in extensions_of(part)]


def _row(element: Element) -> list[object]:
    """The row of one element. The names of dependencies and restrictions mean nothing, and are left out."""
    match element:
        case Event():
            return ["event", element.name, *_distribution(element.distribution), _figure(element.dorm)]
        case Gate():
            return _gate_row(element)
        case Dependency():
            return ["dependency", _figure(element.probability), element.trigger, *sorted(element.dependents)]
        case Restriction():
            return ["seq", *element.inputs] if element.kind.is_ordered else ["mutex", *sorted(element.inputs)]
        case _:
            assert_never(element)


def _gate_row(gate: Gate) -> list[object]:
    """The row of a gate. Its inputs are sorted where their order means nothing."""
    strict = "strict " if gate.kind.is_strict else ""
    match gate.kind.family:
        case GateFamily.THRESHOLD:
            return ["at least", gate.name, gate.threshold, *sorted(gate.inputs)]
        case GateFamily.PAND:
            return [f"{strict}pand", gate.name, *gate.inputs]
        case GateFamily.POR:
            return [f"{strict}por", gate.name, *gate.inputs]
        case GateFamily.SPARE:  # its kinds differ only in the `dorm` that they imply, which each event carries
            return ["spare", gate.name, *gate.inputs]
        case GateFamily.NEGATING:
            inputs = gate.inputs if gate.kind is GateKind.IMPLY else sorted(gate.inputs)
            return [gate.kind.value, gate.name, gate.votes, gate.most, *inputs]
        case _:
            assert_never(gate.kind.family)


def _distribution(distribution: Distribution) -> list[object]:
    """The part of an event's row that gives its distribution."""
    match distribution:
        case Exponential():
            return ["erlang", _figure(distribution.rate), distribution.phases]
        case Constant():
            return ["constant", _figure(distribution.probability)]
        case Weibull():
            shift = [_figure(distribution.shift)] if distribution.shift else []
            return ["weibull", _figure(distribution.shape), _figure(distribution.scale), *shift]
        case LogNormal():
            return ["log-normal", _figure(distribution.mean), _figure(distribution.stddev)]
        case Glm():
            return ["glm", *(_figure(getattr(distribution, name)) for name in CORE_FIELDS["Glm"])]
        case PeriodicTest():
            return ["periodic test", *(_figure(getattr(distribution, name)) for name in CORE_FIELDS["PeriodicTest"])]
        case Curve():
            return ["curve", *_formula(distribution.formula)]
        case Frequency():
            return ["initiator"]  # its fields are extensions
        case Unspecified():
            return ["no figures"]
        case _:
            assert_never(distribution)


def _formula(formula: Formula) -> list[object]:
    return [[step.operator, step.operands, _figure(step.value), step.name] for step in formula.steps]


def _figure(value: float) -> str:
    """A number with twelve significant digits, as equivalence compares them, and without a negative zero."""
    return f"{value + 0.0:.11e}"


class LostDigits(NamedTuple):
    """What the fingerprint of one version does not show of its probabilities near 1."""

    # Empty if the fingerprint shows all, as it does for any figure that is written with up to 12 digits.
    digest: str = ""
    # Whether the lost digits can move some 1 − p by about a millionth of itself, or more.
    are_material: bool = False


def lost_digits(version: Version) -> LostDigits:
    """The digest of 1 − p for every figure near 1 that has more digits than the version's fingerprint holds.

    Twelve digits cannot tell 13 nines from 15 nines, or from 1, and under a negation those are different models. So an
    acceptance stores this digest beside the fingerprints. It too must be the same in every release.
    """
    model = _loaded(version)
    if not isinstance(model, FaultModel):
        return LostDigits()
    are_material = False
    # The fingerprint may have read an initiator as a probability.
    rows = [json.dumps([name, _figure(law.frequency), law.unit]) for name, law in model.initiators.items()]
    for owner, figure in _possible_probabilities(model):
        if _NEARLY_CERTAIN < figure < 1 and float(f"{figure:.11e}") != figure:
            complement = float(1 - Decimal(str(figure)))
            rows.append(json.dumps([*owner, f"{complement:.11e}"]))
            are_material = are_material or complement < _TINY_COMPLEMENT
    if not rows:
        return LostDigits()
    return LostDigits(digest_of(sorted(rows)), are_material)


def _possible_probabilities(model: FaultModel) -> Iterator[tuple[list[object], float]]:
    """Every figure of an event or a PDEP that may be a probability, with a list that says whose figure it is."""
    for event in model.events.values():
        values = [getattr(event.distribution, field.name) for field in fields(event.distribution)]
        for position, value in enumerate(values):
            if isinstance(value, float):
                yield ["event", event.name, position], value
        formulas = [value for value in (*values, event.uncertainty) if isinstance(value, Formula)]
        for position, step in enumerate(step for formula in formulas for step in formula.steps):
            yield ["formula", event.name, position], step.value
    for dependency in model.dependencies:
        yield ["dependency", dependency.trigger, *sorted(dependency.dependents)], dependency.probability
