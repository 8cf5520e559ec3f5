"""Bit slicing: many states at once. A plane is an integer that holds one bit of every state, each in its own lane.

The states 110, 011 and 010 make the planes 100, 111 and 010. One `&` of two planes then does the work for a whole
frontier, at machine speed and with no library to import.
"""

from collections.abc import Sequence
from struct import iter_unpack

_DIGITS_TO_FLAGS = bytes.maketrans(b"01", b"\0\1")


def flags(plane: int) -> bytes:
    """The bits of a plane as bytes of 0 and 1, from lane 0 to the last lane that is set, for `itertools.compress`."""
    return bin(plane)[:1:-1].encode().translate(_DIGITS_TO_FLAGS)


def pack(planes: Sequence[int], lanes: int) -> list[bytes]:
    """Turn planes into states: a byte string for each of the `lanes`, whose bit i comes from plane i."""
    width, depth = _bytes_for(len(planes)), _bytes_for(lanes)
    padded = [*planes, *[0] * (8 * width - len(planes))]
    rows = bytearray(8 * depth * width)
    for index, word in enumerate(_transposed(padded, depth)):
        # This word holds one byte of every eighth state.
        byte, first_state = divmod(index, 8)
        rows[first_state * width + byte :: 8 * width] = word.to_bytes(depth, "little")
    return [state for (state,) in iter_unpack(f"{width}s", memoryview(rows)[: lanes * width])]


def unpack(states: Sequence[bytes]) -> list[int]:
    """Turn states into planes. This undoes `pack`, but adds empty planes up to a multiple of eight."""
    width, rows = len(states[0]), b"".join(states)
    words = [
        int.from_bytes(rows[first_state * width + byte :: 8 * width], "little")
        for byte in range(width)
        for first_state in range(8)
    ]
    return _transposed(words, _bytes_for(len(states)))


def _bytes_for(bits: int) -> int:
    return (bits + 7) // 8


def _transposed(words: list[int], depth: int) -> list[int]:
    """Transpose blocks of 8 × 8 bits in `words`, in place, and return the list. Each word is `depth` bytes long.

    In each group of eight words, and in each of their bytes, bit j of word i is exchanged with bit i of word j.
    """
    for distance, pattern in ((4, b"\x0f"), (2, b"\x33"), (1, b"\x55")):
        mask = int.from_bytes(pattern * depth, "little")
        for index in range(len(words)):
            if index & distance:
                continue
            # Flipping both bits where they differ exchanges them.
            if differing := ((words[index] >> distance) ^ words[index + distance]) & mask:
                words[index] ^= differing << distance
                words[index + distance] ^= differing
    return words
