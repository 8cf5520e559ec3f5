"""Reading a certificate. This checks only its shape."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from dftcheck.certificate.claims import Claim, Match, Relation
from dftcheck.certificate.questions import Hints
from dftcheck.runtime.errors import InputError, Place, Source

FORMAT, VERSION = "dftcheck certificate", 1
MOST_BYTES = 100_000_000

# A list has items of one shape. A record has exactly its keys, and `{str: str}` any.
_ANSWER = {"loose": [str], "nodes": [[str | int]], "invariant": [[int]], "lemmas": [[int]], "runs": [[[int]]]}
_CLAIM = {"relation": str, "logic_only": bool, "renames": {str: str}, "matches": [{"left": [str], "right": [str]}]}
_PART = {"name": str, "draws": {str: str}, "idle": [str], "same": bool, "answers": [_ANSWER]}
_DOCUMENT = {"format": str, "version": int, "claim": _CLAIM, "parts": [_PART]}


@dataclass(frozen=True)
class Answer:
    """A certificate's answer to one question: an invariant with its lemmas, or runs.

    Its literals are positions in its own `nodes`, from 1. `loose` names the events whose exposure may differ between
    the trees.
    """

    loose: list[str]
    nodes: list[list[Any]]
    invariant: list[list[int]]
    lemmas: list[list[int]]
    # For each run and each of its steps, the inputs that are true.
    runs: list[list[list[int]]]


@dataclass(frozen=True)
class Proof:
    """A certificate's entry for one law or top: its hints, and an answer for each question."""

    name: str
    hints: Hints
    answers: list[Answer]


def load_certificate(path: str) -> Source:
    """The text of a certificate file. Raises `InputError` if it cannot be read, is too large or is not UTF-8."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise _unreadable(Source(path), f"it is larger than the limit of {MOST_BYTES / 1e6:g} MB for a certificate")
        return Source(path, data.decode("utf-8-sig"))
    except OSError as error:
        raise InputError.at(Place(Source(path)), f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise _unreadable(Source(path), "this is no certificate, as it is not UTF-8 text") from None


def _unreadable(source: Source, message: str, offset: int | None = None) -> InputError:
    """The error for a file that is no valid certificate, with a hint on what to do."""
    advice = "it cannot be mended" if FORMAT in source.text else "name the certificate first, and then the models"
    hint = f"{advice}; prove --certificate writes one"
    return InputError.at(Place(source, offset), message, hint)


def read_certificate(source: Source) -> tuple[Claim, list[Proof]]:
    """Parse a certificate into its claim and its proofs. Raises `InputError` if it does not have the right shape."""
    unreadable = partial(_unreadable, source)
    try:
        document = json.loads(source.text, object_pairs_hook=_record)
    except json.JSONDecodeError as error:
        raise unreadable("this is no certificate, or it is damaged or cut short", error.pos) from None
    except (ValueError, RecursionError):
        raise unreadable("the certificate is damaged: a key is repeated, or a value is too long or too deep") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise unreadable("this is no certificate")
    if document.get("version") != VERSION:
        raise unreadable(f"the certificate is not of version {VERSION}, which is all that this dftcheck reads")
    if (path := _misfit(document, _DOCUMENT)) is not None:
        raise unreadable(f"the certificate is damaged at {path or 'its top level'}")
    stated = document["claim"]
    matches = tuple(Match(tuple(match["left"]), tuple(match["right"])) for match in stated["matches"])
    if stated["relation"] not in list(Relation) or not all(match.left and match.right for match in matches):
        raise unreadable("the certificate is damaged at /claim")
    claim = Claim(Relation(stated["relation"]), stated["logic_only"], stated["renames"], matches)
    proofs = []
    for part in document["parts"]:
        hints = Hints(part["draws"], set(part["idle"]), part["same"])
        proofs.append(Proof(part["name"], hints, [Answer(**answer) for answer in part["answers"]]))
    return claim, proofs


def _record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object as a dict. Raises `ValueError` if a key is repeated, which `json` would pass over."""
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a repeated key")
    return dict(pairs)


def _misfit(value: Any, shape: Any) -> str | None:
    """The path to the first part of a JSON value that does not have the given shape, or None if all of it does."""
    if isinstance(shape, list) and isinstance(value, list):
        inner = ((key, item, shape[0]) for key, item in enumerate(value))
    elif isinstance(shape, dict) and isinstance(value, dict) and (str in shape or shape.keys() == value.keys()):
        inner = ((key, item, shape.get(key, str)) for key, item in value.items())
    elif isinstance(shape, list | dict):
        return ""
    else:
        # To Python a bool is an int, but true is no number in a certificate.
        fits = isinstance(value, shape) and (shape is bool) == (type(value) is bool)
        return None if fits else ""
    for key, item, item_shape in inner:
        if (path := _misfit(item, item_shape)) is not None:
            return f"/{key}{path}"
    return None
