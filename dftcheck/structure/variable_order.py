"""Variable orders for a module. No one rule suits all trees, so there are several to try."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import check_time
from dftcheck.structure.modules import Module

_Inputs = Mapping[str, Sequence[str]]
_RELAXATIONS = 30


def variable_orders(module: Module) -> Iterator[list[str]]:
    """Different orders, likeliest first. The variables of a block are adjacent and in its order, unless loose."""
    block_of = {name: (name,) if name in module.loose else block for block in module.blocks for name in block}
    seen = []
    for names in _candidates(module):
        blocks = dict.fromkeys(block_of[name] for name in names if name in block_of)
        order = [name for block in blocks for name in block]
        if order not in seen:
            seen.append(order)
            yield order


def _candidates(module: Module) -> Iterator[Iterable[str]]:
    written: dict[str, Sequence[str]] = {name: gate.inputs for name, gate in module.gates.items()}
    # Outputs of one cluster count as sharing its first, so that what reads them stays together.
    written |= {name: block[:1] for block in module.blocks for name in block[1:] if name not in module.loose}
    # For the same reason, inputs that lead to one cluster are visited one after the other.
    homes = {name: number for number, block in enumerate(module.blocks, 1) for name in block if len(block) > 1}
    weights: dict[str, float] = {}
    for name, gate in module.gates.items():
        weights[name] = sum(weights.get(child, 1.0) for child in gate.inputs)
        homes[name] = max(homes.get(child, 0) for child in gate.inputs)

    def sorted_by(key: Callable[[str], float]) -> _Inputs:
        return {name: sorted(inputs, key=lambda n: (homes.get(n, 0), key(n))) for name, inputs in written.items()}

    light_first = sorted_by(lambda name: weights.get(name, 1.0))
    heavy_first = sorted_by(lambda name: -weights.get(name, 1.0))
    yield _depth_first(module.name, light_first)
    readers = Counter(child for inputs in written.values() for child in inputs)
    yield _depth_first(module.name, sorted_by(lambda name: -readers[name]))
    yield _depth_first(module.name, heavy_first)
    yield _interleaved(module.name, heavy_first)
    yield _depth_first(module.name, sorted_by(lambda _: 0))
    yield _relaxed(_depth_first(module.name, heavy_first), written)


def _depth_first(top: str, inputs: _Inputs) -> list[str]:
    return postorder([top], lambda name: inputs.get(name, ()))


def _interleaved(top: str, inputs: _Inputs) -> Iterator[str]:
    """Depth first, but what is new goes right after the last shared element met, rather than at the end."""
    following: dict[str, str] = {top: top}
    cursor = top
    path = [(top, iter(inputs[top]))]
    met = {top}
    while path:
        for name in path[-1][1]:
            if name not in met:
                met.add(name)
                children = inputs.get(name, ())
                path.append((name, iter(sorted(children, key=lambda child: child not in following))))
                break
            if name in following:
                cursor = name
        else:
            name = path.pop()[0]
            if name != top:
                following[name], following[cursor] = following[cursor], name
                cursor = name
    name = following[top]
    while name != top:
        yield name
        name = following[name]


def _relaxed(order: list[str], inputs: _Inputs) -> list[str]:
    """Keep moving each element to the mean centre of the gates that it takes part in (FORCE: Aloul 2003)."""
    links = [(name, *children) for name, children in inputs.items()]
    for _ in range(_RELAXATIONS):
        check_time()
        place = {name: index for index, name in enumerate(order)}
        pulls: dict[str, list[float]] = {name: [] for name in order}
        for link in links:
            centre = sum(map(place.__getitem__, link)) / len(link)
            for name in link:
                pulls[name].append(centre)
        order = sorted(order, key={name: sum(pull) / len(pull) for name, pull in pulls.items()}.__getitem__)
    return order
