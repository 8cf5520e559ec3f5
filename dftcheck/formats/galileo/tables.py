"""A table of parameters in CSV, as a spreadsheet saves it.

    name,value,unit,source
    ecu,4000,FIT,Supplier report 12

The row that names the columns tells which character separates them. Title rows above it, empty rows and comments are
passed over. A number that could be read in two ways, such as 4.000, is refused.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dftcheck.formats.aliases import plain_label
from dftcheck.formats.assembly import Problems
from dftcheck.formats.numbers.declarations import Declaration
from dftcheck.formats.numbers.figures import is_number, not_a_number
from dftcheck.formats.numbers.units import UNITS, UNITS_HINT, split_unit
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint

_COLUMNS = ("name", "value", "unit", "source", "label")
_COLUMN_ALIASES = {"units": "unit", "sources": "source", "description": "label"}
_SEPARATORS = ",;\t"
_UNIT_ALIASES = {
    **dict.fromkeys(("", "-"), ""),
    **dict.fromkeys(("1/h", "perhour"), "/h"),
    **dict.fromkeys(("1/y", "peryear"), "/y"),
    **{word + plural: word[0] for word in ("hour", "day", "year") for plural in ("", "s")},
}
_PARAMETER_NAME = re.compile(r"[^\W\d]\w*")
# One separator before three digits may be a decimal mark, or may group thousands.
_MAY_BE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9eE]).*")
_HEADER_HINT = "the first row is name,value,unit,source; the last two may be left out"


class _Row(NamedTuple):
    """One row of the table, with its cells stripped of spaces."""

    cells: list[str]
    start: Place

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def place(self, column: int) -> Place:
        """Where a cell starts, as far as that can be told from the text of the row's first line."""
        line, position = self.start.line_text, 0
        for cell in self.cells[:column]:
            position = min(max(line.find(cell, position), position) + len(cell) + 1, len(line))
        return Place(self.start.source, (self.start.offset or 0) + max(line.find(self.cell(column), position), 0))


def is_table(path: str) -> bool:
    """Whether an included file is a table, and not Galileo."""
    return path.lower().endswith((".csv", ".tsv"))


def declarations_in(table: Source, problems: Problems) -> list[Declaration]:
    """The parameters of a table. A wrong row is reported to `problems`; a wrong table raises `InputError`."""
    separator, header, rows = _below_header(table)
    columns = _columns(header, problems)
    rows = [row for row in rows if _titles(row) != _titles(header)]
    decimal_mark = _decimal_mark([row.cell(columns["value"]) for row in rows], separator)
    found = []
    for row in rows:
        with problems:
            _check_cells(row, header, columns["value"], separator)
            found.append(_declaration(row, columns, decimal_mark))
    return found


def _rows(table: Source, separator: str) -> Iterator[_Row]:
    """The rows that are neither empty nor comments. Raises `InputError` for a quote that is never closed."""
    reader = csv.reader(io.StringIO(table.text, newline="\n"), delimiter=separator, skipinitialspace=True, strict=True)
    lines_read = 0
    try:
        for written in reader:
            check_time()
            cells = [cell.replace("\u200b", "").strip() for cell in written]
            if any(cells) and not next(filter(None, cells)).startswith(("#", "//")):
                yield _Row(cells, Place(table, table.line_starts[lines_read]))
            lines_read = reader.line_num
    except csv.Error:
        hint = 'put a whole cell between quotes, and write "" for a quote inside it'
        raise InputError.at(Place(table, table.line_starts[lines_read]), "this row has a stray quote", hint) from None


def _titles(row: _Row) -> list[str]:
    return [_COLUMN_ALIASES.get(title, title) for title in map(str.lower, row.cells)]


def _below_header(table: Source) -> tuple[str, _Row, list[_Row]]:
    """The table's separator, the row that names its columns, and the rows below that."""
    for separator in _SEPARATORS:
        rows, above = _rows(table, separator), list[_Row]()
        try:
            for row in rows:
                if {"name", "value"}.issubset(_titles(row)):
                    break
                above.append(row)
            else:
                continue
        except InputError:  # with another separator, its quotes may be in order
            continue
        for title in above:
            if _PARAMETER_NAME.fullmatch(title.cell(_titles(row).index("name"))) and re.match(
                r"[+-]?[.,]?[0-9]", title.cell(_titles(row).index("value"))
            ):
                raise InputError.at(title.start, "this row stands above the names of the columns", "move it below them")
        return separator, row, list(rows)
    raise InputError.at(Place(table, 0), 'the table has no row with the columns "name" and "value"', _HEADER_HINT)


