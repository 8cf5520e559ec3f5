"""Which visits of two trees' inspections take place at the same instant, when the two are run side by side.

Periodic visits coincide where their times do. Two inspections with random times are paired, and then always visit
together, if they have the same distribution and list the same events. Any such pairing is a valid coupling.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple

from dftcheck.model.elements import Inspection
from dftcheck.model.graphs import subsets
from dftcheck.proof.repair.blocks import Block, Division
from dftcheck.runtime.errors import OutOfEffort

_MOST_COINCIDENCES = 256
# The inspections that visit at one instant, each as the index of its tree and its name.
Visits = frozenset[tuple[int, str]]


class _Ticks(NamedTuple):
    """The times `first`, `first + period` and so on, in a unit that makes them whole numbers."""

    period: int
    first: int

    def are_among(self, other: "_Ticks") -> bool:
        is_in_step = self.period % other.period == 0 and (self.first - other.first) % other.period == 0
        return is_in_step and self.first >= other.first

    def shared_with(self, other: "_Ticks") -> "_Ticks | None":
        """The times that both have, by the Chinese remainder theorem, or None if there are none."""
        divisor, period = math.gcd(self.period, other.period), math.lcm(self.period, other.period)
        gap, remainder = divmod(other.first - self.first, divisor)
        if remainder:
            return None
        some_time = self.first + self.period * gap * pow(self.period // divisor, -1, other.period // divisor)
        earliest = max(self.first, other.first)
        return _Ticks(period, earliest + (some_time - earliest) % period)


def coinciding_visits(division: Division, block: Block) -> list[Visits]:
    """Each set of the block's inspections that may visit at one instant, while no other of them does."""
    in_block = {
        (index, visit.name): visit for index, half in enumerate(block.halves) for visit in half.tree.inspections
    }
    periodic = {key: visit for key, visit in in_block.items() if visit.period is not None}
    pairs = [visits for pair in _paired(division) if (visits := pair.intersection(in_block))]
    if not division.tolerance.logic_only:
        return pairs + _ticking_together(periodic)
    # Periods are not compared, so any periodic visits may coincide.
    by_clock = [pair for pair in pairs if not pair.isdisjoint(periodic)]
    if 2 ** len(by_clock) > _MOST_COINCIDENCES:
        raise OutOfEffort("a dynamic gate has too many inspections to try all that may coincide")
    return pairs + [frozenset().union(*together) for together in subsets(by_clock) if len(together) > 1]


def _paired(division: Division) -> Iterator[Visits]:
    """The inspections with random times, in pairs where possible. If only logic is compared, the periodic ones too."""
    tolerance, by_key = division.tolerance, dict[Hashable, tuple[list[str], list[str]]]()
    alike = (division.sides[0].events.keys() & division.sides[1].events.keys()) - division.likeness.unlike.keys()
    for index, side in enumerate(division.sides):
        acting = {
            visit: {side.labels[name] for name in visit.inputs if name in side.tree.inspections_of}
            for visit in side.tree.inspections
            if visit.period is None or tolerance.logic_only
        }
        for visit in sorted(acting, key=lambda visit: sorted(map(str, acting[visit]))):
            times = None if tolerance.logic_only else tolerance.of_inspection(visit)
            by_key.setdefault((times, frozenset(acting[visit] & alike)), ([], []))[index].append(visit.name)
    for ours, theirs in by_key.values():
        for pair in zip_longest(ours, theirs):
            yield frozenset((index, name) for index, name in enumerate(pair) if name is not None)


def _ticking_together(periodic: dict[tuple[int, str], Inspection]) -> list[Visits]:
    """The sets of these periodic inspections that visit together at some time. It misses none."""
    ticks_of = dict(zip(periodic, _in_whole_units(periodic.values()), strict=True))
    found = list(dict.fromkeys(ticks_of.values()))
    for ticks in found:
        shared = dict.fromkeys(map(ticks.shared_with, ticks_of.values()))
        found += [common for common in shared if common and common not in found]
        if len(found) > _MOST_COINCIDENCES:
            raise OutOfEffort("a dynamic gate has too many inspections to try all that may coincide")
    return [frozenset(key for key, own in ticks_of.items() if ticks.are_among(own)) for ticks in found]


def _in_whole_units(inspections: Collection[Inspection]) -> Sequence[_Ticks]:
    """The times of each periodic inspection, from its figures to 12 significant digits."""
    figures = [[Fraction(f"{time:.12g}") for time in (v.period, v.offset or v.period)] for v in inspections]
    unit = math.lcm(*(time.denominator for times in figures for time in times))
    return [_Ticks(int(period * unit), int(first * unit)) for period, first in figures]
