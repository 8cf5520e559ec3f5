"""From a path to a model, with the reader that the file calls for."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from dftcheck.formats.detection import FORMAT_NAMES, evident_format, format_of
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.decoding import composed
from dftcheck.formats.text.sources import STANDARD_INPUT, read_further, read_source, resolver_for
from dftcheck.model.algebra import AnyModel, Model
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source

_Values = Mapping[str, float] | Parameters | None
_MOST_TOPS_NAMED = 100
_PLAINLY = Reading()


class Selection(NamedTuple):
    """What a user says about every model of a job."""

    top: str | None = None
    further: tuple[str, ...] = ()  # the other files of each Open-PSA model


_WHOLE = Selection()


def load_together(specs: Sequence[str], values: Mapping[str, float], selection: Selection = _WHOLE) -> list[Model]:
    return list(map(require_one_top, load_any_together(specs, values, selection)))


def load_any_together(
    specs: Sequence[str], values: Mapping[str, float], selection: Selection = _WHOLE
) -> list[AnyModel]:
    """Read the models of one job, with the errors of all. Each value must be for a parameter of one of them."""
    if [*specs, *selection.further * len(specs)].count(STANDARD_INPUT) > 1:
        raise InputError.at(None, "standard input can be read only once", "give the other model as a file")
    parameters = Parameters(values)
    models: list[AnyModel] = []
    problems: list[Diagnostic] = []
    for spec in specs:
        try:
            models.append(load_any_model(spec, parameters, selection))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    parameters.check_all_declared()
    check_further_used([model.source for model in models], selection)
    return models


def check_further_used(sources: Sequence[Source], selection: Selection) -> None:
    if selection.further and not any(format_of(source.path, source.text) == ".xml" for source in sources):
        raise InputError.at(None, "only an Open-PSA model can have further files", "leave out --with")


def load_model(spec: str, parameters: _Values = None, selection: Selection = _WHOLE) -> Model:
    return require_one_top(load_any_model(spec, parameters, selection))


def load_any_model(spec: str, parameters: _Values = None, selection: Selection = _WHOLE) -> AnyModel:
    source = read_source(spec)
    top = None if selection.top is None else composed(selection.top)
    if format_of(source.path, source.text) != ".xml":
        return parse_any_model(source, parameters, Reading(top))
    further = tuple(read_further(other, spec) for other in selection.further)
    return parse_any_model(source, parameters, Reading(top, further, resolver_for([source, *further])))


def parse_model(source: Source, parameters: _Values = None, reading: Reading = _PLAINLY) -> Model:
    return require_one_top(parse_any_model(source, parameters, reading))


def parse_any_model(source: Source, parameters: _Values = None, reading: Reading = _PLAINLY) -> AnyModel:
    """`parameters` gives values to those that the file declares."""
    suffix = format_of(source.path, source.text)
    if reading.further and suffix != ".xml":
        raise InputError.at(Place(source), "only an Open-PSA model can have further files", "name it alone")
    given = parameters if isinstance(parameters, Parameters) else Parameters(parameters or {})
    try:
        with _collector_paused():
            return _read(source, suffix, given, reading)
    except InputError:
        if (evident := evident_format(source.text)) and evident != suffix:
            message = f"a {suffix} file holds {FORMAT_NAMES[suffix]}, but this looks like {FORMAT_NAMES[evident]}"
            raise InputError.at(Place(source, 0), message, f"end its name with {evident}") from None
        raise


def require_one_top(model: AnyModel, hint: str = "choose one with --top NAME") -> Model:
    if model.has_several_tops:
        message = f"there are {len(model.trees):,} tops: {quoted_names(list(model.trees), _MOST_TOPS_NAMED)}"
        raise InputError.at(Place(model.source), message, hint)
    return model.view()


def require_tree(model: Model, job: str) -> Tree:
    return require_fault_model(model, job).view()


def require_fault_model(model: AnyModel, job: str) -> FaultModel:
    """The model itself, unless it is an algebra file. `job` is the command that the error then names."""
    if not isinstance(model, FaultModel):
        hint = "give it a .dft, .json or .xml model"
        raise InputError.at(Place(model.source), f"{job} needs a tree, and this file holds algebra", hint)
    return model


def _read(source: Source, suffix: str, parameters: Parameters, reading: Reading) -> AnyModel:
    match suffix:
        case ".json":
            from dftcheck.formats.storm_json.reader import read_storm_json

            return read_storm_json(source, parameters, reading.top)
        case ".xml":
            from dftcheck.formats.open_psa.reader import read_open_psa

            return read_open_psa(source, parameters, reading)
        case ".dfx":
            from dftcheck.formats.dfx.reader import read_dfx

            return read_dfx(source, reading.top)
        case _:
            from dftcheck.formats.galileo.reader import read_galileo

            return read_galileo(source, parameters, reading.top)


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
