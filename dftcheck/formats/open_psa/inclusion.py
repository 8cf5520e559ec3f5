"""XInclude, of local files only. Which files those are is for the resolver to say."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote

from dftcheck.formats.open_psa.document import XmlElement, parse_xml
from dftcheck.formats.open_psa.schema import NOTES, ROOTS
from dftcheck.formats.reading import MOST_INCLUDES, Resolver, check_relative, read_included
from dftcheck.formats.text.capacity import check_size
from dftcheck.runtime.errors import InputError, Source

_STEP = re.compile(r"""/(\*|[\w.-]+)(?:\[@([\w-]+)=(?:'([^']*)'|"([^"]*)")\])?""")


def included_hrefs(source: Source) -> list[str]:
    """The relative paths that this file itself includes, as far as they can be read."""
    hrefs = []
    with suppress(InputError):
        for _, include in _includes(parse_xml(source)) if re.search(r"[<:]include\b", source.text) else ():
            with suppress(InputError):
                hrefs.append(_href(include))
    return hrefs


def parse_with_includes(source: Source, resolve: Resolver | None) -> XmlElement:
    """The root of an XML file, with each <include> replaced by what it selects, at any depth."""
    root = parse_xml(source)
    size, count = len(source.text), 0
    # Each holder of new nodes, with the files that led to them.
    pending: list[tuple[XmlElement, tuple[str, ...]]] = [(root, (source.path,))] if "include" in source.text else []
    contents: dict[XmlElement, XmlElement] = {}
    parents: dict[XmlElement, None] = {}
    for holder, chain in pending:
        for parent, include in _includes(holder):
            included = _resolved(include, resolve)
            if included.path in chain:
                raise include.error(f"{included.path} includes itself", "break the cycle")
            size, count = size + len(included.text), count + 1
            check_size(source.path, size)
            if count > MOST_INCLUDES:
                raise include.error(f"more than {MOST_INCLUDES:,} files are included", "include each file once")
            contents[include] = XmlElement("", {}, include.place, _selected(parse_xml(included), include))
            pending.append((contents[include], (*chain, included.path)))
            parents[parent] = None
    # A holder is complete before its nodes are moved, as it comes later than the parent of its include.
    for parent in reversed(parents):
        children = []
        for child in parent.children:
            children += contents[child].children if child in contents else [child]
        parent.children = children
    return root


def _includes(root: XmlElement) -> Iterator[tuple[XmlElement, XmlElement]]:
    """Each <include> below a node, as a pair of its parent and itself."""
    parents = [root]
    for parent in parents:
        for child in parent.children:
            if child.tag == "include":
                yield parent, child
            else:
                parents.append(child)


def _href(include: XmlElement) -> str:
    """The relative path that an <include> names. Raises `InputError` for anything else that it asks for."""
    for key, value in include.attributes.items():
        if key not in ("href", "file", "xpointer") and (key, value) != ("parse", "xml"):
            raise include.error(f'{key}="{value[:40]}" is not supported on <include>', "remove it")
    if include.children:
        raise include.children[0].error(f"<{include.children[0].tag}> is not supported", "each file must be there")
    href = unquote(include.attribute("file" if "file" in include.attributes else "href"))
    check_relative(href, include.place)
    return href


def _resolved(include: XmlElement, resolve: Resolver | None) -> Source:
    """The file that an <include> names."""
    href, source = _href(include), include.place.source
    if re.search(r"\sxml:base\s*=", source.text):
        raise include.error("xml:base is not supported", "give each path from the folder of the file that includes it")
    return read_included(href, include.place, resolve)


def _selected(root: XmlElement, include: XmlElement) -> list[XmlElement]:
    """The nodes that an <include> takes from the file with this root. A whole model stands for its definitions."""
    root.attributes = {key: value for key, value in root.attributes.items() if not key.startswith("{")}
    nodes = _pointed_at(root, include) if "xpointer" in include.attributes else [root]
    if root in nodes and root.tag in ROOTS:
        return [child for child in root.children if child.tag not in NOTES]
    return nodes


def _pointed_at(root: XmlElement, include: XmlElement) -> list[XmlElement]:
    """The nodes that the xpointer of an <include> selects in the file with this root."""
    pointer = include.attribute("xpointer")
    nodes = [XmlElement("", {}, root.place, [root])]
    if re.fullmatch(r"element\((/[1-9][0-9]{0,8})+\)", pointer):
        for position in map(int, re.findall("[0-9]+", pointer)):
            nodes = [child for node in nodes for child in node.children[position - 1 : position]]
    elif re.fullmatch(rf"xpointer\(({_STEP.pattern})+\)", pointer):
        for tag, key, *values in _STEP.findall(pointer):
            nodes = [child for node in nodes for child in node.children if tag in ("*", child.tag)]
            nodes = [node for node in nodes if not key or node.attributes.get(key) == "".join(values)]
    else:
        hint = "write a path, as in xpointer(/opsa-mef/*), or leave it out to include every definition"
        raise include.error(f'the xpointer "{pointer[:80]}" is not supported', hint)
    if not nodes:
        raise include.error(f'the xpointer "{pointer[:80]}" selects nothing', "mend or remove it")
    return nodes
