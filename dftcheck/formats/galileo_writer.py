"""The Galileo writer. It spells everything out, so that other tools read the same tree."""

from dftcheck.errors import InputError
from dftcheck.model.elements import (
    Constant,
    Dependency,
    Distribution,
    Element,
    Event,
    Exponential,
    Gate,
    GateKind,
    LogNormal,
    Weibull,
)
from dftcheck.model.tree import Tree


def write_galileo(tree: Tree) -> str:
    for element in tree.elements:
        if any(character in element.name for character in '"\n\r\0'):
            raise InputError.at(element.place, f"Galileo cannot hold the name {element.name!r}", "rename it")
    return "".join([f'toplevel "{tree.top}";\n', *(f'"{e.name}" {definition(e)};\n' for e in tree.elements)])


def definition(element: Element) -> str:
    """What follows the element's name in its statement."""
    if isinstance(element, Event):
        return f"{distribution_text(element.distribution)} dorm={_number(element.dorm)}"
    if isinstance(element, Dependency):
        keyword = "fdep" if element.probability == 1 else f"pdep={_number(element.probability)}"
    elif isinstance(element, Gate) and element.kind is GateKind.VOTE:
        keyword = f"{element.votes}of{len(element.inputs)}"
    else:
        keyword = element.kind.value
    return " ".join([keyword, *(f'"{name}"' for name in element.inputs)])


def distribution_text(distribution: Distribution) -> str:
    match distribution:
        case Exponential(rate, phases):
            return f"lambda={_number(rate)}" + (f" phases={phases}" if phases > 1 else "")
        case Constant(probability):
            return f"prob={_number(probability)}"
        case Weibull(shape, scale):
            return f"shape={_number(shape)} rate={_number(scale)}"
        case LogNormal(mean, stddev):
            return f"mean={_number(mean)} stddev={_number(stddev)}"


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
