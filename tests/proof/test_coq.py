"""What is written for Coq. `make coq` has Coq itself check it."""

import random
import re

from dftcheck.proof.coq.theorems import coq_text
from dftcheck.proof.laws import prove_laws
from tests.support.models import algebra, example


def laws_part(laws):
    return coq_text(laws).partition("Open Scope time_scope.")[2]


def test_a_law_is_stated_as_it_was_written():
    """The reader makes one term of both sides."""
    text = laws_part(algebra("assume COLD_SPARE(C); let X = B + A; law swap: A + B = X given A . A = A;"))
    statement = "forall C' A' B' : time, let X' := (B' + A') in (COLD_SPARE C') -> ((A' * A') = A') -> (A' + B') = X'."
    assert f"Theorem law_swap' (times : Times) : {statement} Proof." in " ".join(text.split())
    assert "Theorem possible_swap'" in text


def test_every_law_has_a_proof_and_nothing_is_admitted():
    text = coq_text(example("laws/laws.dfx"))
    assert text.count("Theorem law_") == 88
    assert not re.search(r"Axiom|Admit|admit|Parameter|Hypothesis|Proof\. \(\*", text)


def test_names_stay_names():
    text = laws_part(algebra('law "a. Axiom x": "*) b" + "*( b" = "*( b" + "*) b";'))
    assert "Theorem law_x_a__Axiom_x'1 " in text
    assert "forall x____b'1 x____b'2 : time," in text


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["A", "B", "C", "A", "B", "ALWAYS", "NEVER"])
    shapes = ["(_ + _)", "(_ . _)", "(_ < _)", "(_ <= _)", "(_ ~ _)", "PAND(_, _, _)", "POR(_, _, _)", "CSP(_, _)"]
    shape = rng.choice([*shapes, "WSP(_, _, _)", "SHARED_SPARE(_, _, _, _)", "VOT(2, _, _, _)"])
    return re.sub(r"\b_\b", lambda _: random_expression(rng, rng.randrange(depth)), shape)


def test_it_finds_a_proof_exactly_where_the_prover_does():
    rng, verdicts = random.Random(0), set()
    for _ in range(60):
        left, right, x, y = (random_expression(rng, depth) for depth in (2, 1, 1, 0))
        laws = algebra(f"law l: {left} = {right} given {rng.choice([f'{x} = {y}', f'ALL_DISTINCT({x}, {y}, A)'])};")
        text = laws_part(laws)
        verdict = "refuted" if "is false" in text else "vacuous" if "never met" in text else "proved"
        assert verdict == prove_laws(laws)[0].verdict, laws.source.text
        verdicts.add(verdict)
    assert verdicts == {"proved", "refuted", "vacuous"}
