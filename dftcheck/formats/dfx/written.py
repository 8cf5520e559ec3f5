"""The laws of a `.dfx` file as they are written, where the reader gives terms that are already simplified."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lark import Token
from lark import Tree as Syntax

from dftcheck.formats.dfx.syntax import parse_dfx
from dftcheck.formats.text.parsing import name_of
from dftcheck.model.algebra import Algebra
from dftcheck.model.graphs import postorder

_SIGNS = {"sum": "+", "product": ".", "condition": "=", "◁": "<", "⊴": "<=", "Δ": "~"}


class Written(NamedTuple):
    """One expression as it is written.

    Its `operator` is an ASCII sign; a function, a condition or a constant in capitals; or `event` or `let`.
    """

    operator: str
    # Places in the list of all expressions.
    operands: tuple[int, ...] = ()
    # The name of an event or a `let`, or the threshold of a vote.
    word: str = ""


class WrittenLaw(NamedTuple):
    """The two sides and the conditions of a law, as indices into the list of all expressions."""

    left: int
    right: int
    # The assumptions of the file come first.
    conditions: tuple[int, ...]


def written_laws(algebra: Algebra) -> tuple[Sequence[Written], Mapping[str, WrittenLaw]]:
    """Every expression of a file's laws, each after its operands, and the laws by name."""
    statements = _branches(parse_dfx(algebra.source))
    lets = {name_of(_word(let)): let for let in reversed(statements) if let.data == "let"}
    nodes = {id(node): node for statement in statements for node in statement.iter_subtrees()}

    def parts(node: Syntax[Token]) -> list[Syntax[Token]]:
        is_let = node.data == "reference" and not _is_constant(node) and name_of(_word(node)) in lets
        return [lets[name_of(_word(node))]] if is_let else _branches(node)

    expressions: list[Written] = []
    places: dict[int, int] = {}
    roots = [id(statement) for statement in statements if statement.data in ("assume", "law")]
    for key in postorder(roots, lambda key: map(id, parts(nodes[key]))):
        node = nodes[key]
        if node.data not in ("assume", "law", "conditions"):
            operands = tuple(places[id(part)] for part in parts(node))
            if node.data in ("reference", "condition") and len(operands) == 1:  # it only wraps its operand
                places[key] = operands[0]
            else:
                places[key] = len(expressions)
                expressions.append(_written(node, operands))

    def conditions(statement: Syntax[Token]) -> list[int]:
        return [places[id(c)] for part in _branches(statement) if part.data == "conditions" for c in _branches(part)]

    assumed = [place for statement in statements if statement.data == "assume" for place in conditions(statement)]
    laws = {}
    for law in (statement for statement in statements if statement.data == "law"):
        left, right = (places[id(side)] for side in _branches(law)[:2])
        laws[name_of(_word(law))] = WrittenLaw(left, right, (*assumed, *conditions(law)))
    return expressions, laws


def _branches(node: Syntax[Token]) -> list[Syntax[Token]]:
    return [child for child in node.children if isinstance(child, Syntax)]


def _word(node: Syntax[Token], index: int = 0) -> Token:
    """The token at `index` among the tokens of a node."""
    return [child for child in node.children if isinstance(child, Token)][index]


def _is_constant(reference: Syntax[Token]) -> bool:
    return _word(reference) in ("ALWAYS", "NEVER")


def _written(node: Syntax[Token], operands: tuple[int, ...]) -> Written:
    """One node of the syntax tree as an expression with these operands."""
    match node.data:
        case "reference":
            return Written(str(_word(node))) if _is_constant(node) else Written("event", (), name_of(_word(node)))
        case "let":
            return Written("let", operands, name_of(_word(node)))
        case "call":
            function = _word(node).upper()
            return Written(function, operands, str(int(_word(node, 1))) if function == "VOT" else "")
        case "comparison":
            return Written(_SIGNS.get(_word(node), str(_word(node))), operands)
        case _:
            return Written(_SIGNS[node.data], operands)
