"""From a path to a model, with the reader that the file calls for."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from dftcheck.formats.detection import FORMAT_NAMES, evident_format, format_of
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.text.sources import STANDARD_INPUT, read_source
from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source


def load_together(specs: Sequence[str], values: Mapping[str, float]) -> list[Model]:
    """Read the models of one job, with the errors of all. Each value must be for a parameter of one of them."""
    if specs.count(STANDARD_INPUT) > 1:
        raise InputError.at(None, "standard input can be read only once", "give the other model as a file")
    parameters = Parameters(values)
    models: list[Model] = []
    problems: list[Diagnostic] = []
    for spec in specs:
        try:
            models.append(load_model(spec, parameters))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    parameters.check_all_declared()
    return models


def load_model(spec: str, parameters: Mapping[str, float] | Parameters | None = None) -> Model:
    return parse_model(read_source(spec), parameters)


def parse_model(source: Source, parameters: Mapping[str, float] | Parameters | None = None) -> Model:
    """`parameters` gives values to those that the file declares."""
    suffix = format_of(source.path, source.text)
    try:
        with _collector_paused():
            return _read(
                source, suffix, parameters if isinstance(parameters, Parameters) else Parameters(parameters or {})
            )
    except InputError:
        if (evident := evident_format(source.text)) and evident != suffix:
            message = f"a {suffix} file holds {FORMAT_NAMES[suffix]}, but this looks like {FORMAT_NAMES[evident]}"
            raise InputError.at(Place(source, 0), message, f"end its name with {evident}") from None
        raise


def require_tree(model: Model, job: str) -> Tree:
    if not isinstance(model, Tree):
        hint = "give it a .dft, .json or .xml model"
        raise InputError.at(Place(model.source), f"{job} needs a tree, and this file holds algebra", hint)
    return model


def _read(source: Source, suffix: str, parameters: Parameters) -> Model:
    match suffix:
        case ".json":
            from dftcheck.formats.storm_json.reader import read_storm_json

            return read_storm_json(source, parameters)
        case ".xml":
            from dftcheck.formats.open_psa.reader import read_open_psa

            return read_open_psa(source, parameters)
        case ".dfx":
            from dftcheck.formats.dfx.reader import read_dfx

            return read_dfx(source)
        case _:
            from dftcheck.formats.galileo.reader import read_galileo

            return read_galileo(source, parameters)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects and few cycles, so looking for cycles meanwhile only takes time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
