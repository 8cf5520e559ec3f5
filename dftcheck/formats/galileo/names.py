"""The names that a Galileo model defines, with the true names and the labels that its annotations give them."""

from collections.abc import Iterator

from lark import Token

from dftcheck.formats.aliases import GALILEO_LABEL, read_galileo_alias, read_galileo_label
from dftcheck.formats.assembly import Problems
from dftcheck.formats.galileo.includes import ModelFiles
from dftcheck.formats.galileo.syntax import DECLARATION_RULES, DECLARATIONS, NAMES, Statement, lists_undefined_keyword
from dftcheck.formats.text.parsing import name_of
from dftcheck.runtime.errors import Diagnostic, Place


class Names:
    """The names of one model. They are read before its statements, as an annotation may stand anywhere.

    `defined` has the names as the statements spell them. A wrong annotation is reported to `problems`.
    """

    def __init__(self, files: ModelFiles, problems: Problems) -> None:
        self.defined = _defined_names(files.statements())
        self._problems = problems
        self._true_names: dict[str, str] = {}
        self._labels: dict[str, str] = {}
        self._read_true_names(files)
        self._read_labels(files)

    def true_name(self, token: Token) -> str:
        """The name in the model of the element that a token names."""
        written = name_of(token)
        return self._true_names.get(written, written)

    def label(self, token: Token) -> str:
        """The label of the element that a token names, or an empty text."""
        return self._labels.get(name_of(token), "") if self._labels else ""

    def is_defined(self, name: str) -> bool:
        """Whether a statement defines this name, as it is written or as a true name."""
        return name in self.defined or name in self._true_names.values()

    def _read_true_names(self, files: ModelFiles) -> None:
        taken = set(self.defined)
        for token, place in _annotations(files, labels=False):
            written, name = read_galileo_alias(token, place)
            if self._true_names.get(written) == name:
                continue
            if written not in self.defined:
                self._report(written, "is not defined", place)
            elif written in self._true_names or name in taken:
                self._report(written, "cannot take this name as well", place)
            else:
                self._true_names[written] = name
                taken.add(name)

    def _read_labels(self, files: ModelFiles) -> None:
        for token, place in _annotations(files, labels=True):
            written, label = read_galileo_label(token, place)
            if written not in self.defined:
                self._report(written, "is not defined", place)
            elif self._labels.setdefault(written, label) != label:
                self._report(written, "has another label already", place)

    def _report(self, written: str, problem: str, place: Place) -> None:
        self._problems.report(Diagnostic(f'"{written}" {problem}', place, "mend or remove the line"))


def _annotations(files: ModelFiles, *, labels: bool) -> Iterator[tuple[Token, Place]]:
    """The `//dftcheck:label` lines of all files, or else their `//dftcheck:name` lines, each with its place."""
    for file in files.statement_files:
        for _, end, _ in file.statements:
            if end and end.type == "ANNOTATION" and end.startswith(GALILEO_LABEL) == labels:
                yield end, file.place(end)


def _defined_names(statements: Iterator[Statement]) -> set[str]:
    """The names that the statements define, or that a faulty one seems to define."""
    names = set()
    for tokens, _, rule in statements:
        if len(tokens) < 2 or tokens[0].type not in NAMES:
            continue
        is_definition = rule is not None and rule not in DECLARATION_RULES and not lists_undefined_keyword(tokens, ())
        if tokens[0].type not in DECLARATIONS or is_definition:
            names.add(name_of(tokens[0]))
    return names
