"""Bit slicing: many states at once. A plane is an integer that holds one bit of every state, each in its own lane.

The states 110, 011 and 010 make the planes 100, 111 and 010. One `&` of two planes then does the work for a whole
frontier, at machine speed and with no library to import.
"""

from collections.abc import Sequence
from struct import iter_unpack

_DIGITS_TO_FLAGS = bytes.maketrans(b"01", b"\0\1")


def flags(plane: int) -> bytes:
    """A byte for each lane up to the last that is set, as `itertools.compress` wants it."""
    return bin(plane)[:1:-1].encode().translate(_DIGITS_TO_FLAGS)


def pack(planes: Sequence[int], lanes: int) -> list[bytes]:
    """The state in each lane, with plane i as its bit i."""
    width, depth = -(-len(planes) // 8), -(-lanes // 8)
    rows = bytearray(8 * depth * width)
    for index, word in enumerate(_transposed([*planes, *[0] * (-len(planes) % 8)], depth)):
        rows[index % 8 * width + index // 8 :: 8 * width] = word.to_bytes(depth, "little")
    return [state for (state,) in iter_unpack(f"{width}s", memoryview(rows)[: lanes * width])]


def unpack(states: Sequence[bytes]) -> list[int]:
    """The inverse of `pack`, but for empty planes that fill the last byte."""
    width, rows = len(states[0]), b"".join(states)
    words = [int.from_bytes(rows[index % 8 * width + index // 8 :: 8 * width], "little") for index in range(8 * width)]
    return _transposed(words, -(-len(states) // 8))


def _transposed(words: list[int], depth: int) -> list[int]:
    """In each run of eight words, and each of their bytes, exchange bit j of word i with bit i of word j."""
    for distance, pattern in ((4, b"\x0f"), (2, b"\x33"), (1, b"\x55")):
        mask = int.from_bytes(pattern * depth, "little")
        for index in range(len(words)):
            if not index & distance and (change := (words[index] >> distance ^ words[index + distance]) & mask):
                words[index] ^= change << distance
                words[index + distance] ^= change
    return words
