"""Trees made or changed in code."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Self

from dftcheck.api.files import Model, Path, model_of
from dftcheck.formats.attributes import check_value
from dftcheck.formats.loading import parse_any_model, require_fault_model
from dftcheck.formats.numbers.figures import BadFigure, representable
from dftcheck.formats.numbers.units import UNITS_HINT, split_unit
from dftcheck.formats.table import GALILEO
from dftcheck.formats.text.decoding import decode
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential, Unspecified
from dftcheck.model.elements import Event
from dftcheck.model.parts import split_components
from dftcheck.runtime.errors import InputError, Place, Source, nearest_name_hint


class Builder:
    """Builds a model in code: add its events and gates in any order, then call `build`.

    Each call adds a statement of Galileo, so the keywords, the checks and the errors are those of a Galileo file.
    """

    def __init__(self) -> None:
        self._statements: list[str] = []

    def event(self, name: str, rate: float | str | None = None, **attributes: float | str) -> Self:
        """Add a basic event, and return the builder.

        `rate` is Galileo's `lambda`. The other attributes keep their names, such as `prob`, `dorm` and `test`, except
        that a Weibull event has `shape` and `scale`. A figure with a unit is text, as in `test="1y"`.
        """
        spelt = {"rate" if key == "scale" else key: value for key, value in attributes.items()}
        figures = spelt.items() if rate is None else [("lambda", rate), *spelt.items()]
        return self._added(name, *(_attribute(key, value) for key, value in figures))

    def gate(self, name: str, kind: str, *inputs: str | Iterable[str], **attributes: float) -> Self:
        """Add a gate, dependency, restriction, inspection or common-cause group, and return the builder.

        `kind` is its keyword in Galileo, such as `or`, `2of3`, `wsp`, `pdep=0.1` or `insp8760`. Only a `ccf` group has
        `attributes`, which are `beta` and `betad`.
        """
        names = (name for given in inputs for name in ([given] if isinstance(given, str) else given))
        factors = (_attribute(key, value) for key, value in attributes.items())
        return self._added(name, _word(kind), *factors, *map(_quoted, names))

    def build(self, top: str, *other_tops: str) -> Model:
        """Return the model with these tops. Raises `InputError` with every problem if it is not valid."""
        tops = " ".join(map(_quoted, (top, *other_tops)))
        text = "\n".join([f"toplevel {tops};", *self._statements])
        return parse_any_model(decode(f"<built>{GALILEO.suffix}", text.encode(errors="replace")))

    def _added(self, name: str, *words: str) -> Self:
        self._statements.append(f"{' '.join([_quoted(name), *words])};")
        return self


def _quoted(name: str) -> str:
    """Quote a name for Galileo, or raise `InputError` if it cannot be one."""
    if not name or '"' in name or not name.isprintable():
        raise InputError.at(None, f"{name!r} cannot be a name", "use printable characters, and no double quote")
    return f'"{name}"'


def _attribute(key: str, value: float | str) -> str:
    """An attribute in Galileo. Raises `InputError` if its value is no number, with or without a unit."""
    if isinstance(value, str) and (split := split_unit(value)):
        number, unit = split
        return f"{_word(key)}={number}{unit.symbol}"
    try:
        return f"{_word(key)}={float(value)!r}"
    except ValueError:
        raise InputError.at(None, f"the {key} {value!r} is not a number", UNITS_HINT) from None


def _word(word: str) -> str:
    """Return a keyword unchanged, or raise `InputError` if it could be read as more than one word."""
    if not re.fullmatch(r"[\w<=.+-]+", word):
        raise InputError.at(None, f"{word!r} is not a single word", "give each input or figure as an argument")
    return word


def with_rates(
    model: Model | Path, rates: Mapping[str, float] | None = None, *, probabilities: Mapping[str, float] | None = None
) -> Model:
    """Return a copy of the model with other figures for some events, which are given by name.

    `rates` is for exponential events, and `probabilities` for constant ones. A changed event loses its uncertainty.
    """
    model = model_of(model)
    tree = require_fault_model(model, "with_rates")
    events = dict(tree.events)
    for key, figures in ("lambda", rates), ("prob", probabilities):
        for name, figure in (figures or {}).items():
            if name not in events and name in split_components(tree):
                hint = "make its figure a param, and give that to load"
                raise InputError.at(tree.gates[name].place, f'with_rates cannot change the parts of "{name}"', hint)
            if name not in events:
                raise InputError.at(None, f'there is no basic event "{name}"', nearest_name_hint(name, events))
            events[name] = _with_figure(events[name], key, float(figure), events[name].place or Place(tree.source))
    elements = replace(tree, events=events).elements
    source = Source(f"{tree.source.path} (changed)")
    changed = build_tree(tree.view().top, elements, source, inspections=tree.inspections)
    return changed.with_tops(tree.tops)


def _with_figure(event: Event, key: str, figure: float, place: Place) -> Event:
    """Return the event with a new `lambda` or `prob`. Raises `InputError` if the figure does not suit it."""
    check_value(key, figure, lambda _: place)
    try:
        representable(figure, is_zero=figure == 0)
    except BadFigure as problem:
        raise InputError.at(place, problem.message, problem.hint) from None
    law = event.distribution
    if key == "lambda" and isinstance(law, Exponential | Unspecified):
        law = replace(law, rate=figure) if isinstance(law, Exponential) else Exponential(figure)
    elif key == "prob" and isinstance(law, Constant | Unspecified):
        law = Constant(figure)
    else:
        hint = "rates are for exponential events, probabilities= for constant ones, and load's parameters for the rest"
        raise InputError.at(place, f'"{event.name}" is {law.title}, so it has no {key}', hint)
    return replace(event, distribution=law, uncertainty=None)
