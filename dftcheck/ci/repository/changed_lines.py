"""The lines of a model that a change has touched."""

from difflib import SequenceMatcher

from dftcheck.ci.fingerprint import words

# Matching lines takes quadratic time at worst. Beyond this many, all from the first edit to the last count as one.
_MOST_MATCHED_LINES = 2000


def changed_lines(old_text: str, new_text: str) -> tuple[tuple[int, int], ...]:
    """The first and last line of each edit in the new text, comments and spacing aside.

    A deletion has no line of its own, so it counts only if nothing else has changed, and marks the line after it.
    """
    old, new = _statements(old_text), _statements(new_text)
    numbers = list(new)
    edits = _edits(list(old.values()), list(new.values())) if numbers else []
    written = [(numbers[start], numbers[end - 1]) for start, end in edits if start < end]
    return tuple(written or [(numbers[min(start, len(numbers) - 1)],) * 2 for start, _ in edits])


def _statements(text: str) -> dict[int, str]:
    """The words of each line that has any outside comments, by the number of the line."""
    lines = text.split("\n")
    said = {line: " ".join(words(line)) for line in set(lines)}  # most lines of a large file occur many times
    return {number: said[line] for number, line in enumerate(lines, 1) if said[line]}


def _edits(old: list[str], new: list[str]) -> list[tuple[int, int]]:
    """The start and end in `new` of each run of lines that differs from `old`. A deletion is an empty run."""
    head = _common_length(old, new)
    tail = _common_length(old[head:][::-1], new[head:][::-1])
    old, new = old[head : len(old) - tail], new[head : len(new) - tail]
    if max(len(old), len(new)) > _MOST_MATCHED_LINES:
        return [(head, head + len(new))]
    steps = SequenceMatcher(None, old, new).get_opcodes()
    return [(head + start, head + end) for step, _, _, start, end in steps if step != "equal"]


def _common_length(first: list[str], second: list[str]) -> int:
    """How many leading lines the two lists share."""
    shorter = min(len(first), len(second))
    return next((index for index in range(shorter) if first[index] != second[index]), shorter)
