import pytest

from dftcheck.model.distributions import Constant, Exponential, LogNormal, Weibull
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Restriction, RestrictionKind
from tests.formats.reading import CLEAN, changed, meaning, read, rules


def event(attributes, **parameters):
    return read(f"param x; toplevel A; A {attributes};", **parameters).events["A"]


def test_the_clean_file():
    gate = Gate("Top", GateKind.OR, ("Pump", "Valve"))
    assert meaning(read(CLEAN)) == ("Top", {gate, Event("Pump", Exponential(0.5)), Event("Valve", Exponential(2))})


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace('"', ""),
        CLEAN.replace("\n", ""),
        CLEAN.replace(" ", "\n\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("=", " = ").replace(";", " ;"),
        CLEAN.replace(" ", ' /* a; "b */ ').replace("=", "/*=*/=/**/").replace("\n", ' // c; /* "d\n'),
        CLEAN.replace("=", "= // the rate\n"),
        CLEAN.replace("toplevel", "TopLevel").replace(" or", " OR").replace("lambda", "LAMBDA").replace("dorm", "Dorm"),
        CLEAN.replace("0.5", ".5").replace("=2", "=2.").replace("=1", "=+0.1E+1"),
        CLEAN.replace("0.5", '"0.5"'),
        "\n".join(reversed(CLEAN.splitlines())),
        CLEAN + "\ufeff" + CLEAN,
        CLEAN + '"Pump" dorm=1.0 lambda=5e-1;',
        "// title\u2028" + CLEAN,
    ],
)
def test_as_people_type_it(text):
    assert meaning(read(text)) == meaning(read(CLEAN))


@pytest.mark.parametrize(
    "name",
    ["é", "泵", "A(1)", "A[1,2]", "a-b", "A'", "A’", "1", "2.5", "a/b", "valve", "lambda", "or", "toplevel", "A#1"],
)
def test_a_name_may_be_bare_or_quoted(name):
    for text in (CLEAN, CLEAN.replace('"', "")):
        assert read(changed(text, "Pump", name)).gates["Top"].inputs == (name, "Valve")


@pytest.mark.parametrize("name", ["Main pump", "a;b", "a//b", "/*", "a=b", "-a", "“a”"])
def test_a_quoted_name_holds_anything(name):
    assert read(changed(CLEAN, "Pump", name)).gates["Top"].inputs == (name, "Valve")


@pytest.mark.parametrize(
    ("keywords", "kind"),
    [
        ("and", GateKind.AND),
        ("pand pand-incl pand<= PAND<=", GateKind.PAND),
        ("pand-excl pand<", GateKind.STRICT_PAND),
        ("por por-incl por<=", GateKind.POR),
        ("por-excl POR<", GateKind.STRICT_POR),
        ("wsp spare", GateKind.WARM_SPARE),
        ("csp", GateKind.COLD_SPARE),
        ("hsp", GateKind.HOT_SPARE),
        ("1of2 vot1 1OF2", GateKind.VOTE),
    ],
)
def test_gate_keywords(keywords, kind):
    for keyword in keywords.split():
        for text in (CLEAN, CLEAN.replace('"', "")):
            gate = read(changed(text, " or ", f" {keyword} ")).gates["Top"]
            assert gate == Gate("Top", kind, ("Pump", "Valve"), int(kind is GateKind.VOTE))


def test_dependencies_and_restrictions():
    tree = read(CLEAN + "F fdep Pump Valve; P PDEP = 1/4 Pump Valve;")
    assert tree.dependencies == (Dependency("F", ("Pump", "Valve")), Dependency("P", ("Pump", "Valve"), 0.25))
    for kind in RestrictionKind:
        assert read(f"{CLEAN} R {kind.value} Pump Valve;").restrictions == (Restriction("R", kind, ("Pump", "Valve")),)


@pytest.mark.parametrize(
    ("attributes", "distribution"),
    [
        ("lambda=2.0E-4", Exponential(2e-4)),
        ("lambda=0e-999", Exponential(0)),
        ("lambda=2 phases=3", Exponential(2, 3)),
        ("lambda=2 res=0.75", Exponential(0.5)),
        ("lambda=2 cov=1 repl=1 repair=0 res=0", Exponential(2)),
        ("prob=0.3", Constant(0.3)),
        ("rate=3 shape=2", Weibull(2, 3)),
        ("mean=-1 stddev=2", LogNormal(-1, 2)),
    ],
)
def test_distributions(attributes, distribution):
    assert event(attributes).distribution == distribution


def test_minus_zero_is_zero():
    assert repr(event("lambda=-0").distribution.rate) == "0.0"


def test_res_is_never_passed_over():
    assert rules(read("toplevel A; A lambda=1 res=0.5;")) == ["storm-res"]
    assert rules(read("toplevel A; A prob=0.5 res=0.5;")) == ["res-ignored"]


@pytest.mark.parametrize(
    ("formula", "rate"),
    [
        ("x", 0.1),
        ("3*x", 0.3),
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("( 1+2 ) * x", 0.3),
        ("8/2/2 - 1 - 0.5", 0.5),
        ("2*10^-4", 2e-4),
        ("5 + -2^2", 1),
        ("2^3^2", 512),
        ("1 - 0.99999999999999999999", 1e-20),
        ("1e-200 * 1e-200 * 1e300", 1e-100),
        ("2 * /* twice */ x", 0.2),
    ],
)
def test_formulas(formula, rate):
    assert event(f"lambda={formula} dorm=1-x", x=0.1) == Event("A", Exponential(rate), 0.9)


def test_a_parameter_may_be_declared_below_its_use():
    assert read('toplevel A; A lambda=y; PARAM "y";', y=3).events["A"].distribution == Exponential(3)


def test_an_alias_gives_the_true_name_everywhere():
    tree = read('//dftcheck:name "Top" "The top"\n' + CLEAN + '//dftcheck:name "Pump" "A \\"B\\""')
    assert tree.gates[tree.top] == Gate("The top", GateKind.OR, ('A "B"', "Valve"))
    assert meaning(read(CLEAN + '/*\n//dftcheck:name "Pump" "B"\n*/')) == meaning(read(CLEAN))
