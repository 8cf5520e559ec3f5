"""The laws of a `.dfx` file as a Coq file. Each is stated as it was written, over the definitions of `prelude.v`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path

from dftcheck.formats.dfx.written import Written, WrittenLaw, written_laws
from dftcheck.model.algebra import Algebra
from dftcheck.model.graphs import reachable
from dftcheck.proof.coq.refutation import Condition, example_of, proof_of
from dftcheck.proof.coq.terms import NEVER, Unfolding

_FUNCTIONS = {"<": "BEFORE", "<=": "NOT_AFTER", "~": "TOGETHER"}
_CONDITIONS = ("=", "ALL_DISTINCT", "COLD_SPARE", "NEVER_EVENTS")


def coq_text(laws: Algebra) -> str:
    """A Coq file with a theorem for each law. A false or vacuous law is stated too, with a proof that Coq rejects."""
    expressions, written = written_laws(laws)
    names = _identifiers([law.name for law in laws.laws])
    theorems = (_theorems(names[law.name], expressions, written[law.name]) for law in laws.laws)
    prelude = Path(__file__).with_name("prelude.v").read_text("utf-8")
    return prelude + "".join(f"{line}\n" for lines in theorems for line in lines)


def _identifiers(names: Sequence[str]) -> dict[str, str]:
    """A Coq identifier for each name: the name and a prime. A name that Coq cannot read is simplified and numbered."""
    return {
        name: f"{name}'" if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) else f"x_{_plain(name)}'{number}"
        for number, name in enumerate(dict.fromkeys(names), 1)
    }


def _plain(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)


def _theorems(name: str, expressions: Sequence[Written], law: WrittenLaw) -> Iterator[str]:
    """The lines of one law's theorem and, if it has conditions, of the theorem that some timing meets them."""

    def below(*roots: int) -> dict[int, Written]:
        """The written expressions that the roots are made of, by their positions, operands first."""
        return {place: expressions[place] for place in sorted(reachable(roots, lambda k: expressions[k].operands))}

    used = below(law.left, law.right, *law.conditions)
    names = _identifiers([written.word for written in used.values() if written.operator in ("event", "let")])
    events = list(dict.fromkeys(written.word for written in used.values() if written.operator == "event"))
    unfolding = Unfolding()
    variables = {event: unfolding.make(f"Var {index}") for index, event in enumerate(events)}
    texts: dict[int, str] = {}
    terms: dict[int, int] = {}
    for place, written in used.items():
        texts[place] = _spelt(written, [texts[operand] for operand in written.operands], names)
        if written.operator == "event":
            terms[place] = variables[written.word]
        elif written.operator not in _CONDITIONS:
            terms[place] = unfolding.applied(written, [terms[operand] for operand in written.operands])
    conditions = [_condition(unfolding, used[k], [terms[part] for part in used[k].operands]) for k in law.conditions]

    def statement(
        quantifier: str, expressions: Mapping[int, Written], parts: Sequence[str], connective: str
    ) -> Iterator[str]:
        """The lines of a Coq statement: the quantified events, the `let`s among `expressions`, then the `parts`."""
        if events:
            yield f"  {quantifier} {' '.join(names[event] for event in events)} : time,"
        lets = (written for written in expressions.values() if written.operator == "let")
        yield from (f"  let {names[let.word]} := {texts[let.operands[0]]} in" for let in lets)
        yield from (f"  {part}{connective}" for part in parts[:-1])
        yield f"  {parts[-1]}."

    given = [texts[place] for place in law.conditions]
    lemmas = proof_of(unfolding.terms, conditions, terms[law.left], terms[law.right])
    yield f"\nTheorem law_{name} (times : Times) :"
    yield from statement("forall", used, [*given, f"{texts[law.left]} = {texts[law.right]}"], " ->")
    yield "Proof." if lemmas is not None else "Proof. (* This law is false. *)"
    yield f"  refine ({_binders([names[event] for event in events])}"
    for number, (constructor, operands) in enumerate(unfolding.terms):
        yield f"    let t{number} := {' '.join([constructor, *(f't{operand}' for operand in operands)])} in"
    reified = (
        "Equal t{} t{}".format(*listed) if is_equation else f"Distinct {_list([f't{term}' for term in listed])}"
        for is_equation, listed in conditions
    )
    timing = _list([names[event] for event in events])
    yield f"    sound {timing} {_list(list(reified))} t{terms[law.left]} t{terms[law.right]} ["
    yield ";\n".join(f"      ({_list(facts)}, {_list(reasons)})" for facts, reasons in lemmas or ())
    yield "    ] _).\n  check.\nQed."
    if conditions:
        example = example_of(unfolding.terms, conditions, list(variables.values()))
        yield f"\nTheorem possible_{name} (times := two_times) :"
        yield from statement("exists", below(*law.conditions), given, " /\\")
        times = ", ".join("ALWAYS" if fails else "NEVER" for fails in example or [False] * len(events))
        remark = "" if example is not None else " (* These conditions are never met. *)"
        yield f"Proof.{remark} {f'exists {times}. ' if events else ''}meet. Qed."


def _binders(names: Sequence[str]) -> str:
    return f"fun {' '.join(names)} =>" if names else ""


def _list(items: Sequence[str]) -> str:
    return f"[{'; '.join(items)}]"


def _condition(unfolding: Unfolding, written: Written, operands: Sequence[int]) -> Condition:
    """A written side condition in the form that the proof search takes."""
    if written.operator in ("COLD_SPARE", "NEVER_EVENTS"):
        return Condition(True, [unfolding.both(*operands), NEVER])
    return Condition(written.operator == "=", operands)


def _spelt(written: Written, operands: Sequence[str], names: Mapping[str, str]) -> str:
    """A written expression in Coq's syntax, given the texts of its operands."""
    match written.operator:
        case "event" | "let":
            return names[written.word]
        case "ALWAYS" | "NEVER":
            return written.operator
        case "+" | "." | "=":
            return "(" + f" {written.operator.replace('.', '*')} ".join(operands) + ")"
        case "PAND":
            return reduce(lambda first, second: f"(PAND {first} {second})", operands)
        case "POR" if len(operands) > 2:
            return f"(POR {operands[0]} ({' + '.join(operands[1:])}))"
        case "VOT":
            return f"(VOT {written.word} {_list(operands)})"
        case "ALL_DISTINCT":
            return f"(ALL_DISTINCT {_list(operands)})"
        case function:
            return f"({_FUNCTIONS.get(function, function)} {' '.join(operands)})"
