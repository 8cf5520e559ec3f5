"""Isomorphic clusters, and the symmetries inside one, found by colour refinement (Weisfeiler and Leman 1968).

`G csp A B` and `H csp C D` with the same rates have one canonical form, and so share one CTMC. Under `and G H`,
exchanging A with C, B with D and G with H is a symmetry, which about halves the states.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations, groupby, pairwise
from typing import NamedTuple, assert_never

from dftcheck.model.distributions import Constant, Exponential, Onset
from dftcheck.model.elements import GateFamily
from dftcheck.model.graphs import postorder, reachable
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault
from dftcheck.structure.influence import InfluenceGraph

# Colours only guide the search, and what they suggest is verified. As hashes of numbers, they are alike in every run.
_Colours = dict[str, int]
_INPUT, _WAKER, _CLAIMS_BEFORE = range(3)
_EXPONENTIAL, _CONSTANT, _STATIC, _SPARE, _PAND, _POR, _SEQ, _MUTEX = range(8)
_MOST_REFINEMENTS = 20


class _Link(NamedTuple):
    """An edge from one element to another: to an input, to a gate that activates it, or to a later rival."""

    role: int
    position: int
    target: str


class CanonicalForm:
    """A cluster described without its names.

    Equal clusters have the same `key`, and their `outputs` correspond in order. `order` lists all elements.
    """

    def __init__(
        self, graph: InfluenceGraph, outputs: Sequence[str], maintenance: Mapping[str, tuple[float, ...]] | None = None
    ) -> None:
        """For a cluster that is repaired event by event, `maintenance` has numbers that describe each event's."""
        self.graph = graph
        names = [*graph.gates, *graph.events, *graph.restrictions]
        self._labels = {name: _label(graph, name) + (maintenance or {}).get(name, ()) for name in names}
        self._links = {name: list(_links(graph, name)) for name in names}
        # Under separate repair any two rivals may wait for the same spare, so their order always counts.
        in_turn = (pair for name, rivals in graph.rivals.items() if name == rivals[0] for pair in pairwise(rivals))
        for first, second in _simultaneous_rivals(graph) if maintenance is None else in_turn:
            self._links[first].append(_Link(_CLAIMS_BEFORE, 0, second))
        self._neighbours: dict[str, list[tuple[int, str]]] = {name: [] for name in names}
        for name, links in self._links.items():
            for role, position, other in links:
                self._neighbours[name].append((hash((role, position, 0)), other))
                self._neighbours[other].append((hash((role, position, 1)), name))
        read = set(outputs)
        self._colours = self._refined({name: hash((label, name in read)) for name, label in self._labels.items()})
        # The outputs and the elements are put in an order that depends little on names or on the order of the file.
        self.outputs = sorted(outputs, key=self._colours.__getitem__)
        below = postorder(self.outputs, self._inputs_in_order)
        self.order = list(dict.fromkeys(below + postorder(below, graph.influences_on)))[::-1]
        self._rank = {name: rank for rank, name in enumerate(self.order)}

    def _inputs_in_order(self, name: str) -> list[str]:
        """The inputs of an element, by position where that has meaning, and otherwise by colour."""
        links = sorted(self._links[name], key=lambda link: (link.role, link.position, self._colours[link.target]))
        return [other for role, _, other in links if role == _INPUT]

    def _description(self, name: str, number: Mapping[str, int]) -> Hashable:
        """An element's label and links, with each name replaced by its `number`."""
        return self._labels[name], tuple(sorted((role, place, number[to]) for role, place, to in self._links[name]))

    @cached_property
    def key(self) -> Hashable:
        """A description of the whole cluster, which is equal only for clusters whose outputs behave alike."""
        elements = tuple(self._description(name, self._rank) for name in self.order)
        return tuple(self._rank[name] for name in self.outputs), elements

    def inner_swaps(self) -> list[dict[str, str]]:
        """Find symmetries of the cluster that leave each output in its place.

        Each maps the names of some elements to those that they can be exchanged with, without changing the cluster.
        """
        colours = self._refined(self._with_unique_colours(self._colours, self.outputs))

        def appearance(link: _Link) -> tuple[int, int, int]:
            return link.role, link.position, colours[link.target]

        swaps: list[dict[str, str]] = []
        exchanged: set[tuple[str, str]] = set()
        for name in self.order:
            # Two elements may be interchangeable if the links from one element to them look the same.
            links = sorted(set(self._links[name]), key=lambda link: (appearance(link), self._rank[link.target]))
            for _, alike in groupby(links, appearance):
                for first, second in pairwise(link.target for link in alike):
                    if (first, second) in exchanged:
                        continue
                    if swap := self._find_swap(colours, first, second, self.outputs):
                        swaps.append(swap)
                        exchanged.update(swap.items())
        return swaps

    def interchangeable_outputs(self) -> tuple[list[range], list[dict[str, str]]]:
        """Group the outputs that can take each other's place.

        Returns the groups, as ranges of places in `outputs`; and, for each two neighbours in a group, the symmetry that
        exchanges them and leaves the other outputs in place.
        """
        starts, swaps = [0], []
        for place, (first, second) in enumerate(pairwise(self.outputs), 1):
            others = [name for name in self.outputs if name not in (first, second)]
            alike = self._colours[first] == self._colours[second]
            swap = (
                self._find_swap(self._with_unique_colours(self._colours, others), first, second, others)
                if alike
                else None
            )
            if swap and swap.get(first) == second:
                swaps.append(swap)
            else:
                starts.append(place)
        return [range(*ends) for ends in pairwise([*starts, len(self.outputs)])], swaps

    def _find_swap(self, colours: _Colours, first: str, second: str, fixed: Sequence[str]) -> dict[str, str] | None:
        """Find a symmetry that exchanges `first` and `second` and moves nothing in `fixed`; None if none is found.

        The cluster is coloured twice, with the two in each other's role, until the colours pair off all elements.
        """
        left, right = (
            self._with_unique_colours(colours, [first, second]),
            self._with_unique_colours(colours, [second, first]),
        )
        for _ in self.order:
            left, right = self._refined(left), self._refined(right)
            if Counter(left.values()) != Counter(right.values()):
                return None
            sources, images = self._classes(left), self._classes(right)
            moving = [colour for colour, names in sources.items() if names != images[colour]]
            undecided = [colour for colour in moving if len(sources[colour]) > 1]
            if not undecided:
                swap = {sources[colour][0]: images[colour][0] for colour in moving}
                return swap if swap.keys().isdisjoint(fixed) and self._is_symmetry(swap) else None
            # Leave in place whatever can stay, before guessing how to pair the rest.
            staying = [names for colour, names in sources.items() if len(names) > 1 and names == images[colour]]
            if staying:
                ours = theirs = [name for names in staying for name in names]
            else:
                ours = [sources[undecided[0]][0], images[undecided[0]][0]]
                theirs = ours[::-1]
            left, right = self._with_unique_colours(left, ours), self._with_unique_colours(right, theirs)
        return None

    def _is_symmetry(self, swap: Mapping[str, str]) -> bool:
        """Whether `swap` exchanges elements in pairs, and leaves every label and link of the cluster as it was."""
        moved = self._rank | {name: self._rank[image] for name, image in swap.items()}
        is_in_pairs = all(swap.get(image) == name for name, image in swap.items())
        return is_in_pairs and all(
            self._description(name, moved) == self._description(swap.get(name, name), self._rank) for name in self.order
        )

    def _classes(self, colours: _Colours) -> dict[int, list[str]]:
        """The names of the elements that have each colour, in canonical order."""
        classes: dict[int, list[str]] = {}
        for name in self.order:
            classes.setdefault(colours[name], []).append(name)
        return classes

    @staticmethod
    def _with_unique_colours(colours: _Colours, names: Sequence[str]) -> _Colours:
        """A copy of `colours` in which each of `names` has a colour of its own, made from its place in the list."""
        return colours | {name: hash((colours[name], place)) for place, name in enumerate(names)}

    def _refined(self, colours: _Colours) -> _Colours:
        """New colours that also tell elements apart by their neighbours' colours, repeated until no more split."""
        count = len(set(colours.values()))
        for _ in range(_MOST_REFINEMENTS):
            check_time()
            colours = {
                name: hash((colours[name], *sorted([link ^ colours[other] for link, other in neighbours])))
                for name, neighbours in self._neighbours.items()
            }
            earlier_count, count = count, len(set(colours.values()))
            if count == earlier_count:
                break
        return colours


