"""Signatures: what a gate does in 4,096 sampled states, as the bits of an integer.

Equal gates have equal signatures, and others seldom do. They only guide the search; the prover decides.
"""

import random
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import assert_never

from dftcheck.model.elements import Gate, GateFamily
from dftcheck.model.logic import at_least, negating_output, static_output, truth_columns

MOST_EXACT = 12
_STATES = 1 << MOST_EXACT
_EVERY_STATE = (1 << _STATES) - 1
# In each block of states an input has failed with probability 2⁻ⁿ, or works with it. Wide gates need the extremes.
_RARITIES = (1, 2, -2, 4, -4, 6, -6, 9)
_COLUMNS = list(truth_columns(range(MOST_EXACT)).values())


@lru_cache(maxsize=1 << 16)
def sampled(name: str) -> int:
    """The signature of an input that nothing constrains. It is random, but always the same for one name."""
    generator, width, signature = random.Random(name), _STATES // len(_RARITIES), 0
    for rarity in _RARITIES:
        draws = [generator.getrandbits(width) for _ in range(abs(rarity))]
        signature = signature << width | at_least(len(draws) if rarity > 0 else 1, draws)
    return signature


def free_inputs(names: Sequence[str]) -> dict[str, int]:
    """A signature for each of these inputs. If they are few, the signatures cover every combination of their states."""
    return dict(zip(names, _COLUMNS if len(names) <= MOST_EXACT else map(sampled, names), strict=False))


def critical_inputs(region: Sequence[Gate]) -> dict[str, int]:
    """Signatures for the leaves of a region, such that in each state a single path decides the region's last gate.

    Random states seldom do that where gates are wide or deep. Inputs that several gates share spoil some of the states.
    """
    generator = random.Random(0)
    deciding, failed, working = (defaultdict[str, int](int) for _ in range(3))
    deciding[region[-1].name] = _EVERY_STATE
    for gate in reversed(region):
        count, needed = len(gate.inputs), gate.threshold if gate.kind.is_static else 1
        for first, states in enumerate(_random_partition(count, generator)):
            decides, fails, works = (wish[gate.name] & states for wish in (deciding, failed, working))
            for step in range(count if decides | fails | works else 0):
                name = gate.inputs[(first + step) % count]
                (failed if 0 < step < needed else working if step else deciding)[name] |= decides
                failed[name] |= fails if step < needed else 0
                working[name] |= works if step <= count - needed else 0
    # What decides is left to chance, and so is what is wished both ways.
    free = {name: deciding[name] | _EVERY_STATE ^ failed[name] ^ working[name] for name in list(failed)}
    return {name: failed[name] & ~free[name] | generator.getrandbits(_STATES) & free[name] for name in free}


def _random_partition(count: int, generator: random.Random) -> list[int]:
    """The sampled states, dealt at random into so many sets."""
    shares = deque([_EVERY_STATE])
    while len(shares) < count:
        states, half = shares.popleft(), generator.getrandbits(_STATES)
        shares += states & half, states & ~half
    return list(shares)


def is_telling(signature: int) -> bool:
    """Whether a signature has both failed and working states. One that is constant says little about its gate."""
    return 0 < signature < _EVERY_STATE


def signature_of(gate: Gate, inputs: Sequence[int], *, heeds_order: bool) -> int:
    """The signature of a gate, given those of its inputs.

    With `heeds_order`, a dynamic gate has the same signature only as a gate of its kind over equal inputs. Without it,
    the gate is taken for the static gate that is most like it.
    """
    match gate.kind.family:
        case GateFamily.THRESHOLD:
            return static_output(gate, inputs)
        case GateFamily.NEGATING:
            return negating_output(gate, inputs, _EVERY_STATE)
        case GateFamily.PAND | GateFamily.POR | GateFamily.SPARE:
            if heeds_order:
                return sampled(f"{sort_of(gate)} {hash(tuple(inputs))}")
            return inputs[0] if gate.kind.family is GateFamily.POR else at_least(len(inputs), inputs)
        case _:
            assert_never(gate.kind.family)


def sort_of(gate: Gate) -> Hashable:
    """A key that is equal for two gates if they do the same whenever they have the same inputs."""
    if gate.kind.is_static:
        return gate.threshold
    return gate.kind.family.name if gate.kind.is_spare else (gate.kind.value, gate.votes, gate.most)
