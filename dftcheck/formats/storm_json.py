"""The reader of the JSON that Storm and SAFEST write."""

import json
from collections.abc import Mapping
from typing import Any

from dftcheck.errors import Diagnostic, InputError, Place, Source
from dftcheck.formats.attributes import GATE_KEYWORDS, Attribute, make_event
from dftcheck.model.build import build_tree
from dftcheck.model.elements import Element, Gate, Restriction, RestrictionKind
from dftcheck.model.tree import Tree


def read_storm_json(source: Source, parameters: Mapping[str, float]) -> Tree:
    place = Place(source)
    document = json.loads(source.text)
    nodes: dict[str, dict[str, Any]] = {node["data"]["id"]: node["data"] for node in document["nodes"]}
    elements: list[Element] = []
    warnings: list[Diagnostic] = []
    for node in nodes.values():
        inputs = tuple(nodes[child]["name"] for child in node.get("children", ()))
        if node["type"] == "be":
            keys = {"rate": "lambda", "dorm": "dorm", "repair": "repair"}
            attributes = {keys[key]: Attribute(float(node[key]), place) for key in keys}
            elements.append(make_event(node["name"], attributes, place, warnings))
        elif node["type"] == "mutex":
            elements.append(Restriction(node["name"], RestrictionKind.MUTEX, inputs))
        elif node["type"] in ("and", "or"):
            elements.append(Gate(node["name"], GATE_KEYWORDS[node["type"]], inputs))
        else:
            raise InputError.at(place, f"unknown type {node['type']}")
    return build_tree(nodes[document["toplevel"]]["name"], elements, source, warnings=warnings)
