"""The definitions of an Open-PSA file, and what a name refers to."""

from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.formats.aliases import TRUE_NAME, unquoted_name
from dftcheck.formats.open_psa.document import Node
from dftcheck.formats.open_psa.schema import DEFINITIONS, NOTES
from dftcheck.formats.text.decoding import composed
from dftcheck.runtime.errors import nearest_name_hint

_LONGEST_SCOPE = 1000


class Definition(NamedTuple):
    node: Node
    scope: str  # the names of the fault tree and components around it, each followed by a point
    name: str  # in the model

    @property
    def kind(self) -> str:
        return self.node.tag.removeprefix("define-")

    @property
    def content(self) -> Node | None:
        parts = [child for child in self.node.children if child.tag not in NOTES]
        if len(parts) > 1:
            raise parts[1].error(f'"{self.name}" has more than one formula or value', "keep one, or combine them")
        return parts[0] if parts else None


def note(node: Node, key: str) -> Node | None:
    """The <attribute> of a definition that has this name."""
    notes = (entry for child in node.children if child.tag == "attributes" for entry in child.children)
    return next((entry for entry in notes if entry.attributes.get("name") == key), None)


def definitions(root: Node) -> Iterator[tuple[Definition, list[str]]]:
    """Each definition in the order of the file, with the names by which it can be referred to."""
    pending = [(root, "", "public")]
    while pending:
        node, scope, role = pending.pop()
        role = node.attributes.get("role", role)
        if role not in ("public", "private"):
            raise node.error(f'unknown role "{role}"', "it is public or private")
        if node.tag in DEFINITIONS:
            own = composed(node.attribute("name"))
            keys = [own, scope + own] if role == "public" else [scope + own]
            alias = note(node, TRUE_NAME)
            name = unquoted_name(alias.attribute("value"), alias.place) if alias else keys[0]
            yield Definition(node, scope, name), list(dict.fromkeys(keys))
        elif node.tag not in NOTES:
            inner = f"{scope}{composed(node.attribute('name'))}." if node.tag.startswith("define-") else scope
            if len(inner) > _LONGEST_SCOPE:
                raise node.error("components are nested too deeply", f"a path has at most {_LONGEST_SCOPE} characters")
            pending += [(child, inner, role) for child in reversed(node.children)]


class Namespace:
    """Events share one namespace, and parameters have another."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_key: dict[str, Definition] = {}
        self._hints_left = 10  # each reads every name

    def add(self, definition: Definition, keys: list[str]) -> None:
        first = self.by_name.get(definition.name) or next(filter(None, map(self._by_key.get, keys)), None)
        if first and not (first.scope == definition.scope and _same(first.node, definition.node)):
            hint = f"the first definition is on line {first.node.place.line}"
            raise definition.node.error(f'"{definition.name}" is defined twice, in different ways', hint)
        self.by_name.setdefault(definition.name, definition)
        self._by_key.update(dict.fromkeys(keys, first or definition))

    def resolve(self, reference: Node, scope: str) -> Definition:
        key = composed(reference.attribute("name"))
        if found := self._by_key.get(scope + key) or self._by_key.get(key):
            return found
        self._hints_left -= 1
        hint = nearest_name_hint(key, self._by_key) if self._hints_left >= 0 else ""
        raise reference.error(f'"{key}" is not defined', hint or "define it in this file")


def _same(first: Node, second: Node) -> bool:
    pairs = [(first, second)]
    for left, right in pairs:
        if (left.tag, left.attributes, len(left.children)) != (right.tag, right.attributes, len(right.children)):
            return False
        pairs += zip(left.children, right.children, strict=True)
    return True
