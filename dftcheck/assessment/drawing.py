"""How much of each tree a report draws. It goes by counts, so that a page stays small."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dftcheck.assessment.results import TopFigure
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import FaultModel

# The elements in all pictures together, for a report on a plant in several files and for any other.
_MOST_DRAWN_OF_PLANTS, _MOST_DRAWN = 6500, 8000
# A tree of up to so many elements is always drawn whole.
_LEAST_DRAWN_EACH = 60


class DrawingLimits(NamedTuple):
    """The sizes, in elements, above which the picture of a tree leaves something out."""

    # A larger static tree loses what lies below the gates that constants settle.
    whole_up_to: int
    # A tree that is then still larger than this loses its lower levels.
    most_elements: int


class UnsettledPart(NamedTuple):
    """The elements of a static tree that explain its value, and the gates among them whose inputs do not."""

    kept: set[str]
    closed: set[str]


def drawing_limits(tops: Sequence[TopFigure], *, is_large_plant: bool) -> DrawingLimits:
    """The limits under which the pictures of these tops fit into the page. Small trees stay whole."""
    room = _MOST_DRAWN_OF_PLANTS if is_large_plant else _MOST_DRAWN
    trees = [top for top in tops if not top.is_sequence]  # the picture of a sequence stops at its fault trees
    if sum(top.size for top in trees) <= room:
        return DrawingLimits(room, room)
    sizes = sorted(top.unsettled_size if top.size > _LEAST_DRAWN_EACH else top.size for top in trees)
    for index, size in enumerate(sizes):
        if size > (share := room // (len(sizes) - index)):
            return DrawingLimits(_LEAST_DRAWN_EACH, max(share, _LEAST_DRAWN_EACH))
        room -= size
    return DrawingLimits(_LEAST_DRAWN_EACH, _MOST_DRAWN)


def unsettled_part(model: FaultModel, top: str, states: Mapping[str, bool]) -> UnsettledPart:
    """The part of a static tree that is left if nothing is drawn below a gate that constants settle.

    `states` has each element that is always failed or never failed. Most of a plant's tree is switched off by house
    events in any one file. If the top itself is settled, only the gates that are settled in the same way are opened, as
    they show why it is.
    """

    def is_opened(name: str) -> bool:
        return states.get(name) == states.get(top)

    kept = reachable([top], lambda name: model.inputs_of(name) if is_opened(name) else ())
    return UnsettledPart(kept, {name for name in kept if name in model.gates and not is_opened(name)})
