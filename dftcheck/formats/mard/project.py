"""The files of a MAR-D project, and the blocks and rows in them.

A file's suffix tells what it holds. It has blocks, each with a heading that ends in `=`, and `^EOS` between them:

    * a comment
    PROJECT, LOSS-OF-POWER, 03 =
    /DIESELS FEED .
    ^EOS
"""

import posixpath
import re
from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.reading import Resolver
from dftcheck.formats.text.decoding import EMPTY_FILE
from dftcheck.formats.text.words import Word, lines_of
from dftcheck.runtime.errors import InputError, Source

# The kinds of file without which the model would be another one.
_ESSENTIAL = ("FTL", "BEI", "SQL", "SQA", "ETA")
_LABELS = ("BED", "GTD", "FTD", "SQD", "ESD")
# The kinds of file that are not applied, with what they hold. They get a warning if they hold anything.
NOT_APPLIED = {
    **dict.fromkeys(("FAY", "FTY", "ETY", "SQY", "ESY"), "recovery rules"),
    **dict.fromkeys(("FAP", "ETP", "SQP"), "partition rules"),
    "ETR": "linkage rules",
    "CSI": "change sets and flag sets",
}
_USED = (*_ESSENTIAL, *_LABELS, *NOT_APPLIED, "FTA", "ETL")


class ListedFile(NamedTuple):
    """A file that a project lists."""

    kind: str  # its suffix in capitals, without the point
    path: str  # from the folder of the list, with forward slashes
    line: Word


class Block(NamedTuple):
    """The fields of a heading, of which the first is the project's name, and the lines that follow it."""

    heading: list[Word]
    lines: list[Word]


def is_list_of_files(source: Source) -> bool:
    """Whether a text is a project's list of files, and not one of those files, which all start with a heading."""
    first = next((line.text for line in lines_of(source) if not line.text.startswith("*")), "")
    return re.fullmatch(r'[^=]*\.\w+"?', first) is not None


def listed_files(source: Source) -> list[ListedFile]:
    """The files that a project lists and the reader uses. There are none if the text is no such list."""
    files = {}
    for line in lines_of(source) if is_list_of_files(source) else ():
        path = line.text.strip('"').replace("\\", "/")
        if re.match("/|[A-Za-z]:", path):  # a full path on the exporting machine, whose last folder is beside the list
            path = "/".join(path.split("/")[1:][-2:])
        kind = posixpath.splitext(path)[1][1:].upper()
        if kind in _USED and not path.startswith("*"):
            files[path.casefold()] = ListedFile(kind, path, line)
    return list(files.values())


class Project:
    """The files of one project, by their kind. A file of fault trees by itself is a project too."""

    def __init__(self, source: Source, include: Resolver | None, builder: PlantBuilder) -> None:
        self._files: dict[str, list[Source]] = {}
        if not is_list_of_files(source):
            self._files["FTL"] = [source]
        for file in listed_files(source):
            try:
                if include is None:
                    raise InputError.at(None, "only a file can list others")
                self._files.setdefault(file.kind, []).append(include(source, file.path))
            except InputError as error:
                _report_unread(file, error, builder)
        builder.assembly.check()

    def has(self, kind: str) -> bool:
        return kind in self._files

    def blocks(self, kind: str) -> Iterator[Block]:
        """The blocks of all files of a kind. Raises `InputError` for a line that stands under no heading."""
        for source in self._files.get(kind, ()):
            yield from _blocks(source)

    def rows(self, kind: str) -> Iterator[list[Word]]:
        """The fields of each line in all files of a kind."""
        return (line.fields() for block in self.blocks(kind) for line in block.lines)

    def free_blocks(self, kind: str) -> Iterator[Block]:
        """The blocks of files whose lines are not parsed, such as rules, without comments. No text is an error."""
        for source in self._files.get(kind, ()):
            yield from _free_blocks(source)

    def first_content(self, kind: str) -> Word | None:
        """The first line in a file of this kind that is no heading, comment or mark, if there is one."""
        lines = (line for source in self._files.get(kind, ()) for line in lines_of(source))
        return next((line for line in lines if line.text[0] not in "*|^" and not line.text.endswith("=")), None)


def _report_unread(file: ListedFile, error: InputError, builder: PlantBuilder) -> None:
    """Report a listed file that could not be read: as an error if the model needs it, and otherwise as a warning."""
    problem = error.problems[0]
    if problem.message == EMPTY_FILE and file.kind not in ("FTL", "BEI"):
        return
    message = f'"{file.path}" cannot be read: {problem.message}'
    if file.kind in _ESSENTIAL:
        builder.assembly.report(*file.line.error(message, problem.hint or "export the project again").problems)
    else:
        builder.warn(message, file.line.place, "the logic and the figures do not need it", "not-applied")


def _free_blocks(source: Source) -> Iterator[Block]:
    """The blocks of a file in which any line may end in `=`, so that only the first after `^EOS` can be a heading."""
    groups: list[list[Word]] = [[]]
    for line in lines_of(source):
        if line.text.upper() == "^EOS":
            groups.append([])
        elif not line.text.startswith("*") and (text := line.text.partition("|")[0].rstrip()):
            groups[-1].append(line._replace(text=text))
    for first, *rest in filter(None, groups):
        if first.text.endswith("="):
            yield Block(first._replace(text=first.text[:-1]).fields(), rest)
        elif rest and rest[0].text == "=":
            yield Block(first.fields(), rest[1:])
        else:
            yield Block([], [first, *rest])


def _blocks(source: Source) -> list[Block]:
    lines = [line for line in lines_of(source) if not line.text.startswith("*")]
    blocks: list[Block] = []
    is_open = False
    for line, following in zip(lines, [*lines[1:], None], strict=False):
        if line.text.upper() == "^EOS":
            is_open = False
        elif line.text == "=":  # it ends the heading on the line before
            continue
        elif (following and following.text == "=") or line.text.endswith("="):
            blocks.append(Block(line._replace(text=line.text.removesuffix("=")).fields(), []))
            is_open = True
        elif is_open:
            blocks[-1].lines.append(line)
        else:
            raise line.error(
                "this line stands under no heading", 'a block starts with a line such as "PROJECT, TREE ="'
            )
    return blocks
