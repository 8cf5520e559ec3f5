"""Events from expressions that may be frequencies.

An initiator is what an initiating event names, or a parameter in a unit of rate that stands for a probability.
"""

from dataclasses import replace

from dftcheck.formats.numbers.arithmetic import rounded
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.open_psa.definitions import Definition
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.figures.expressions import Expressions
from dftcheck.formats.open_psa.figures.lifetimes import event_with
from dftcheck.model.distributions import Frequency
from dftcheck.model.elements import Event

# For each unit of rate, the unit of time that a `Frequency` has for it.
UNITS_OF_TIME = {"years-1": "year", "hours-1": "hour", "fit": "1e9 hours"}


def event_from(
    content: XmlElement, owner: Definition, event: Event, expressions: Expressions, *, is_initiator: bool = False
) -> Event:
    """A copy of `event` with the probability or the frequency that the expression `content` of `owner` gives."""
    rate = expressions.rate_parameter(content, owner)
    if rate is None and not is_initiator:
        return event_with(expressions.value(content, owner), event, content.place)
    unit = rate.unit if rate else "years-1"
    value = expressions.value_in(unit, content, owner)
    if (mean := value.mean.number) is None:
        raise content.error(f'the frequency of "{event.name}" depends on the mission time', "make it a constant")
    if mean < 0:
        raise content.error(f'the frequency of "{event.name}" is negative', "it must be 0 or more")
    try:
        frequency = Frequency(rounded(mean), UNITS_OF_TIME[unit])
        return replace(event, distribution=frequency, uncertainty=value.formula() if value.at_means else None)
    except BadFigure as problem:
        raise content.error(problem.message, problem.hint) from None
