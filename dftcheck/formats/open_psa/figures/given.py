"""Values that were given with a unit, as in `--set Du=50FIT`, in the unit that their parameter declares."""

from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.numbers.units import TIME, UNITS, InHours, dimension_words
from dftcheck.formats.open_psa.definitions import Namespace

_SYMBOLS = {"hours": "h", "years": "y", "hours-1": "/h", "years-1": "/y", "fit": "fit"}


def in_declared_units(parameters: Parameters, defined: Namespace) -> Parameters:
    """The given values, each in its parameter's own unit. Raises `InputError` if one cannot be converted to that."""
    converted = {}
    for name, value in parameters.values.items():
        if not isinstance(value, InHours) or name not in defined.by_name:
            continue
        node = defined.by_name[name].node
        unit = UNITS.get(_SYMBOLS.get(node.attributes.get("unit", ""), ""))
        if unit is None or unit.dimension != value.dimension:
            message = f'{name}={value.text} is {dimension_words(value.dimension)}, but "{name}" declares no such unit'
            raise node.error(message, "give a plain number, in the unit that the model uses for it")
        operation = "div" if unit.dimension == TIME else "mul"
        converted[name] = rounded(calculate(operation, [exact(float(value)), exact(unit.hours)]))
    return parameters.with_values(converted)
