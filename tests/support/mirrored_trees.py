"""Seeded random trees made of copies of one part, which share some elements. They are full of symmetry, or nearly."""

from dataclasses import replace

from dftcheck.model.build import build_tree
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.runtime.errors import InputError
from tests.support.random_trees import ALL_KINDS, STATIC_KINDS, random_event, random_tree

_SPARE_HEAVY = (*ALL_KINDS, *[GateKind.WARM_SPARE] * 6)


def mirrored_tree(rng, most_events=4, most_copies=3):
    while True:
        part = random_tree(rng, most_events, kinds=rng.choice([ALL_KINDS, _SPARE_HEAVY]))
        shared = part.below(name for name in part.bottom_up if name != part.top and rng.random() < 0.3)
        copies = range(rng.randint(2, most_copies))
        # Names decide who claims first, so they must not follow the copies.
        own = [(element.name, copy) for element in part.elements if element.name not in shared for copy in copies]
        names = dict(zip(own, (f"n{number}" for number in rng.sample(range(1000), len(own))), strict=True))
        elements = [_copy(rng, element, copy, names) for element in part.elements for copy in copies]
        tops = [names.get((part.top, copy), part.top) for copy in copies]
        if rng.random() < 0.4:
            elements += [random_event(rng, f"x{copy}") for copy in copies]
            elements += [Gate(f"y{copy}", GateKind.OR, (tops[copy], f"x{copy}")) for copy in copies]
            tops = [f"y{copy}" for copy in copies]
        kind = rng.choice(STATIC_KINDS if rng.random() < 0.8 else ALL_KINDS)
        elements.append(Gate("top", kind, tuple(tops), 2 if kind is GateKind.VOTE else 0))
        try:
            return build_tree("top", rng.sample(elements, len(elements)))
        except InputError:
            continue


def _copy(rng, element, copy, names):
    name = names.get((element.name, copy), element.name)
    if isinstance(element, Event):
        return random_event(rng, name) if name != element.name and rng.random() < 0.03 else replace(element, name=name)
    return replace(element, name=name, inputs=tuple(names.get((child, copy), child) for child in element.inputs))