def _columns(header: _Row, problems: Problems) -> dict[str, int]:
    """The position of each known column. Any other gets a warning, unless it seems to be a misspelt unit column."""
    columns: dict[str, int] = {}
    for index, title in enumerate(_titles(header)):
        place, written = header.place(index), header.cells[index][:40]
        if title in columns:
            raise InputError.at(place, f'the column "{written}" is there twice', "keep one")
        if title in _COLUMNS:
            columns[title] = index
        elif title and "unit" not in _titles(header) and (nearest_name_hint(title, ["unit"]) or "unit" in title):
            raise InputError.at(place, f'unknown column "{written}"', 'if it has the units, call it "unit"')
        elif title:
            hint = nearest_name_hint(title, _COLUMNS) or f"the columns that count are {', '.join(_COLUMNS)}"
            problems.warnings.append(Diagnostic(f'the column "{written}" is ignored', place, hint, "unknown-key"))
    return columns


def _decimal_mark(values: Sequence[str], separator: str) -> str:
    """The decimal mark of a table, or an empty string if nothing settles it.

    A value such as 0,05 or 1.5 shows it. Failing that, the separator does, as spreadsheets choose the two together.
    """
    plain = [value for value in values if not _MAY_BE_GROUPED.fullmatch(value)]
    shown = [mark for mark in ".," if any(re.match(rf"[+-]?[0-9]*\{mark}[0-9]+(?![0-9.,])", value) for value in plain)]
    if shown:
        return shown[0] if len(shown) == 1 else ""
    return {",": ".", ";": ","}.get(separator, "")


def _check_cells(row: _Row, header: _Row, value_column: int, separator: str) -> None:
    """Raise `InputError` if a separator has cut a cell in two, or a cell belongs to no column."""
    value, following = row.cell(value_column), row.cell(value_column + 1)
    is_cut = re.fullmatch(r"[+-]?[0-9]+", value) and re.fullmatch(r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?", following)
    if separator == "," and is_cut:
        hint = "write numbers with a point and no grouping, or separate the columns with semicolons"
        raise InputError.at(row.place(value_column), f"a comma cuts the number {value},{following} in two", hint)
    for index, cell in enumerate(row.cells):
        if cell and not header.cell(index):
            hint = f"if a cell holds a {separator!r}, put it between quotes"
            raise InputError.at(row.place(index), f'"{cell[:40]}" is in a column that has no name', hint)


def _declaration(row: _Row, columns: dict[str, int], decimal_mark: str) -> Declaration:
    """The parameter of one row."""
    name, value, place = row.cell(columns["name"]), row.cell(columns["value"]), row.place(columns["value"])
    if not _PARAMETER_NAME.fullmatch(name):
        message = f'"{name[:40]}" cannot be the name of a parameter' if name else "this row has no name"
        hint = "a name has letters, digits and _, and starts with a letter; start a remark with #"
        raise InputError.at(row.place(columns["name"]), message, hint)
    if not value:
        raise InputError.at(row.start, f'"{name}" has no value', "fill it in; start a remark with #")
    number = _with_decimal_point(value, decimal_mark, place)
    unit = _unit(row, columns["unit"]) if "unit" in columns else ""
    if split := split_unit(number):
        if unit and unit != split[1].symbol:
            raise InputError.at(place, f'"{name}" has two units, {split[1].symbol} and {unit}', "keep one")
        number, unit = split[0], split[1].symbol
    if not is_number(number):
        problem = not_a_number(number)
        raise InputError.at(place, problem.message, problem.hint)
    label, source = (plain_label(row.cell(columns.get(title))) for title in ("label", "source"))
    return Declaration(name, place, number + unit, label, source, is_formula=False)


def _with_decimal_point(value: str, decimal_mark: str, place: Place) -> str:
    """A value with a point for its decimal mark. Raises `InputError` if a mark in it may group thousands."""
    marks = re.findall("[.,]", value)
    is_ambiguous = _MAY_BE_GROUPED.fullmatch(value) and marks != [decimal_mark]
    if is_ambiguous or len(marks) > 1 or re.search(r"[0-9][\s'’][0-9]", value):
        message = f"the digits of {value[:40]} may be grouped in thousands"
        raise InputError.at(place, message, "write it without grouping, and with the table's one decimal mark")
    return value.replace(",", ".")


def _unit(row: _Row, column: int) -> str:
    """The symbol of the unit in a row, or an empty string if its value is a plain number."""
    word = "".join(row.cell(column).lower().split())
    word = _UNIT_ALIASES.get(word, word)
    if word and word not in UNITS:
        raise InputError.at(row.place(column), f'unknown unit "{row.cell(column)[:40]}"', UNITS_HINT)
    return UNITS[word].symbol if word else ""
