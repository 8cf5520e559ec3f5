"""From a path to a model, with the reader that the file calls for."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from dftcheck.formats.detection import evident_format, format_of
from dftcheck.formats.format import Format
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.open_psa import counts_in_years
from dftcheck.formats.reading import Reading
from dftcheck.formats.table import FORMATS_WITH_ADDED_FILES, TREE_FORMATS, names_of, suffixes_of
from dftcheck.formats.text.decoding import composed
from dftcheck.formats.text.sources import STANDARD_INPUT, read_further, read_source, resolver_for
from dftcheck.model.algebra import AnyModel, Model
from dftcheck.model.distributions import Unspecified
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import FaultModel, Origin, Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source

_Values = Mapping[str, float] | Parameters | None
_MOST_TOPS_NAMED = 100
_PLAINLY = Reading()
NO_FURTHER_FILES = f"only a model in {names_of(FORMATS_WITH_ADDED_FILES)} can have further files"


class Supplement(NamedTuple):
    """What a model may need beside its own file, and gets from a policy."""

    parameters: Mapping[str, float]
    further: tuple[str, ...]


class Selection(NamedTuple):
    """What a user says about every model of a job."""

    top: str | None = None
    further: tuple[str, ...] = ()  # the other files of each model
    # Whether a time was given with a unit, and so is in hours.
    has_time_in_hours: bool = False
    # Asked for a model that cannot be read as it is or, if the job `needs_figures`, that has events without any.
    supplement_of: Callable[[str], Supplement] | None = None
    needs_figures: bool = False


_WHOLE = Selection()


def load_together(specs: Sequence[str], values: Mapping[str, float], selection: Selection = _WHOLE) -> list[Model]:
    """Read the models of one job with `load_any_together`, and refuse any that has several tops."""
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
    """Raise `InputError` if the user has added files, and none of these models can take any."""
    if selection.further and not any(format_of(source.path, source.text).takes_added_files for source in sources):
        raise InputError.at(None, NO_FURTHER_FILES, "leave out --with")


def load_model(spec: str, parameters: _Values = None, selection: Selection = _WHOLE) -> Model:
    """Read a model with `load_any_model`, and refuse it if it has several tops."""
    return require_one_top(load_any_model(spec, parameters, selection))


def load_any_model(spec: str, parameters: _Values = None, selection: Selection = _WHOLE) -> AnyModel:
    """Read the model at a path, at `REV:path` or on standard input, with all of its further files."""
    source = read_source(spec)
    given = parameters if isinstance(parameters, Parameters) else Parameters(parameters or {})
    try:
        model = _load(spec, source, given, selection)
    except InputError as error:
        if (supplemented := _load_with_supplement(spec, source, given, selection, error.problems)) is None:
            raise
        model = supplemented
    else:
        events = model.events.values() if selection.needs_figures and isinstance(model, FaultModel) else ()
        if any(isinstance(event.distribution, Unspecified) for event in events):
            model = _load_with_supplement(spec, source, given, selection) or model
    if selection.has_time_in_hours:
        require_hours(model)
    return model


def _load_with_supplement(
    spec: str, source: Source, parameters: Parameters, selection: Selection, problems: Sequence[Diagnostic] = ()
) -> AnyModel | None:
    """The model with what its policy gives it, or None if that is nothing new. What the user has given wins.

    `problems` are those of the model by itself. If the policy cannot be read, they are raised along with its own.
    """
    if selection.supplement_of is None:
        return None
    try:
        values, further = selection.supplement_of(spec)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    values = {name: value for name, value in values.items() if composed(name) not in parameters.values}
    if not values and (selection.further or not further):
        return None
    return _load(spec, source, parameters.with_values(values), selection._replace(further=selection.further or further))


def require_hours(model: AnyModel) -> None:
    """Raise `InputError` if the model counts its time in years, so that a time in hours would be misread."""
    origin = model.origin if isinstance(model, FaultModel) else None
    files = [model.source, *origin.further, *origin.included.values()] if origin else []
    for file in (file for file in files if counts_in_years(file.text)):
        hint = "give the time as a plain number of years, as in -t 10"
        raise InputError.at(Place(file), "this model counts its mission time in years, and not in hours", hint)


def _load(spec: str, source: Source, parameters: Parameters, selection: Selection) -> AnyModel:
    top = None if selection.top is None else composed(selection.top)
    added = selection.further if format_of(source.path, source.text).takes_added_files else ()
    further = tuple(read_further(other, spec) for other in added)
    return parse_any_model(source, parameters, Reading(top, further, resolver_for([source, *further])))


def parse_model(source: Source, parameters: _Values = None, reading: Reading = _PLAINLY) -> Model:
    """Read a model from its decoded text with `parse_any_model`, and refuse it if it has several tops."""
    return require_one_top(parse_any_model(source, parameters, reading))


def parse_any_model(source: Source, parameters: _Values = None, reading: Reading = _PLAINLY) -> AnyModel:
    """Read a model from its decoded text. `parameters` gives values to the parameters that the text declares."""
    file_format = format_of(source.path, source.text)
    if reading.further and not file_format.takes_added_files:
        raise InputError.at(Place(source), NO_FURTHER_FILES, "name it alone")
    given = parameters if isinstance(parameters, Parameters) else Parameters(parameters or {})
    try:
        with _collector_paused():
            return _read(source, file_format, given, reading)
    except InputError:
        if (evident := evident_format(source.text)) and evident is not file_format:
            message = f"a {file_format.suffix} file holds {file_format.name}, but this looks like {evident.name}"
            raise InputError.at(Place(source, 0), message, f"end its name with {evident.suffix}") from None
        raise


def require_one_top(model: AnyModel, hint: str = "choose one with --top NAME") -> Model:
    """The tree of the model's only top, or the algebra itself. Raises `InputError` if there are several tops."""
    if model.has_several_tops:
        message = f"there are {len(model.trees):,} tops: {quoted_names(list(model.trees), _MOST_TOPS_NAMED)}"
        raise InputError.at(Place(model.source), message, hint)
    return model.view()


def require_tree(model: Model, job: str) -> Tree:
    """The model as a tree. Raises `InputError`, naming the command `job`, if it is an algebra file."""
    return require_fault_model(model, job).view()


def require_fault_model(model: AnyModel, job: str) -> FaultModel:
    """The model itself, unless it is an algebra file. `job` is the command that the error then names."""
    if not isinstance(model, FaultModel):
        hint = f"give it a {suffixes_of(TREE_FORMATS)} model"
        raise InputError.at(Place(model.source), f"{job} needs a tree, and this file holds algebra", hint)
    return model


def _read(source: Source, file_format: Format, parameters: Parameters, reading: Reading) -> AnyModel:
    """Run the format's reader, and let the model remember all that it was read from."""
    included: dict[tuple[str, str], Source] = {}
    resolve = reading.include
    if resolve and file_format.further_files:

        def include_and_remember(including: Source, href: str) -> Source:
            included[including.path, href] = found = resolve(including, href)
            return found

        reading = replace(reading, include=include_and_remember)
    else:  # the gate would not know of a file that such a reader included
        reading = replace(reading, include=None)
    model = file_format.read(source, parameters, reading)
    if not isinstance(model, FaultModel):
        return model
    origin = Origin(parameters.values, reading.top, reading.further, included, reading.converts_units)
    return replace(model, origin=origin)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector. Reading makes many objects and few cycles, so it would only take time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
