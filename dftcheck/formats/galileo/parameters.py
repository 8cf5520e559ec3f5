"""The parameters that a Galileo model declares, in `param` statements and in tables."""

import re
from collections.abc import Iterator

from lark import Token

from dftcheck.formats.assembly import Problems
from dftcheck.formats.galileo.includes import ModelFiles, StatementFile
from dftcheck.formats.galileo.syntax import ATTRIBUTES, NAMES, Statement, split_attribute, value_start, written_key
from dftcheck.formats.galileo.tables import declarations_in
from dftcheck.formats.numbers.declarations import Declaration
from dftcheck.formats.text.parsing import name_of
from dftcheck.runtime.errors import InputError, Place


def with_parameters_told_from_events(files: ModelFiles) -> ModelFiles:
    """Settle what `param lambda=1;` and `param prob=0.5;` are, which the grammar cannot tell.

    Each defines an event called "param", unless a value reads a parameter of that name that is not declared otherwise.
    """

    def may_be_either(statement: Statement) -> bool:
        return statement.rule == "event" and len(statement.tokens) == 2 and statement.tokens[0].type == "PARAM"

    if not any(map(may_be_either, files.statements())):
        return files
    tokens = (token for statement in files.statements() for token in statement.tokens)
    read = {
        word for token in tokens if token.type in ATTRIBUTES for word in re.findall(r"\w+", split_attribute(token)[1])
    }
    read -= {name_of(statement.tokens[1]) for statement in files.statements() if statement.rule == "parameter"}

    def settled(statement: Statement) -> Statement:
        is_parameter = may_be_either(statement) and written_key(statement.tokens[1]) in read
        return statement._replace(rule="parameter_with_value") if is_parameter else statement

    statement_files = [file._replace(statements=list(map(settled, file.statements))) for file in files.statement_files]
    return files._replace(statement_files=statement_files)


def declarations_of(files: ModelFiles, problems: Problems) -> Iterator[Declaration]:
    """The parameters of all files and tables. Raises `InputError` if one of them cannot be read."""
    for file in files.statement_files:
        for tokens, _, rule in file.statements:
            if len(tokens) < 2 or tokens[0].type != "PARAM":
                continue
            if rule == "parameter_with_value":
                with problems:
                    yield _with_value(tokens[1], file)
            elif tokens[1].type in NAMES:
                yield Declaration(name_of(tokens[1]), file.place(tokens[1]))
            elif rule is None and tokens[1].type in ATTRIBUTES:
                # The statement is faulty, and that is reported. Its uses need no errors of their own.
                yield Declaration(written_key(tokens[1]), file.place(tokens[1]), "1")
    for table in files.tables:
        with problems:
            yield from declarations_in(table, problems)
    problems.check()


def _with_value(attribute: Token, file: StatementFile) -> Declaration:
    """The parameter of `param name = value;`."""
    name, text = written_key(attribute), split_attribute(attribute)[1]
    if not re.fullmatch(r"[^\W\d]\w*", name):
        hint = "a name has letters, digits and _, and starts with a letter"
        raise InputError.at(file.place(attribute), f'"{name[:40]}" cannot be the name of a parameter', hint)
    if not (value := text.lstrip()):
        raise InputError.at(file.place(attribute), f'the value of "{name}" is empty', "write a number")
    return Declaration(name, Place(file.source, value_start(attribute, value)), value)
