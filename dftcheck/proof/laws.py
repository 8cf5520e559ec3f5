"""Proving the laws of a `.dfx` file."""

from dftcheck.model.algebra import Algebra, Law, Model
from dftcheck.proof.expressions import Equation, Stated
from dftcheck.proof.results import LawResult, LawVerdict
from dftcheck.runtime.errors import InputError, NoAnswer, Place


def with_laws(model: Model) -> Algebra:
    """The model itself, if it is a `.dfx` file with laws. Otherwise this raises `InputError`."""
    if not isinstance(model, Algebra) or not model.laws:
        raise InputError.at(Place(model.source), "there is no law to prove", "give a second model to compare it with")
    return model


def prove_laws(model: Model) -> tuple[LawResult, ...]:
    """The verdict on each law of the model, in file order."""
    algebra = with_laws(model)
    return tuple(_prove_law(algebra, law) for law in algebra.laws)


def law_equation(algebra: Algebra, law: Law) -> Equation:
    """The equation that a law states, under its own conditions and the file's assumptions."""
    return Equation(Stated(algebra, law.left, (*algebra.assumptions, *law.conditions)), Stated(algebra, law.right))


def _prove_law(algebra: Algebra, law: Law) -> LawResult:
    """The verdict on one law, with a counterexample if it is refuted."""
    assumed = tuple(condition.text for condition in (*algebra.assumptions, *law.conditions))
    equation = law_equation(algebra, law)
    try:
        if counterexample := equation.counterexample():
            return LawResult(law.name, LawVerdict.REFUTED, counterexample, assumed)
        return LawResult(law.name, LawVerdict.VACUOUS if equation.is_vacuous() else LawVerdict.PROVED, None, assumed)
    except NoAnswer as error:
        return LawResult(law.name, LawVerdict.UNKNOWN, None, assumed, (str(error),))
