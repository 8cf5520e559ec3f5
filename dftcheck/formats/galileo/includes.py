"""The files of a Galileo model: the main file, and the statements and tables that it includes at any depth."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from lark import Token

from dftcheck.formats.assembly import Problems
from dftcheck.formats.galileo.syntax import Statement, statements_of
from dftcheck.formats.galileo.tables import is_table
from dftcheck.formats.reading import MOST_INCLUDES, Resolver, check_relative, read_included
from dftcheck.formats.text.capacity import check_size, check_statement_count
from dftcheck.formats.text.parsing import name_of, start_of
from dftcheck.model.graphs import cycle_through, is_cyclic, strong_components
from dftcheck.runtime.errors import InputError, Place, Source


class StatementFile(NamedTuple):
    """One file of Galileo statements."""

    source: Source
    statements: Sequence[Statement]

    def place(self, token: Token) -> Place:
        return Place(self.source, start_of(token))


class ModelFiles(NamedTuple):
    """All files of one model. Each is there once, however often it is included, and the main file is first."""

    statement_files: list[StatementFile]
    tables: list[Source]

    def statements(self) -> Iterator[Statement]:
        """The statements of all files, in the order in which they are read."""
        return (statement for file in self.statement_files for statement in file.statements)


def included_hrefs(source: Source) -> list[str]:
    """The relative paths that this file itself includes, as far as they can be read."""
    hrefs = []
    with suppress(InputError):
        for href, place in () if is_table(source.path) else _includes(_parsed(source)):
            with suppress(InputError):
                check_relative(href, place)
                hrefs.append(href)
    return hrefs


def files_of(main: Source, resolve: Resolver | None) -> ModelFiles:
    """Parse a file and all that it includes. Raises `InputError` for each file that cannot be had, and for a cycle."""
    files, problems = ModelFiles([_parsed(main)], []), Problems(main)
    # For the path of each file, the place at which it includes each other file.
    included_at: dict[str, dict[str, Place]] = {main.path: {}}
    size = len(main.text)
    for file in files.statement_files:
        for href, place in _includes(file):
            with problems:
                source = _included(href, place, resolve)
                # The resolver may spell the main file's path in another way than the user did.
                path = main.path if source.text == main.text else source.path
                included_at[file.source.path][path] = place
                if path in included_at:
                    continue
                included_at[path], size = {}, size + len(source.text)
                if is_table(href):
                    files.tables.append(source)
                else:
                    files.statement_files.append(_parsed(source))
            check_size(main.path, size)
            if len(included_at) > MOST_INCLUDES:
                raise InputError.at(place, f"more than {MOST_INCLUDES:,} files are included", "join some of them")
    problems.check()
    for group in strong_components(included_at, lambda path: list(included_at[path])):
        if is_cyclic(group, lambda path: list(included_at[path])):
            cycle = cycle_through(group[0], lambda path: list(included_at[path]))
            hint = f"break the cycle {' → '.join(cycle)}"
            raise InputError.at(included_at[cycle[0]][cycle[1]], f"{cycle[0]} includes itself", hint)
    return files


def _parsed(source: Source) -> StatementFile:
    check_statement_count(source)
    return StatementFile(source, list(statements_of(source.text)))


def _includes(file: StatementFile) -> Iterator[tuple[str, Place]]:
    """The path and the place of each `include` statement of a file."""
    for statement in file.statements:
        if statement.rule == "include" and statement.has_semicolon:
            yield name_of(statement.tokens[1]), file.place(statement.tokens[1])


def _included(href: str, place: Place, resolve: Resolver | None) -> Source:
    """The file that an `include` names, which must be Galileo or a table."""
    check_relative(href, place)
    if "\\" in href:
        raise InputError.at(place, f'"{href[:80]}" has a backslash', "write / between folders, which works everywhere")
    source = read_included(href, place, resolve)
    if not is_table(href) and source.text.lstrip().startswith(("<?", "<opsa", "{")):
        hint = "a Galileo file includes Galileo statements, or a table of parameters whose name ends in .csv"
        raise InputError.at(place, f'"{href}" is in another format', hint)
    return source
