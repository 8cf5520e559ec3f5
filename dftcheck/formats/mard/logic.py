"""The fault trees of a MAR-D project, as they are written.

PROJECT, COOLING =
COOLING  OR   PUMPS POWER /BYPASS      a name, a type and the inputs; / negates
PUMPS    2/3  P1 P2
PUMPS    CONT P3                       more inputs of the gate before
POWER    TRAN                          the top of another tree
"""

import re
from typing import NamedTuple

from dftcheck.formats.mard.project import Block
from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.text.words import Word
from dftcheck.model.elements import GateKind

_KINDS = {kind.value.upper(): kind for kind in (GateKind.AND, GateKind.OR, GateKind.NAND, GateKind.NOR)}


class WrittenGate(NamedTuple):
    """A gate with all its inputs, also those on lines that continue it."""

    name: Word
    kind: GateKind
    votes: int
    stated_inputs: int  # the 3 of a vote 2/3
    inputs: list[Word]


class WrittenTree(NamedTuple):
    """One block of a file of fault trees."""

    name: Word
    gates: list[WrittenGate]
    transfers: list[Word]


def parse_tree(block: Block, builder: PlantBuilder) -> WrittenTree:
    """The gates and the transfers in a block. Mistakes in its lines go to the builder."""
    if len(block.heading) < 2 or not block.heading[1].text:
        raise block.heading[0].error("this heading names no fault tree", 'write it as "PROJECT, TREE ="')
    tree = WrittenTree(block.heading[1], [], [])
    for line in block.lines:
        with builder.assembly:
            _take_line(line, tree)
    return tree


def _take_line(line: Word, tree: WrittenTree) -> None:
    name, *rest = line.words() or [line]
    word = rest[0].text.upper() if rest else ""
    vote = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", word)
    if name.text.startswith("/"):
        raise name.error("the name of a gate starts with /", "that sign negates an input; rename the gate")
    if word in _KINDS:
        tree.gates.append(WrittenGate(name, _KINDS[word], 0, 0, rest[1:]))
    elif vote:
        tree.gates.append(WrittenGate(name, GateKind.VOTE, int(vote[1]), int(vote[2]), rest[1:]))
    elif word == "TRAN":
        if rest[1:]:
            raise rest[1].error("a transfer has no inputs", "its logic is in the tree of its name")
        tree.transfers.append(name)
    elif word == "CONT" or name.text.upper() == "CONT":
        if not tree.gates or (word == "CONT" and name.text.casefold() != tree.gates[-1].name.text.casefold()):
            raise name.error("this line continues no gate", "CONT follows the gate of the same name")
        tree.gates[-1].inputs.extend(rest[1:] if word == "CONT" else rest)
    else:
        hint = "a gate is a name, then AND, OR, NAND, NOR, a vote such as 2/3, TRAN or CONT, then its inputs"
        raise (rest or [name])[0].error(f'"{name.text[:40]}" is not followed by a type of gate that is known', hint)