def _label(graph: InfluenceGraph, name: str) -> tuple[float, ...]:
    """What an element is, apart from its name and its links: a code for its kind, then its figures."""
    if event := graph.events.get(name):
        law = event.distribution
        if isinstance(law, Constant):
            return _CONSTANT, law.probability
        assert isinstance(law, Exponential)
        return _EXPONENTIAL, law.rate, law.phases, event.dorm if name in graph.wakers else 1
    if gate := graph.gates.get(name):
        match gate.kind.family:
            case GateFamily.THRESHOLD:
                return _STATIC, gate.threshold
            case GateFamily.PAND:
                return _PAND, gate.kind.is_strict
            case GateFamily.POR:
                return _POR, gate.kind.is_strict
            case GateFamily.SPARE:
                return _SPARE, False
            case GateFamily.NEGATING:
                raise InternalFault(f'a method that assumes no negation has met "{gate.name}"')
            case _:
                assert_never(gate.kind.family)
    return (_SEQ if graph.restrictions[name].kind.is_ordered else _MUTEX,)


def _links(graph: InfluenceGraph, name: str) -> Iterator[_Link]:
    """The links from an element to its inputs, and to the spare gates that can activate it."""
    kind = _label(graph, name)[0]
    for position, child in enumerate(graph.inputs_of(name)):
        if kind in (_STATIC, _MUTEX):
            yield _Link(_INPUT, 0, child)  # the order of the inputs means nothing
        elif kind == _POR:
            yield _Link(_INPUT, min(position, 1), child)  # only the first input is special
        else:
            yield _Link(_INPUT, position, child)
    for gate, position in graph.wakers.get(name, ()):
        yield _Link(_WAKER, position, gate)


def _simultaneous_rivals(graph: InfluenceGraph) -> Iterator[tuple[str, str]]:
    """The pairs of spare gates that share spares and may both claim in one instant, each pair in claim order.

    For any other pair of gates, the claim order changes nothing.
    """

    def possible_causes(unit: str) -> set[str | None]:
        """The events whose own failure may fail the unit. None stands for all those that fail at time 0."""
        events = (graph.events[name] for name in reachable([unit], graph.causes_of) if name in graph.events)
        return {
            event.name if event.onset is Onset.TIMED else None for event in events if event.onset is not Onset.NEVER
        }

    for name, rivals in graph.rivals.items():
        if name == rivals[0] and len(rivals) > 1:
            # A gate that holds its last input has nothing left to claim.
            units = {gate: graph.inputs_of(gate)[:-1] for gate in rivals}
            causes = {unit: possible_causes(unit) for unit in {unit for own in units.values() for unit in own}}
            for first, second in combinations(rivals, 2):
                check_time()
                # Two gates hold the same unit only where it is the primary of both.
                if any(
                    (ours != theirs or ours == units[first][0] == units[second][0]) and causes[ours] & causes[theirs]
                    for ours in units[first]
                    for theirs in units[second]
                ):
                    yield first, second
