"""The figures of an Open-PSA model as the user wrote them.

They are taken from the XML before anything is worked out, so those of an unused parameter or of a discarded branch are
listed too. A figure that the log changes is changed in the XML nodes, and the rest of the reader knows nothing of it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from dftcheck.formats.numbers.figure_log import FigureKey, FigureLog
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.open_psa.definitions import Definition, Namespace, members_of
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.figures.common_cause import lowest_level
from dftcheck.formats.open_psa.figures.values import operand_name
from dftcheck.formats.open_psa.schema import OPERATORS, parts, truth, whole_number
from dftcheck.model.graphs import reachable
from dftcheck.runtime.errors import InputError

_LITERALS = ("float", "int", "bool", "constant")
# The definitions that can hold figures, with the word for each in a `FigureKey`.
_KINDS = {
    "basic-event": "event",
    "house-event": "house event",
    "parameter": "parameter",
    "CCF-group": "common-cause group",
    "event-tree": "event tree",
    "initiating-event": "initiating event",
    "rule": "rule",
}
_HOLDERS = ("collect-expression", "frequency", "set-basic-event", "set-parameter")
_WITH_INSTRUCTIONS = ("event-tree", "initiating-event", "rule")


class WrittenFigures:
    """Notes the figures of a model's definitions in a log, and then which elements derive from each.

    A *holder* is a node whose figures act together: a definition, or one instruction or frequency of an event tree.
    """

    def __init__(self, namespaces: Mapping[str, Namespace], log: FigureLog) -> None:
        self._log = log
        self._parameters = namespaces["parameter"]
        found = (definition for space in namespaces.values() for definition in space.by_name.values())
        self._definitions = [each for each in found if each.kind in _KINDS and not each.is_member]
        self._keys_in: dict[XmlElement, list[FigureKey]] = defaultdict(list)  # by holder
        self._parameters_in: dict[XmlElement, list[XmlElement]] = defaultdict(
            list
        )  # by holder: the definitions that it reads

    def note_all(self, parameters: Parameters) -> Parameters:
        """Note every figure. Returns the values from outside (`--set`) with the log's changes made."""
        houses = [definition.name for definition in self._definitions if definition.kind == "house-event"]
        given = parameters.declare([*self._parameters.by_name, *houses])
        changed = {}
        for definition in self._definitions:
            is_switch = definition.kind == "house-event" and definition.name not in self._parameters.by_name
            value = given[definition.name] if definition.kind == "parameter" or is_switch else None
            if value is None:
                self._note_definition(definition)
            else:
                key = _key_of_whole(definition)
                changed[definition.name] = float(
                    self._note(key, repr(value), definition.node, definition.node, definition)
                )
        return Parameters(changed)

    def note_derived(self, holders_of: Mapping[str, Iterable[XmlElement]], sequences: Iterable[str]) -> None:
        """Note which elements derive from each figure. `holders_of` is for the events that the reader has made up."""
        for definition in self._definitions:
            if definition.kind in ("basic-event", "house-event"):
                self._log.derive(definition.name, self._keys_read_by([definition.node]))
        for name, holders in holders_of.items():
            self._log.derive(name, self._keys_read_by(holders))
        # A condition, or a house event that is set on a path, may steer any sequence.
        steering = self._keys_read_by(each.node for each in self._definitions if each.kind in _WITH_INSTRUCTIONS)
        for name in sequences:
            self._log.derive(name, steering)

    def _keys_read_by(self, holders: Iterable[XmlElement]) -> list[FigureKey]:
        """The figures in these holders, and in all the parameters that they read, directly or not."""
        return [key for holder in reachable(holders, self._parameters_in.__getitem__) for key in self._keys_in[holder]]

    def _note(self, key: FigureKey, text: str, node: XmlElement, holder: XmlElement, definition: Definition) -> str:
        self._keys_in[holder].append(key)
        return self._log.note(key, text, node.place, definition.node.label)

    def _note_definition(self, definition: Definition) -> None:
        """Note each number in a definition under the path that leads to it, and each parameter that it reads."""
        root = definition.node
        if definition.kind == "house-event" and not parts(root):  # it is false by default
            root.children.append(XmlElement("constant", {"value": "false"}, root.place))
        scope = "" if definition.kind in _WITH_INSTRUCTIONS else definition.scope
        whole = _key_of_whole(definition)
        start = whole if "unit" in root.attributes else whole._replace(role="")
        pending = [(root, start, root)]
        for node, key, holder in pending:
            # The reader reports a mistake itself, if it comes to use the node.
            with suppress(InputError, BadFigure):
                if node.tag in _LITERALS:
                    text = str(int(truth(node))) if node.tag in ("bool", "constant") else node.attribute("value")
                    used = self._note(key if key.role else whole, text, node, holder, definition)
                    if used != text:
                        _set_literal(node, used)
                elif node.tag == "parameter":
                    self._parameters_in[holder].append(self._parameters.resolve(node, scope).node)
                elif node.tag not in ("collect-formula", "set-gate"):  # a formula is logic, even a constant one
                    for child, step in _distinct(_steps(node)):
                        inner_holder = child if child.tag in _HOLDERS else holder
                        pending.append((child, key.inside(step) if step else key, inner_holder))


