"""Signatures: what a gate does in 4,096 sampled states, as the bits of an integer.

Equal gates have equal signatures, and others seldom do. They only guide the search; the prover decides.
"""

import random
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import assert_never

from dftcheck.model.elements import Gate, GateFamily
from dftcheck.model.logic import at_least, negating_output, static_output, truth_columns

_MOST_EXACT = 12
_STATES = 1 << _MOST_EXACT
_EVERY_STATE = (1 << _STATES) - 1
# In each block of states an input has failed with probability 2⁻ⁿ, or works with it. Wide gates need the extremes.
_RARITIES = (1, 2, -2, 4, -4, 6, -6, 9)
_COLUMNS = list(truth_columns(range(_MOST_EXACT)).values())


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
    return dict(zip(names, _COLUMNS if len(names) <= _MOST_EXACT else map(sampled, names), strict=False))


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
