"""Checks on the files that a command is about to write."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from dftcheck.errors import Diagnostic, InputError, Place, Source


def refuse_to_overwrite(output: str, *models: str) -> None:
    for model in models:
        with suppress(OSError, ValueError):
            if Path(model).samefile(output):
                hint = "its comments and parameters would be lost; write another file"
                raise InputError.at(Place(Source(output)), "this is a model that is being read", hint)


def fixed_parameters(source: Source, parameters: Mapping[str, float]) -> Iterator[Diagnostic]:
    for name in parameters:
        message = f'the parameter "{name}" is left out, and its value is written in its place'
        yield Diagnostic(message, Place(source), "run the command again for another value", "left-out")
