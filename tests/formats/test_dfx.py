import pytest

from dftcheck.model.terms import ALWAYS, NEVER
from tests.formats.reading import error, errors, read, rules


def sides(left, right):
    law = read(f"law l: {left} = {right};", "test.dfx").laws[0]
    return law.left, law.right


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("A + B . C < D", "A + (B . (C < D))"),
        ("A · B ◁ C + A ⊴ B + AΔB", "A . (B < C) + (A <= B) + (A ~ B)"),
        ('"A" + /* B; */ C // D\n', "A + C"),
        ("HSP(A, B)", "A . B"),
        ("fdep(A, T)", "A + T"),
        ("PAND(A, B)", "B . (A <= B)"),
        ("CSP(A, B)", "B . (A < B)"),
        ("POR(A, B, C)", "A <= (B + C)"),
        ("VOT(1, A, B)", "A + B"),
        ("WSP(A, Ba, Bd)", "A.(Bd<A) + Ba.(A<Ba) + (A~Ba) + (A~Bd)"),
        ("SHARED_SPARE(A, B, Ca, Cd)", "A.(Cd<A) + Ca.(A<Ca) + A.(B<A)"),
        ("law + given + let", '"law" + "given" + "let"'),
    ],
)
def test_two_spellings_are_one_term(left, right):
    first, second = sides(left, right)
    assert first == second


def test_constants_are_capitals_without_quotes():
    assert sides("ALWAYS", "NEVER") == (ALWAYS, NEVER)
    assert not {*sides('"ALWAYS"', "never")} & {ALWAYS, NEVER}
    assert rules(read("toplevel never;", "test.dfx")) == ["constant-as-event"]


def test_statements_come_in_any_case_and_order_and_may_be_repeated():
    model = read("TopLevel x; LET x = y + C; let y = A; let x=(y+C); ASSUME cold_spare(C);", "test.dfx")
    a, c = map(model.terms.variable, "AC")
    assert model.top == model.terms.earliest((a, c))
    assert model.assumptions[0].never == (c,)
    assert rules(model) == []


def test_conditions_keep_their_text_without_comments():
    model = read("law l: A = B given (A<B) /* why */\n = NEVER, ALL_DISTINCT(A, B);", "test.dfx")
    assert [condition.text for condition in model.laws[0].conditions] == ["(A<B) = NEVER", "ALL_DISTINCT(A, B)"]


def test_an_unused_let_gets_a_warning():
    model = read("let Pumps = P . Q;\nlet Q = R;\nlet C = D;\nassume COLD_SPARE(C);\ntoplevel Pumsp;", "test.dfx")
    assert [(w.rule, w.place.line) for w in model.warnings] == [("unused-let", 1), ("unused-let", 2)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("toplevel A + B", "1:15: a semicolon is missing"),
        ("let x = A\ntoplevel x;", "1:10: a semicolon is missing"),
        ("law l: A = A\nlaw m: A = A;", "1:13: a semicolon is missing"),
        ("toplevel A;;", "1:12: a stray semicolon"),
        ("toplevel A; + B;", '1:13: no statement starts with "+"'),
        ("toplevel A +", "1:13: the file ends inside a statement"),
        ("My laws\ntoplevel A;", "1:1: a title above the first statement"),
        ("letter = A;", '1:1: no statement starts with "letter"'),
        ("law l: A = B givenC = D;", '1:14: unexpected "givenC"'),
        ("toplevel “A”;", "1:10: curly quotes"),
        ('toplevel "A"";', "1:13: a doubled quote"),
        ("toplevel A; /* x", "1:13: this comment is never closed"),
        ("toplevel A * B;", '1:12: unexpected "*" | AND is written as a point'),
        ("toplevel A < B < C;", '1:16: unexpected "<" | <, <= and ~ stand between two operands'),
        ("toplevel A + 0;", '1:14: unexpected "0" | a number is not a time'),
        ("toplevel PAND(1, A, B);", "1:15: a number is not a time"),
        ("toplevel PAND(A);", "1:10: PAND takes at least 2 operands, not 1"),
        ("toplevel PADN(A, B);", '1:10: unknown function "PADN" | did you mean "PAND"?'),
        ("toplevel VOT(3, A, B);", "1:10: VOT has no valid threshold"),
        ("toplevel VOT(A, 1, B);", "1:10: VOT has no valid threshold"),
        ("toplevel COLD_SPARE(A);", "1:10: COLD_SPARE is a condition, not a time"),
        ("toplevel A; assume A;", "1:20: this is not a condition"),
        ("toplevel A; assume NEVER_EVENTS(A);", "1:20: NEVER_EVENTS takes 2 operands"),
        ("toplevel A; toplevel B;", "1:13: a second, different toplevel"),
        ("let x = A; let x = B; toplevel x;", '1:16: "x" is defined twice'),
        ("let x = (A < B) < C; let x = A < (B < C); toplevel x;", '1:26: "x" is defined twice'),
        ("let x = y; let y = x; toplevel x;", '1:5: "x" is defined by itself | the cycle is x → y → x'),
        ("let NEVER = A; toplevel A;", "1:5: NEVER is a constant"),
        ("let x = A;", "there is no toplevel and no law"),
    ],
)
def test_the_cause_and_the_place_are_named(text, expected):
    assert error(text, "test.dfx").startswith(expected)


@pytest.mark.parametrize("mistake", ["A * B", "PAND(A)"])
def test_one_mistake_hides_no_other(mistake):
    text = f'let x = {mistake};\nlet "a;b" = A; // ;\nlaw l: x = {mistake};\ntoplevel {mistake};'
    assert [found[0] for found in errors(text, "test.dfx")] == ["1", "3", "4"]
