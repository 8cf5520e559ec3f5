"""The reader of the JSON that Storm and SAFEST write."""

import re
from collections.abc import Collection, Container
from dataclasses import replace

from dftcheck.formats.aliases import TRUE_NAME, checked_name, plain_label
from dftcheck.formats.assembly import Assembly
from dftcheck.formats.attributes import DIMENSIONS, EVENT_KEYS, GATE_KEYWORDS, check_value, make_event
from dftcheck.formats.numbers.declarations import Declaration, parameter_values
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.formulas import ValueSite, read_figure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.numbers.units import PURE
from dftcheck.formats.reading import Reading
from dftcheck.formats.storm_json.document import Json, parse_json
from dftcheck.formats.text.capacity import check_element_count
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Restriction, RestrictionKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint

# For each distribution, its keys and the Galileo attributes that they stand for.
_DISTRIBUTIONS = {
    "exponential": {"rate": "lambda"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "probability": {"prob": "prob"},
    "const": {"failed": "prob"},
    "weibull": {"shape": "shape", "rate": "rate"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
}
_DISTRIBUTION_NAMES = {name: name for name in _DISTRIBUTIONS} | {"exp": "exponential"}
_EVENT_TYPES = {"be": None} | {f"be_{word}": name for word, name in _DISTRIBUTION_NAMES.items()}
# The keys that each other type has beside "children".
_GATE_TYPES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("and", "or", "spare", "wsp", "csp", "hsp", "fdep", "seq", "mutex"), ()),
    **dict.fromkeys(("pand", "por"), ("inclusive",)),
    "vot": ("voting",),
    "pdep": ("probability",),
}
_BOX = "compound"  # an editor's frame around other nodes

_EVERY_NODE = ("id", "name", "type", TRUE_NAME)
_MEANINGFUL = {*EVENT_KEYS, "interval", "distribution", "failed", "children", "inclusive", "voting", "probability"}
# Keys that change nothing while they have this value.
_NEUTRAL: dict[str, object] = {
    "transient": False,
    "repairable": False,
    "removed": False,
    "failed": False,
    "children": [],
    "probability": "1",
    "phases": "1",
}
_UNSUPPORTED = {"transient": "transient events", "repairable": "repairs", "removed": "nodes marked as removed"}
_PRESENTATION = {
    *("label", "description", "comment", "relevant", "parent", "position", "group", "classes", "style"),
    *("selected", "selectable", "locked", "grabbable", "grabbed", "pannable"),
}
_NAME_KEY = re.compile(r'"name"\s*:')
_FORMAT_HINT = 'a model in Storm\'s JSON is an object with "toplevel" and a list of "nodes"'


def read_storm_json(source: Source, parameters: Parameters, reading: Reading) -> Tree:
    """The tree that a text in Storm's JSON defines. Raises `InputError` with every mistake that can be told apart."""
    check_element_count(source, source.text.count('"data"'))
    document = parse_json(source)
    if not isinstance(document.value, dict) or not document.value.keys() & {"toplevel", "nodes"}:
        raise document.error("this is JSON of another kind, not a fault tree", _FORMAT_HINT)
    for key in ("toplevel", "nodes"):
        if key not in document.members():
            raise document.error(f'there is no "{key}": is this JSON of another kind?', _FORMAT_HINT)
    return _Reader(document, parameters, reading).read()


def _declared_parameters(document: Json) -> list[Declaration]:
    """The entries of "parameters": a list of names, or a map from each name to its value, which may be null."""
    # Editors write an empty object where there are none.
    if not document.value.get("parameters"):
        return []
    listed = document["parameters"]
    if not isinstance(listed.value, dict):
        return [Declaration(_name(item), item.place) for item in listed.items()]
    return [
        Declaration(
            checked_name(key, lambda: listed.place), listed[key].place, "" if value is None else listed[key].text()
        )
        for key, value in listed.members().items()
    ]


