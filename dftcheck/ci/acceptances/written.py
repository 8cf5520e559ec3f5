"""The digest of a model as it is written, which covers what its fingerprint cannot see.

A fingerprint is of the elements that a reader gives at the present settings. So it stays the same when a house event
becomes a basic event, when a branch that a condition has switched off is edited, when a parameter that the policy
overrides gets another default, when edits of two parameters cancel, and when a rule that is not applied is edited.
Version 2 of the policy counts each of these as an edit, so an acceptance stores this digest beside the fingerprints.

Comments, labels, spacing, the spelling of numbers and the order of statements do not count. Like the fingerprint, the
digest must be the same in every release.
"""

import json
import re
from collections.abc import Iterator

from dftcheck.ci.fingerprint import digest_of
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.reviewing.passed_over import canonical_words, unapplied_lines
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.galileo.tables import is_table
from dftcheck.formats.open_psa.document import XmlElement, parse_xml
from dftcheck.formats.origins import log_of
from dftcheck.formats.storm_json.document import parse_json
from dftcheck.formats.table import GALILEO, OPEN_PSA, STORM_JSON
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError, Source

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_COMMENT_OR_TOKEN = re.compile(rf'//[^\n]*|/\*.*?\*/|("[^"\n]*"|{_NUMBER}|\w+|\S)', re.DOTALL)
# Elements of Open-PSA that only hold definitions, that only describe, and whose children may come in any order.
_CONTAINERS = {"opsa-mef", "open-psa", "define-fault-tree", "define-component", "model-data"}
_NOTES = {"label", "attributes"}
_UNORDERED = {"and", "or", "atleast", "nand", "nor", "xor", "members", "fork", "define-event-tree"}
_FIGURES_IN_JSON = {"rate", "prob", "dorm", "repair", "shape", "mean", "stddev", "probability"}


def written_digest(version: Version) -> str:
    """The digest of a version as it is written.

    It is empty for algebra and for a file that is not valid, as their fingerprints are of their words already.
    """
    try:
        model = version.load()
    except InputError:
        return ""
    if not isinstance(model, FaultModel):
        return ""
    return digest_of(sorted(json.dumps(row) for row in _rows(version, model)))


def _rows(version: Version, model: FaultModel) -> Iterator[list[str]]:
    """The canonical form of what is written: a row for each statement or definition, and for each given value."""
    files = (version, *version.parts)
    if format_named_by(version.path) is OPEN_PSA:
        names = set()
        for file in files:
            for definition in _definitions(file):
                names.add(definition.attributes.get("name"))
                yield ["definition", _node_digest(definition)]
        for name, value in version.used_parameters().items():
            if name.rpartition(".")[2] in names:
                yield ["given", name, _number(value)]
        # An attribute can mark a transfer, and the digest of a definition leaves attributes out.
        for name, origin in model.sequences.items():
            if origin.is_transfer:
                yield ["transfer", name, "some paths" if origin.also_ends_here else "all paths"]
        return
    log = log_of(model)
    figures = list(log.figures().values())
    defaults = log.overridden
    yield from (["not applied", *key, *canonical_words(lines, {})] for key, lines in unapplied_lines(model).items())
    if format_named_by(version.path) is STORM_JSON:
        yield from _formulas_in_json(version.text())
    if format_named_by(version.path) is GALILEO:
        for file in files:
            if not is_table(file.path):
                yield from _statements(file.text())
        # The statements hold every figure, but for the parameters whose values come from elsewhere.
        defaults = {name: (text, place) for name, (text, place) in defaults.items() if is_table(place.source.path)}
        figures = [figure for figure in figures if figure.key.kind == "parameter"]
    else:
        yield from (["house event", name] for name, event in model.events.items() if event.is_house)
    yield from (["default", name, *_tokens(text)] for name, (text, _) in defaults.items())
    yield from (["figure", figure.key.owner, _number(float(figure.value))] for figure in figures)


def _tokens(formula: str) -> list[str]:
    """The names, signs and numbers of a formula, with the numbers in one spelling."""
    return [_canonical(token) for token in _COMMENT_OR_TOKEN.findall(formula) if token]


def _formulas_in_json(text: str) -> Iterator[list[str]]:
    """The tokens of each figure in a valid model in Storm's JSON. Two formulas may agree only at the present values."""
    document = parse_json(Source("", text)).value
    parameters = document.get("parameters")
    for name, value in parameters.items() if isinstance(parameters, dict) else ():
        yield ["parameter", name, *_tokens(str(value))]
    for data in (node["data"] for node in document["nodes"]):
        for key in data.keys() & _FIGURES_IN_JSON:
            yield ["formula", str(data.get("name")), key, *_tokens(str(data[key]))]


def _statements(text: str) -> Iterator[list[str]]:
    """The tokens of each Galileo statement that defines an event, a gate or a parameter.

    Those of a gate are sorted: the fingerprint has the order of its inputs, wherever that means something.
    """
    tokens: list[str] = []
    for token in filter(None, _COMMENT_OR_TOKEN.findall(text)):
        if token != ";":
            tokens.append(token)
            continue
        if "=" in tokens:
            yield ["figures", *(_canonical(token).strip('"') for token in tokens)]
        elif tokens and tokens[0] != "include":
            yield ["logic", *sorted(token.strip('"') for token in tokens)]
        tokens = []


def _definitions(file: Version) -> Iterator[XmlElement]:
    """The definitions in one file of an Open-PSA model, whichever fault tree or component holds them."""
    try:
        pending = [parse_xml(file.source())]
    except InputError:  # the model is valid, so it includes this file as plain text, which only a label can hold
        return
    while pending:
        node = pending.pop()
        if node.tag in _CONTAINERS:
            pending += node.children
        elif node.tag not in _NOTES and node.tag != "include":
            yield node


def _node_digest(root: XmlElement) -> str:
    """The digest of an XML element with all that is in it, other than labels and attributes."""

    def parts(node: XmlElement) -> list[XmlElement]:
        return [child for child in node.children if child.tag not in _NOTES]

    digests: dict[XmlElement, str] = {}
    for node in postorder([root], parts):
        attributes = {key: _canonical(text) if key == "value" else text for key, text in node.attributes.items()}
        children = [digests[child] for child in parts(node)]
        heading = json.dumps([node.tag, attributes], sort_keys=True)
        digests[node] = digest_of([heading, *(sorted(children) if node.tag in _UNORDERED else children)])
    return digests[root]


def _canonical(token: str) -> str:
    """A token as it is or, if it is a number, in one spelling."""
    return _number(float(token)) if re.fullmatch(_NUMBER, token) else token


def _number(value: float) -> str:
    return repr(value + 0.0)
