"""Symmetry reduction (Volk, Junges and Katoen 2018): merge states that only swap interchangeable parts."""

from collections.abc import Iterable, Mapping, Sequence

from dftcheck.structure.dont_cares import Fact


class Symmetry:
    """Rewrites states so that those that differ only by exchanging interchangeable parts become equal.

    Each swap is applied wherever it makes the state sort earlier, until none does. That may leave some such states
    apart, which costs states but not accuracy.
    """

    def __init__(self, swaps: Iterable[Mapping[str, str]], slots: Sequence[Fact]) -> None:
        """Take `swaps` that each map element names to their partners. `slots` says what each bit of a state means."""
        index: dict[tuple[str, str, int], int] = {slot: place for place, slot in enumerate(slots)}
        self._exchanges = []
        for swap in swaps:
            pairs = ((index[table, name, i], index[table, swap[name], i]) for table, name, i in slots if name in swap)
            self._exchanges.append([(first, second) for first, second in pairs if first < second])

    def apply(self, planes: list[int]) -> None:
        """Sort the interchangeable parts of every state in `planes`, in place."""
        exchanges = self._exchanges
        # Going back and forth moves a part all the way in one round, whichever way it has to go.
        while sum(_exchange(planes, pairs) for pairs in exchanges):
            exchanges = exchanges[::-1]


def _exchange(planes: list[int], pairs: Sequence[tuple[int, int]]) -> bool:
    """Exchange the bits of all `pairs` of planes, in the lanes where the first pair that differs is (1, 0).

    Returns whether there was any such lane.
    """
    differences = [planes[first] ^ planes[second] for first, second in pairs]
    # `decided` has the lanes in which an earlier pair differs, and `lanes` those of them that are to be exchanged.
    lanes = decided = 0
    for (first, _), difference in zip(pairs, differences, strict=True):
        now_decided = decided | difference
        differs_here_first = now_decided ^ decided
        lanes |= differs_here_first & planes[first]
        decided = now_decided
    if lanes:
        for (first, second), difference in zip(pairs, differences, strict=True):
            change = difference & lanes
            planes[first] ^= change
            planes[second] ^= change
    return bool(lanes)
