"""The proof that comes before a rewritten model is returned or written."""

from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.text.decoding import decode
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import compare, note_on_roles
from dftcheck.proof.results import Verdict
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer


def require_equivalent(original: AnyModel, rewritten: AnyModel) -> None:
    """Prove two models equivalent. Raises `InternalFault` if they differ, and `NoAnswer` if there is no verdict."""
    comparison = compare(original, rewritten)
    if comparison.verdict is Verdict.UNKNOWN:
        raise NoAnswer(f"the result could not be proved equivalent to the input: {comparison.notes[0]}")
    if comparison.verdict is Verdict.DIFFERENT:
        raise InternalFault("the result is not equivalent to the input")


def require_equivalent_text(original: AnyModel, text: str, suffix: str) -> None:
    """Read back a text in the format of `suffix`, and prove it equivalent to the original, as `require_equivalent`
    does.

    The proof so covers the writer too.
    """
    try:
        rewritten = parse_any_model(decode(f"result{suffix}", text.encode()))
    except InputError as error:
        raise NoAnswer(f"the result could not be read back: {error}") from None
    if original.has_several_tops != rewritten.has_several_tops:
        raise InternalFault("the result has other tops than the input")
    require_equivalent(original, rewritten)
    if isinstance(original, FaultModel) and isinstance(rewritten, FaultModel) and note_on_roles(original, rewritten):
        raise NoAnswer("the result would count other sequences in the plant's total than the input does")
