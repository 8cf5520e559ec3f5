"""Whatever a reader finds is part of the fingerprint, except for the units that the first release passed over."""

from itertools import combinations

from dftcheck.ci.fingerprint import fingerprint, units_fingerprint
from dftcheck.ci.repository.snapshots import Version
from tests.formats.open_psa import TIME, event, gate, model, parameter, tag

# As the first release gives it.
RELEASED = "sha256:353d968d3621d97a4116b386f7dc4baa442e1a581ca5b77f0e89eaf2749db499"


def version(text):
    return Version("m.xml" if text.startswith("<") else "m.dft", text.encode())


def with_unit(unit, formula="A"):
    rate = parameter("r", 2, unit=unit)
    return model(gate("T", formula), event("A", tag("exponential", parameter("r"), TIME)), rate)


def test_models_that_differ_have_different_fingerprints():
    deviate = tag("uniform-deviate", 0.1, 0.3)
    values = [
        *([tag("Weibull", 1, 2, shift, TIME)] for shift in (0, 1)),
        *([tag("GLM", demand, 1, 2, TIME)] for demand in (0, 0.1)),
        *([tag("periodic-test", 1, 2, first, TIME)] for first in (1, 2)),
        *([tag("mul", factor, TIME)] for factor in (0.1, 0.2)),
        *([], [0.2], [deviate], [tag("uniform-deviate", 0, 0.4)], [parameter("p")]),
    ]
    data = event("B", parameter("p")), parameter("p", deviate)
    formulas = [tag(kind, *order) for kind, order in [("imply", "AB"), ("imply", "BA"), ("xor", "AB"), ("iff", "AB")]]
    formulas += [tag("cardinality", "A", "B", min=low, max=high) for low, high in [(0, 1), (1, 1), (1, 2)]]
    maintenance = ["; ", "repair=1;", "repair=2;", "interval=1; I insp1 A;", "interval=2; I insp1 A;"]
    maintenance += ["interval=1; I insp2 A;", "interval=1; I 1insp1 A;", "interval=1; I 2insp1 A;"]
    texts = [
        *(model(gate("T", tag("or", "A", "B")), event("A", *value), *data) for value in values),
        *(model(gate("T", formula), event("A"), *data) for formula in formulas),
        *(model(gate("T", "A"), gate(top, below), event("A"), *data) for top, below in ("UA", "UB", "VB")),
        *(f"toplevel A; A lambda=1 phases=2 {rest}" for rest in maintenance),
        *(with_unit(unit, tag("not", "A")) for unit in ("hours-1", "years-1")),
    ]
    prints = {text: fingerprint(version(text)) for text in texts}
    assert [pair for pair in combinations(texts, 2) if prints[pair[0]] == prints[pair[1]]] == []
    assert all(fingerprint(version(text.replace("><", "> <") + "\n")) == prints[text] for text in texts)


def test_converted_units_keep_the_released_fingerprint_and_have_one_of_their_own():
    hourly, yearly, in_fit = (version(with_unit(unit)) for unit in ("hours-1", "years-1", "fit"))
    assert {fingerprint(hourly), fingerprint(yearly), fingerprint(in_fit)} == {RELEASED}
    assert "" == units_fingerprint(hourly) != units_fingerprint(yearly) != units_fingerprint(in_fit)