class _Reader:
    """Turns the nodes of one document into elements, and gathers every error on the way."""

    def __init__(self, document: Json, parameters: Parameters, reading: Reading) -> None:
        self.document = document
        self.log = reading.figures
        self.assembly = Assembly(document.source, reading.top)
        self.parameters = parameter_values(_declared_parameters(document), parameters, self.log, self.assembly)
        self.names: dict[str, str] = {}  # by id
        self.nodes: dict[str, Json] = {}  # by name
        self.unknown_keys: set[str] = set()

    def read(self) -> Tree:
        """Note all ids first, as a node may list later ones, and then build the elements and the tree."""
        self.check_keys(self.document, ("toplevel", "nodes", "parameters"), "the model")
        places = {}
        for node in self.document["nodes"].items():
            with self.assembly:
                if name := self.register(node):
                    places[name] = self.place_of(node)
        self.assembly.check()
        for name, data in self.nodes.items():
            try:
                self.assembly.add(_labelled(self.element(name, data, places[name]), data))
            except InputError as error:
                self.assembly.report(*error.problems)
                self.assembly.excuse([name])
        top = self.document["toplevel"]
        with self.assembly:
            return self.assembly.tree(self.name_by_id(top), top.place)
        raise self.assembly.failure()

    def place_of(self, node: Json) -> Place:
        """The place of a node's name, whose line says more than that of its opening bracket."""
        found = _NAME_KEY.search(node.source.text, node.offset, node.offset + 2000)
        return Place(node.source, found.start() if found else node.offset)

    def register(self, node: Json) -> str | None:
        """Note a node's id and name. Returns the name, or None if the node is no element or repeats an earlier one."""
        if "data" not in node.members():
            raise node.error('this node has no "data": is this JSON of another kind?', _FORMAT_HINT)
        self.check_keys(node, ("data",), 'a node, outside its "data"')
        data = node["data"]
        if data.members().get("type") == _BOX:
            return None
        name, identifier = _name(data[TRUE_NAME if TRUE_NAME in data.value else "name"]), data["id"].text()
        first = self.nodes.get(self.names.get(identifier, name))
        if first is None:
            self.names[identifier], self.nodes[name] = name, data
            return name
        if first.value == data.value:
            return None
        key = "id" if identifier in self.names else "name"
        hint = f"the first is on line {first[key].place.line}; give each node its own"
        raise data[key].error(f'two nodes have the {key} "{data[key].text()}"', hint)

    def name_by_id(self, reference: Json) -> str:
        """The name of the node that has the id in `reference`."""
        identifier = reference.text()
        if identifier not in self.names:
            named = self.nodes.get(identifier)
            hint = f'that is a name; its id is "{named["id"].text()}"' if named else "add the node, or mend the id"
            raise reference.error(f'no gate or event has the id "{identifier}"', hint)
        return self.names[identifier]

    def check_keys(self, holder: Json, used: Container[str], what: str) -> None:
        """Check the keys of an object that are not `used`: refuse a meaningful one, and warn of an unknown one."""
        for key, value in holder.members().items():
            if key in used or key in _PRESENTATION or (key in _NEUTRAL and value == _NEUTRAL[key]):
                continue
            if key in _UNSUPPORTED:
                raise holder[key].error(f'{_UNSUPPORTED[key]} ("{key}") are not supported', "only false is accepted")
            if key.lower() in _MEANINGFUL or key.lower() in _UNSUPPORTED:
                raise holder[key].error(f'"{key}" does not belong to {what}', "remove it, or change the type")
            if key not in self.unknown_keys:
                self.unknown_keys.add(key)
                hint = nearest_name_hint(key, sorted(_MEANINGFUL)) or "remove it if it means nothing"
                message = f'the key "{key}" is unknown, and is ignored wherever it stands'
                self.assembly.warnings.append(Diagnostic(message, holder[key].place, hint, "unknown-key"))

    def element(self, name: str, data: Json, place: Place) -> Element:
        """The element that the "data" of a node defines."""
        kind = _choice(data["type"], "type", (*_EVENT_TYPES, *_GATE_TYPES))
        if kind in _EVENT_TYPES:
            return self.event(name, data, place, _EVENT_TYPES[kind])
        self.check_keys(data, (*_EVERY_NODE, "children", *_GATE_TYPES[kind]), f"the type {kind}")
        inputs = tuple(map(self.name_by_id, data["children"].items()))
        if kind in ("fdep", "pdep"):
            probability = (
                self.figure(data["probability"], FigureKey("dependency", name, "pdep")) if kind == "pdep" else 1.0
            )
            check_value("pdep", probability, lambda _: data["probability"].place)
            return Dependency(name, inputs, probability, place)
        if kind in ("seq", "mutex"):
            return Restriction(name, RestrictionKind(kind), inputs, place)
        if kind == "vot":
            if not (votes := self.figure(data["voting"])).is_integer():
                raise data["voting"].error('"voting" is not a whole number', "it counts the inputs that must fail")
            return Gate(name, GateKind.VOTE, inputs, int(votes), place)
        is_strict = "inclusive" in data.value and not data["inclusive"].flag()
        return Gate(name, GATE_KEYWORDS[f"{kind}-excl" if is_strict else kind], inputs, 0, place)

    def event(self, name: str, data: Json, place: Place, implied: str | None) -> Event:
        """The basic event of a node. `implied` is the distribution that its type names, as `be_exp` does."""
        distribution = implied or "exponential"
        if "distribution" in data.value:
            distribution = _DISTRIBUTION_NAMES[_choice(data["distribution"], "distribution", _DISTRIBUTION_NAMES)]
        if implied and implied != distribution:
            raise data["distribution"].error("the distribution contradicts the type", 'make the type "be"')
        keys = _DISTRIBUTIONS[distribution] | {key: key for key in ("dorm", "repair") if key in data.value}
        # dftlib gives every event a rate, and Storm passes over that of a constant.
        idle = ("rate",) if distribution == "const" and "rate" in data.value else ()
        self.check_keys(data, (*_EVERY_NODE, "distribution", *keys, *idle), f"the distribution {distribution}")
        if idle and self.figure(data["rate"]):
            message = f'the rate of "{name}" has no effect, as its distribution is const'
            hint = "remove the rate, or make the distribution exponential"
            self.assembly.warnings.append(Diagnostic(message, data["rate"].place, hint, "rate-ignored"))
        written = {attribute: data[key] for key, attribute in keys.items()}
        values = {
            attribute: self.figure(data[key], FigureKey("event", name, attribute), is_flag=key == "failed")
            for key, attribute in keys.items()
        }
        return make_event(name, values, place, lambda attribute: written[attribute].place, self.assembly.warnings)

    def figure(self, written: Json, key: FigureKey | None = None, *, is_flag: bool = False) -> float:
        """The value of a number, a formula or a flag. One that has a `key` is noted, if this reading notes figures."""
        text = str(int(written.flag())) if is_flag else written.text()
        site = ValueSite(self.log, key, written.place, _label(self.nodes[key.owner])) if self.log and key else None
        try:
            role = key.role if key else "this figure"
            return read_figure(text, self.parameters, site, DIMENSIONS.get(role, PURE), role, may_be_prefix=True)
        except BadFigure as problem:
            raise written.error(problem.message, problem.hint) from None


def _label(data: Json) -> str:
    """The label of a node. An editor's "label" only repeats the name and the figures, so the description is taken."""
    text = data.value.get("description")
    return plain_label(text) if isinstance(text, str) else ""


def _labelled(element: Element, data: Json) -> Element:
    label = _label(data)
    return replace(element, label=label) if label and isinstance(element, Event | Gate) else element


def _name(written: Json) -> str:
    return checked_name(written.text(), lambda: written.place)


def _choice(written: Json, what: str, known: Collection[str]) -> str:
    """A word in lower case, which must be one of those `known`. `what` names it in the error."""
    word = written.text().strip().lower()
    if word not in known:
        hint = nearest_name_hint(word, known) or f"there are {', '.join(k for k in known if '_' not in k)}"
        raise written.error(f'unknown {what} "{written.text()}"', hint)
    return word
