"""The figures of a model as the user wrote them, and the same model with some of them changed.

Both come from reading the model's text again, with a `FigureLog`. So an ordinary reading pays nothing for them, and a
changed model has passed every check, and derived every event, just as if the user had made the edit.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from weakref import WeakKeyDictionary

from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.numbers.figure_log import Figure, FigureKey, FigureLog
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel, Origin
from dftcheck.runtime.errors import InputError, InternalFault, Place, Source

# The logs of the models that `parse_noting_figures` has read, for as long as those are in use.
_LOGS: WeakKeyDictionary[Origin, FigureLog] = WeakKeyDictionary()


def parse_noting_figures(source: Source, parameters: Mapping[str, float], reading: Reading) -> AnyModel:
    """Read a model from its text and note its figures, so that `written_figures` needs no second reading."""
    log = FigureLog({})
    try:
        model = parse_any_model(source, parameters, replace(reading, figures=log))
    except BadFigure:  # an ordinary reading says where it is
        return parse_any_model(source, parameters, reading)
    if isinstance(model, FaultModel) and model.origin:
        _LOGS[model.origin] = log
    return model


def written_figures(model: FaultModel) -> dict[FigureKey, Figure]:
    """Every figure in the files that the model was read from, by its key. It may cost a reading, so keep the result."""
    return log_of(model).figures()


def log_of(model: FaultModel) -> FigureLog:
    """All that the reader notes of the model's files. It may cost a reading, so keep the result."""
    if model.origin and model.origin in _LOGS:
        return _LOGS[model.origin]
    return _read_again(model, {})[1]


def with_figures(model: FaultModel, changes: Mapping[FigureKey, Decimal | float]) -> FaultModel:
    """The model that its files would give if these figures had these values, and nothing else were edited.

    Raises `InputError` if that model is not valid, and `KeyError` for a figure that the files do not have.
    """
    changed, log = _read_again(model, changes)
    if unknown := changes.keys() - log.figures().keys():
        raise KeyError(min(unknown))
    return changed


def with_parameters(model: FaultModel, values: Mapping[str, float]) -> FaultModel:
    """The model that its files give if these parameters are set, beside those that it was read with.

    Raises `InputError` if that model is not valid, or declares no such parameter.
    """
    parameters = Parameters({**(model.origin.parameters if model.origin else {}), **values})
    changed = _read_again(model, {}, parameters)[0]
    parameters.check_all_declared(values)
    return changed


def _read_again(
    model: FaultModel, changes: Mapping[FigureKey, Decimal | float], parameters: Parameters | None = None
) -> tuple[FaultModel, FigureLog]:
    """Read the model from the texts that it remembers, and not from files, which may have changed since."""
    origin = model.origin
    if origin is None:
        raise InternalFault("the figures were asked of a model that does not come straight from a reader")

    def include(including: Source, href: str) -> Source:
        return origin.included[including.path, href]

    all_changes = {FigureKey(*key): value for key, value in origin.changed_figures.items()} | dict(changes)
    try:
        log = FigureLog(all_changes)
        reading = Reading(origin.top, origin.further, include, origin.converts_units, log)
        again = parse_any_model(model.source, parameters or origin.parameters, reading)
    except BadFigure as problem:
        raise InputError.at(Place(model.source), problem.message, problem.hint) from None
    if not isinstance(again, FaultModel):
        raise InternalFault("a model of fault trees was read again as algebra")
    changed_figures = {(key.kind, key.owner, key.role): value for key, value in all_changes.items()}
    return replace(again, origin=replace(origin, changed_figures=changed_figures)), log
