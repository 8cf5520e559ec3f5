"""Gathering what a reader finds, so that one run reports every error that can be told apart."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from dftcheck.formats.reading import check_top
from dftcheck.formats.text.capacity import check_element_count
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Element, Event, Inspection
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, in_file_order

_MOST_ERRORS = 1000


class Problems:
    """The errors and warnings of one file.

    In a `with` block it notes an `InputError` instead of raising it, so that the reader can go on.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.errors: dict[Diagnostic, None] = {}
        self.warnings: list[Diagnostic] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, InputError):
            self.report(*error.problems)
        return isinstance(error, InputError)

    def check(self) -> None:
        """Raise all the errors so far, if there are any."""
        if self.errors:
            raise self.failure()

    def report(self, *errors: Diagnostic) -> None:
        """Note errors. Once there are too many to be of use, reading stops with an `InputError`."""
        check_time()
        if len(self.errors) <= _MOST_ERRORS:
            self.errors.update(dict.fromkeys(errors))
        if len(self.errors) > _MOST_ERRORS:
            stop = Diagnostic(f"reading stopped after {_MOST_ERRORS:,} errors", Place(self.source))
            raise InputError(*self.failure().problems[:_MOST_ERRORS], stop)

    def failure(self) -> InputError:
        """The exception that holds all the errors so far, in the order of the file."""
        return InputError(*in_file_order(self.errors))


class Assembly(Problems):
    """Collects the elements that a reader finds, and builds the tree. `chosen_top` replaces the file's own top."""

    def __init__(self, source: Source, chosen_top: str | None = None) -> None:
        super().__init__(source)
        self._chosen_top = chosen_top
        self._elements: list[Element] = []
        self._inspections: list[Inspection] = []
        self._unreadable: dict[str, None] = {}

    def add(self, part: Element | Inspection) -> None:
        check_time()
        if isinstance(part, Inspection):
            self._inspections.append(part)
        else:
            self._elements.append(part)

    def excuse(self, names: Iterable[str]) -> None:
        """Do not report `names` as undefined, since their definitions may be in text that could not be read."""
        self._unreadable.update(dict.fromkeys(names))

    def tree(self, top: str, top_place: Place | None, further_tops: Mapping[str, Place] | None = None) -> Tree:
        """Validate the elements and return their tree, or raise every error that was found in the file.

        `further_tops` are checked too. The caller adds them, with `with_tops`.
        """
        defined = {element.name: element for element in self._elements}
        check_element_count(self.source, len(defined))
        elements = self._elements + [Event(name, Constant(0.0)) for name in self._unreadable if name not in defined]
        if self._chosen_top is not None and (top in defined or top in self._unreadable):
            check_top(self._chosen_top, [*defined, *self._unreadable], self.source)
            top, top_place = self._chosen_top, Place(self.source)
        warnings = [*self.warnings, *_look_alikes(defined.values()), *islice(_garbled(defined.values()), 1)]
        try:
            tree = build_tree(
                top,
                elements,
                self.source,
                top_place=top_place,
                warnings=warnings,
                inspections=self._inspections,
                further_tops=further_tops,
            )
        except InputError as error:
            self.report(*error.problems)
        self.check()
        return tree


def _look_alikes(elements: Iterable[Element]) -> Iterator[Diagnostic]:
    """A warning for each name that a reader could not tell from an earlier one."""
    first_with: dict[str, str] = {}
    for element in elements:
        first = first_with.setdefault(_appearance(element.name), element.name)
        if first != element.name:
            message = f"{element.name!a} and {first!a} look the same, but they are two elements"
            yield Diagnostic(message, element.place, "retype one of the names", "names-look-alike")


def _garbled(elements: Iterable[Element]) -> Iterator[Diagnostic]:
    """A warning for each name that seems to be decoded with the wrong code page.

    Western languages have no long runs of accented letters, but other scripts read as Windows-1252 do.
    """
    for element in elements:
        if not element.name.isascii() and re.search("[\xa1-\xff]{4}", element.name):
            message = f'"{element.name}" looks like text in a code page other than Windows-1252'
            yield Diagnostic(message, element.place, "save the file as UTF-8", "name-garbled")


def _appearance(name: str) -> str:
    """A name without the differences that do not show: invisible characters, variant forms and spacing."""
    if not name.isascii():
        name = "".join(c for c in unicodedata.normalize("NFKC", name) if unicodedata.category(c) != "Cf")
    return " ".join(name.split())
