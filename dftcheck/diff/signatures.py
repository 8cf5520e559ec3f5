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
    """The signature of a free input."""
    chooser, width, signature = random.Random(name), _STATES // len(_RARITIES), 0
    for rarity in _RARITIES:
        draws = [chooser.getrandbits(width) for _ in range(abs(rarity))]
        signature = signature << width | at_least(len(draws) if rarity > 0 else 1, draws)
    return signature


def free_inputs(names: Sequence[str]) -> dict[str, int]:
    """Signatures for these, which cover every state if they are few."""
    return dict(zip(names, _COLUMNS if len(names) <= MOST_EXACT else map(sampled, names), strict=False))


def critical_inputs(region: Sequence[Gate]) -> dict[str, int]:
    """Signatures for the leaves of a region, in each state of which one path decides its last gate.

    Chance seldom finds such a state where the gates are wide or deep. Shared inputs spoil some of them.
    """
    chooser = random.Random(0)
    deciding, failed, working = (defaultdict[str, int](int) for _ in range(3))
    deciding[region[-1].name] = _EVERY_STATE
    for gate in reversed(region):
        count, needed = len(gate.inputs), gate.threshold if gate.kind.is_static else 1
        for first, states in enumerate(_shares(count, chooser)):
            decides, fails, works = (wish[gate.name] & states for wish in (deciding, failed, working))
            for step in range(count if decides | fails | works else 0):
                name = gate.inputs[(first + step) % count]
                (failed if 0 < step < needed else working if step else deciding)[name] |= decides
                failed[name] |= fails if step < needed else 0
                working[name] |= works if step <= count - needed else 0
    # What decides is left to chance, and so is what is wished both ways.
    free = {name: deciding[name] | _EVERY_STATE ^ failed[name] ^ working[name] for name in list(failed)}
    return {name: failed[name] & ~free[name] | chooser.getrandbits(_STATES) & free[name] for name in free}


def _shares(count: int, chooser: random.Random) -> list[int]:
    """The states, dealt at random into so many sets."""
    shares = deque([_EVERY_STATE])
    while len(shares) < count:
        states, half = shares.popleft(), chooser.getrandbits(_STATES)
        shares += states & half, states & ~half
    return list(shares)


def is_telling(signature: int) -> bool:
    return 0 < signature < _EVERY_STATE


def signature_of(gate: Gate, inputs: Sequence[int], *, heeds_order: bool) -> int:
    """With `heeds_order`, a dynamic gate equals only one of its kind over equal inputs. Without, it is static."""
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
    """Equal for gates that do the same with the same inputs."""
    if gate.kind.is_static:
        return gate.threshold
    return gate.kind.family.name if gate.kind.is_spare else (gate.kind.value, gate.votes, gate.most)
