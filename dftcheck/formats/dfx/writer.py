"""The `.dfx` writer."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, assert_never

from dftcheck.model.build import fresh_name
from dftcheck.model.terms import Op, Term, TermNode, Terms
from dftcheck.runtime.errors import InputError

_BARE_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_RESERVED = frozenset(("let", "assume", "toplevel", "law", "given", "always", "never"))
# A term gets a `let` when it is longer than a line, or is used again and is longer than a few names.
_LONG, _WORTH_SHARING = 100, 40


class _Binding(IntEnum):
    """How tightly the outermost operator of an expression binds."""

    SUM = 0
    PRODUCT = 1
    COMPARISON = 2
    ATOM = 3


class _Text(NamedTuple):
    """A written expression, with the binding of its outermost operator."""

    text: str
    binding: _Binding = _Binding.ATOM

    def within(self, binding: _Binding) -> str:
        """The text as an operand of an operator with this binding, in brackets where it needs them."""
        # Comparisons need no brackets in a product, but are far easier to read with them.
        return f"({self.text})" if self.binding <= binding or self.binding is _Binding.COMPARISON else self.text


def spelt(name: str) -> str:
    """A name, quoted if it has to be."""
    return name if _BARE_NAME.fullmatch(name) and name.lower() not in _RESERVED else f'"{name}"'


def write_dfx(terms: Terms, summands: Sequence[Sequence[Term]]) -> str:
    """The text of a model whose top is a sum of products. Each of `summands` lists the factors of one product."""
    cone = terms.cone(factor for factors in summands for factor in factors)
    uses = Counter(operand for term in cone for operand in terms[term].operands)
    taken = {terms[term].name for term in cone}
    if unwritable := sorted(name for name in taken if re.search('["\n\r\0]', name)):
        raise InputError.at(None, f"failure-time algebra cannot hold the name {unwritable[0]!r}", "rename it")
    texts: dict[Term, _Text] = {}
    lets: list[str] = []
    for term in cone:
        texts[term] = written = _written(terms[term], [texts[operand] for operand in terms[term].operands])
        if uses[term] and terms[term].operands and len(written.text) > (_WORTH_SHARING if uses[term] > 1 else _LONG):
            texts[term] = _Text(fresh_name(f"part{len(lets) + 1}", taken))
            lets.append(f"let {texts[term].text} = {written.text};\n")
    lines = (
        " . ".join(texts[factor].within(_Binding.PRODUCT if factors[1:] else _Binding.SUM) for factor in factors)
        for factors in summands
    )
    body = "\n  + ".join(line or "ALWAYS" for line in lines)
    return f"{''.join(lets)}toplevel {body or 'NEVER'};\n"


def _written(node: TermNode, operands: list[_Text]) -> _Text:
    """The text of one term, from the texts of its operands."""

    def joined(sign: str, binding: _Binding) -> _Text:
        return _Text(f" {sign} ".join(operand.within(binding) for operand in operands), binding)

    match node.op:
        case Op.CONSTANT:
            return _Text(node.name)
        case Op.VARIABLE:
            return _Text(spelt(node.name))
        case Op.MIN:
            return joined("+", _Binding.SUM)
        case Op.MAX:
            return joined(".", _Binding.PRODUCT)
        case Op.VOTE:
            return _Text(f"VOT({node.votes}, {', '.join(operand.text for operand in operands)})")
        case Op.BEFORE | Op.NOT_AFTER:
            return joined("<" if node.op is Op.BEFORE else "<=", _Binding.COMPARISON)
        case _:
            assert_never(node.op)