def _key_of_whole(definition: Definition) -> FigureKey:
    """The key of a definition that is one number. The unit is part of it, as values in two units do not compare."""
    role = {"basic-event": "prob", "house-event": "setting"}.get(definition.kind, "value")
    if unit := definition.node.attributes.get("unit"):
        role += f" in {unit}"
    return FigureKey(_KINDS[definition.kind], definition.name, role)


def _set_literal(node: XmlElement, text: str) -> None:
    if node.tag in ("bool", "constant") and float(text) in (0, 1):
        text = "true" if float(text) else "false"
    node.attributes["value"] = text


def _steps(parent: XmlElement) -> Iterator[tuple[XmlElement, str]]:
    """The children of a node, each with its step in a role. A mere wrapper adds none."""
    children = parts(parent)
    if parent.tag == "define-CCF-group":
        yield from _common_cause_steps(parent)
    elif parent.tag in (*OPERATORS, "case", "bin"):
        for index, child in enumerate(children):
            yield child, f"{parent.tag} {operand_name(parent.tag, index, len(children))}"
    elif parent.tag == "fork":
        for path in children:
            yield path, f"{parent.attribute('functional-event')}={path.attribute('state')}"
    else:
        for child in children:
            yield child, _instruction_step(child)


def _instruction_step(node: XmlElement) -> str:
    """The step that a part of an event tree adds to a role, or an empty string if it adds none."""
    match node.tag:
        case "collect-expression":
            return "weight"
        case "frequency":
            return "frequency"
        case "set-house-event" | "set-basic-event" | "set-parameter":
            return f"setting of {node.attribute('name')}"
        case "define-sequence" | "define-branch":
            return f"{node.tag.removeprefix('define-')} {node.attribute('name')}"
        case "if" | "block":
            return node.tag
    return ""


def _common_cause_steps(group: XmlElement) -> Iterator[tuple[XmlElement, str]]:
    """The distribution and the factors of a group. A factor goes by its level, whether or not that is written."""
    model = group.attribute("model")
    level = lowest_level(model, len(members_of(group))) - 1
    for child in group.children:
        for node in child.children if child.tag == "factors" else [child]:
            if node.tag == "distribution":
                yield node, "distribution"
            elif node.tag == "factor":
                level = whole_number(node, "level", "") if "level" in node.attributes else level + 1
                yield node, model if model == "beta-factor" else f"{model} level {level}"


def _distinct(steps: Iterable[tuple[XmlElement, str]]) -> Iterator[tuple[XmlElement, str]]:
    """The same steps, with a number after each that repeats an earlier one, as the second weight of a path does."""
    seen: Counter[str] = Counter()
    for node, step in steps:
        seen[step] += 1
        yield node, f"{step} #{seen[step]}" if step and seen[step] > 1 else step
