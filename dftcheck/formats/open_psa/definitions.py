"""The definitions of an Open-PSA file, and what a name refers to."""

from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.formats.aliases import TRUE_NAME, unquoted_name
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.schema import CONTAINERS, ROOTS, parts
from dftcheck.formats.text.decoding import composed
from dftcheck.runtime.errors import nearest_name_hint

_LONGEST_SCOPE = 1000


class Definition(NamedTuple):
    """A <define-…> element, or a member of a common-cause group, with the scope that it stands in."""

    node: XmlElement
    scope: str  # the names of the fault tree and components around it, each followed by a point
    name: str  # in the model

    @property
    def kind(self) -> str:
        return self.node.tag.removeprefix("define-")

    @property
    def is_member(self) -> bool:
        """Whether this is a basic event that a common-cause group defines by listing it."""
        return self.node.tag == "basic-event"

    @property
    def content(self) -> XmlElement | None:
        """The one formula or expression of the definition, or None if it has none."""
        found = parts(self.node)
        if len(found) > 1:
            raise found[1].error(f'"{self.name}" has more than one formula or value', "keep one, or combine them")
        return found[0] if found else None


def note(node: XmlElement, key: str) -> XmlElement | None:
    """The <attribute> of a definition that has this name."""
    notes = (entry for child in node.children if child.tag == "attributes" for entry in child.children)
    return next((entry for entry in notes if entry.attributes.get("name") == key), None)


def true_name(node: XmlElement) -> str:
    """The name that a definition has in the model if the file spells it otherwise, or else an empty text."""
    alias = note(node, TRUE_NAME)
    return unquoted_name(alias.attribute("value"), alias.place) if alias else ""


def members_of(group: XmlElement) -> list[XmlElement]:
    """The nodes that list the members of a common-cause group."""
    return [member for child in group.children if child.tag == "members" for member in child.children]


def definitions(root: XmlElement) -> Iterator[tuple[Definition, list[str]]]:
    """Each definition in the order of the file, with the names by which it can be referred to."""
    pending = [(root, "", "public")]
    while pending:
        node, scope, role = pending.pop()
        role = node.attributes.get("role", role)
        if role not in ("public", "private"):
            raise node.error(f'unknown role "{role}"', "it is public or private")
        if node.tag not in (*ROOTS, *CONTAINERS):
            own = composed(node.attribute("name"))
            keys = [own, scope + own] if role == "public" else [scope + own]
            yield Definition(node, scope, true_name(node) or keys[0]), list(dict.fromkeys(keys))
            if node.tag == "define-CCF-group":  # it defines its members too
                pending += [(member, scope, role) for member in reversed(members_of(node))]
        else:
            inner = f"{scope}{composed(node.attribute('name'))}." if node.tag.startswith("define-") else scope
            if len(inner) > _LONGEST_SCOPE:
                raise node.error("components are nested too deeply", f"a path has at most {_LONGEST_SCOPE} characters")
            pending += [(child, inner, role) for child in reversed(parts(node))]


class Namespace:
    """Definitions by the names that refer to them.

    Gates, basic events and house events share one namespace. Each other kind of definition has its own.
    """

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_key: dict[str, Definition] = {}
        self._hints_left = 10  # each reads every name

    def add(self, definition: Definition, keys: list[str]) -> None:
        """Add a definition that goes by these `keys`. Raises `InputError` if a different one has any of them."""
        first = self.by_name.get(definition.name) or next(filter(None, map(self._by_key.get, keys)), None)
        if first and not (first.scope == definition.scope and _same(first.node, definition.node)):
            place = first.node.place
            hint = f"the first definition is on line {place.line}"
            hint += "" if place.source is definition.node.place.source else f" of {place.source.path}"
            hint += "; a common-cause group defines its members" if first.is_member or definition.is_member else ""
            raise definition.node.error(f'"{definition.name}" is defined twice, in different ways', hint)
        self.by_name.setdefault(definition.name, definition)
        self._by_key.update(dict.fromkeys(keys, first or definition))

    def has(self, reference: XmlElement, scope: str) -> bool:
        """Whether there is a definition that a reference names."""
        key = composed(reference.attribute("name"))
        return scope + key in self._by_key or key in self._by_key

    def resolve(self, reference: XmlElement, scope: str = "", attribute: str = "name") -> Definition:
        """The definition that a reference names, looked for in its `scope` first.

        Raises `InputError` if there is none.
        """
        key = composed(reference.attribute(attribute))
        if found := self._by_key.get(scope + key) or self._by_key.get(key):
            return found
        self._hints_left -= 1
        hint = nearest_name_hint(key, self._by_key) if self._hints_left >= 0 else ""
        raise reference.error(f'"{key}" is not defined', hint or "define it, or name the file that does with --with")


def _same(first: XmlElement, second: XmlElement) -> bool:
    """Whether two nodes have the same tags and attributes throughout."""
    pairs = [(first, second)]
    for left, right in pairs:
        if (left.tag, left.attributes, len(left.children)) != (right.tag, right.attributes, len(right.children)):
            return False
        pairs += zip(left.children, right.children, strict=True)
    return True
