"""A check of cut sets against a tree of static and negating gates, thousands at a time."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from dftcheck.cuts.listing.checking import mismatch
from dftcheck.model.distributions import Onset
from dftcheck.model.logic import present_output
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time

# The size of each element's array of values in one batch.
_BATCH_BYTES = 1 << 14


def confirm_cut_sets(tree: Tree, cut_sets: Sequence[tuple[str, ...]]) -> None:
    """Check that each set fails the top, and does not when any one of its events is left out.

    Raises `InternalFault` otherwise. Each set gets a row of bits, one for each case: bit i is the set without its event
    i, and the bits beyond those are the whole set.
    """
    width = max(map(len, cut_sets)) // 8 + 1
    size = _BATCH_BYTES // width + 1
    for start in range(0, len(cut_sets), size):
        check_time()
        batch = cut_sets[start : start + size]
        lengths = np.fromiter(map(len, batch), np.intp)
        values = _event_values(tree, batch, lengths, width)
        true = np.full((len(batch), width), 0xFF, np.uint8)
        for name in tree.bottom_up:
            if gate := tree.gates.get(name):
                values[name] = present_output(gate, [values[child] for child in gate.inputs], true)
        expected = np.packbits(np.arange(8 * width) >= lengths[:, None], axis=1, bitorder="little")
        if (is_wrong := (values[tree.top] != expected).any(axis=1)).any():
            raise mismatch(batch[is_wrong.argmax()])


def _event_values(
    tree: Tree, batch: Sequence[tuple[str, ...]], lengths: NDArray[np.intp], width: int
) -> dict[str, NDArray[np.uint8]]:
    """The states of each event in all cases, as an array with a row of `width` bytes for each cut set."""
    numbers = {name: number for number, name in enumerate(tree.events)}
    events = np.fromiter(map(numbers.__getitem__, chain.from_iterable(batch)), np.intp)
    sets = np.repeat(np.arange(len(batch)), lengths)
    places = np.arange(len(events)) - (np.cumsum(lengths) - lengths)[sets]
    cases = np.zeros((len(numbers), len(batch), width), np.uint8)
    cases[events, sets] = 0xFF
    cases[events, sets, places // 8] = 0xFF - (1 << places % 8)
    cases[[number for name, number in numbers.items() if tree.events[name].onset is Onset.ALWAYS]] = 0xFF
    return dict(zip(numbers, cases, strict=True))
