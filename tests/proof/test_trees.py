import math

import pytest

from dftcheck.proof.equivalence import prove
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import InputError
from tests.support.models import example, tree

COLD = {"B": "lambda=1 dorm=0"}
WARM = {"B": "lambda=1 dorm=0.5"}


def outcome(left, right, **options):
    """The verdict, or the reason for a difference. It must not depend on which tree comes first."""
    [answer] = {(found := prove(*pair, **options)).reason or found.verdict for pair in [(left, right), (right, left)]}
    return answer


@pytest.mark.parametrize("name", ["ahrs", "cpand", "hcas", "hecs", "mcs", "nested_trigger"])
def test_each_benchmark_is_equivalent_to_its_reduced_form(name):
    comparison = prove(example(f"{name}.dft"), example(f"{name}.reduced.dft"))
    assert (comparison.verdict, comparison.covers_probability) == ("equivalent", True)


@pytest.mark.parametrize(
    ("left", "right", "events", "expected"),
    [
        ("T pand A B", "T pand-excl A B", {}, "equivalent"),
        ("T pand A B; D fdep X A B", "T pand-excl A B; D fdep X A B", {}, "timing"),
        ("T or G H; G pand A B; H pand B A", "T and A B", {}, "equivalent"),
        ("T hsp A B", "T and A B", {}, "equivalent"),
        ("T wsp A B", "T and A B", WARM, "activation"),
        ("T csp A B", "T pand A B", COLD, "activation"),
        # Cold and blocked are the same for an event without memory, but a blocked Erlang event ages.
        ("T csp A B", "T and A B; S seq A B", COLD, "equivalent"),
        ("T csp A B", "T and A B; S seq A B", {"B": "lambda=1 phases=2 dorm=0"}, "activation"),
        ("T and A B; S seq A B", "T and A B", {}, "restriction"),
        ("T or A; M mutex A Outside", "T or A", {}, "restriction"),
        ("T or A B; M mutex A B", "T or A B", {}, "equivalent"),
        ("T or A; M mutex X Y", "T or A", {}, "equivalent"),
        # B is dormant in one tree only, but by then it no longer matters.
        ("T and X G; G csp A B; D fdep C A B", "T and X G; G or C H; H csp A B", COLD, "equivalent"),
        # A matters only because it wakes B.
        ("T or B2; D fdep B B2; G csp A B", "T or B2 B", COLD, "activation"),
        ("T and A C; D fdep A B; E fdep B A", "T and G C; G or A B", {}, "equivalent"),
        ("T or G; G wsp A S; H wsp B S", "T wsp A S", {}, "timing"),
        ("T and G H; G wsp A S R; H wsp B R S", "T and A B S R", {}, "equivalent"),
        ("T or A Z", "T or A", {"Z": "lambda=0"}, "equivalent"),
        ("T and A Z", "T or A", {"Z": "prob=1"}, "equivalent"),
        ("T or A; P pdep=0.3 X A", "T or A; Q pdep=0.3 X A", {}, "equivalent"),
        ("T or A; P pdep=0.3 X A", "T or A; P pdep=0.4 X A", {}, "parameter"),
        ("T or A; P pdep=0.3 X A", "T or A; G or X H; H and X Y; P pdep=0.4 G A", {}, "parameter"),
        ("T or A; P pdep=0.3 X A", "T or A; G or X H; H and X Y; P pdep=0.4 G A Y", {}, "parameter"),
        ("T or A; P pdep=0.3 X A", "T or A; P pdep=0.4 Y A", {}, "timing"),
        ("T or A B; P pdep=0.3 A B", "T or A B; P pdep=0.4 B A", {}, "equivalent"),
        ("T or A; P pdep=0.3 X A", "T or A; P fdep X A", {}, "timing"),
        ("T and A B; P pdep=0.5 X A; Q pdep=0.25 Y B", "T and A B; P pdep=0.25 X A; Q pdep=0.1 Y B", {}, "parameter"),
        ("T or A B; P pdep=0.5 X A; Q pdep=0.25 X B", "T or A B; P pdep=0.25 X A; Q pdep=0.5 X B", {}, "equivalent"),
        (
            "T or A B; G and X Y; P pdep=0.5 G A; Q pdep=0.5 X B",
            "T or A B; G and X Y; H or X G; P pdep=0.5 G B; Q pdep=0.5 H A",
            {},
            "equivalent",
        ),
        ("T and A B; P pdep=0.3 X A B", "T and A B; P pdep=0.3 X A; Q pdep=0.3 X B", {}, "timing"),
        ("T pand A B; P pdep=0.3 X A; Q pdep=0.3 X B", "T pand A B; Q pdep=0.3 X A; P pdep=0.3 X B", {}, "equivalent"),
    ],
)
def test_verdicts(left, right, events, expected):
    assert outcome(tree(left, **events), tree(right, **events)) == expected


@pytest.mark.parametrize(
    ("old", "new", "expected", "by_logic_alone"),
    [
        ("lambda=1 dorm=0.5", "lambda=2 dorm=0.5", "parameter", "equivalent"),
        ("lambda=1 dorm=0.5", "lambda=1.00000000000001 dorm=0.5", "equivalent", "equivalent"),
        ("lambda=1 dorm=0.5", "lambda=1.0000000001 dorm=0.5", "parameter", "equivalent"),
        ("lambda=1 dorm=0.5", "lambda=2 res=0.5 dorm=0.5", "equivalent", "equivalent"),
        ("lambda=1 dorm=0.5", "lambda=1 dorm=0.2", "parameter", "equivalent"),
        ("lambda=1 dorm=0.5", "lambda=1 dorm=0", "parameter", "parameter"),
        ("lambda=1 dorm=0.5", "lambda=1 phases=2 dorm=0.5", "parameter", "equivalent"),
        ("lambda=1 dorm=1", "shape=2 rate=1 dorm=1", "parameter", "equivalent"),
        ("lambda=0.5 dorm=1", "shape=1 rate=2 dorm=1", "equivalent", "equivalent"),
        ("prob=0.1", "prob=0.2", "parameter", "equivalent"),
        ("prob=0.1", "lambda=1", "parameter", "parameter"),
        ("prob=0.1", "prob=1", "parameter", "parameter"),
        ("prob=1", "lambda=1", "parameter", "parameter"),
        ("prob=1", "prob=0", "parameter", "parameter"),
        ("lambda=0", "lambda=1", "parameter", "parameter"),
        ("lambda=0", "prob=0", "equivalent", "equivalent"),
    ],
)
def test_figures_count_only_for_an_event_that_matters(old, new, expected, by_logic_alone):
    assert outcome(tree("T wsp A B", B=old), tree("T wsp A B", B=new)) == expected
    assert outcome(tree("T wsp A B", B=old), tree("T wsp A B", B=new), logic_only=True) == by_logic_alone
    assert outcome(tree("T or A G; G and A B", B=old), tree("T or A G; G and A B", B=new)) == "equivalent"


def test_many_pdeps_of_one_probability():
    def model(trigger, last="0.5"):
        pdeps = "; ".join(f"D{n} pdep={last if n == 7 else 0.5} G A{n}" for n in range(8))
        return tree(f"T and {' '.join(f'A{n}' for n in range(8))}; {trigger}; {pdeps}")

    assert outcome(model("G or X Y"), model("G or X H; H or Y")) == "equivalent"
    assert outcome(model("G or X Y"), model("G or X Y Z")) == "timing"
    assert outcome(model("G or X Y"), model("G or X Y", last="0.6")) == "parameter"


def test_a_distribution_that_does_not_matter_is_not_blamed():
    assert outcome(tree("T pand C A; S seq A C", A="lambda=2"), tree("T or C A; S seq C A")) == "restriction"


def test_timing_wins_over_the_other_reasons():
    assert outcome(tree("T or A B", A="lambda=5"), tree("T and A B")) == "timing"
    assert outcome(tree("T or A B; G or Z", Z="prob=1"), tree("T and A B; G or Z", Z="lambda=1")) == "timing"


def test_a_counterexample_has_no_failure_to_spare():
    found = prove(tree("T or G X Y; G and A B C"), tree("T or G X Y; G and A B")).counterexample
    assert sorted(found.order) == ["A", "B"]
    assert (found.left.top_time, found.right.top_time) == (math.inf, 2)


def test_the_lead_up_to_a_difference_in_exposure_has_no_failure_to_spare():
    found = prove(tree("T and X Y B; M mutex A B"), tree("T and X Y B")).counterexample
    assert (found.order, found.event) == (("A",), "B")
    assert (found.left.exposure.blocked_by, found.right.exposure.blocked_by) == ("M", None)


def test_the_side_conditions_are_derived_and_listed():
    model = tree("T or G C; G csp A B; S seq A C; M mutex C X", **COLD)
    expected = ("ALL_DISTINCT(A, B, C, X)", "COLD_SPARE(B_d)", "(C < A) = NEVER", "NEVER_EVENTS(C, X)")
    assert prove(model, model).assumed == expected


def test_renaming():
    assert outcome(tree("T pand A B"), tree("T pand A C"), renames={"B": "C"}) == "equivalent"
    assert outcome(tree("T pand A B"), tree("T pand B A"), renames={"A": "B", "B": "A"}) == "equivalent"
    with pytest.raises(InputError, match="one event"):
        prove(tree("T and A B"), tree("T or A"), renames={"B": "A"})
    with pytest.raises(InputError, match="no event"):
        prove(tree("T or A"), tree("T or A"), renames={"Q": "A"})


def test_a_rename_that_changes_who_claims_first_is_a_difference():
    gates = "T or G; G wsp {0} S; H wsp B S; D fdep X {0} B"
    assert outcome(tree(gates.format("A")), tree(gates.format("C")), renames={"A": "C"}) == "timing"


def test_out_of_time_is_unknown():
    left, right = example("cpand.dft"), example("cpand.reduced.dft")
    with time_limit(0):
        comparison = prove(left, right)
    assert comparison.verdict == "unknown"
    assert "--timeout" in comparison.notes[0]


def test_many_suspects_do_not_hide_the_one_that_matters():
    def spares(causes, prefix, **changed):
        pairs = "; ".join(f"G{n} csp A{n} B{n}; {causes.format(n=n)}" for n in range(40))
        return tree(f"T 2of40 {' '.join(f'{prefix}{n}' for n in range(40))}; {pairs}", **changed)

    lifted = spares("H{n} or X{n} G{n}", "H")
    assert prove(lifted, spares("D{n} fdep X{n} A{n} B{n}", "G")).verdict == "equivalent"
    changed = spares("D{n} fdep X{n} A{n} B{n}", "G", B17="lambda=1 dorm=0.5")
    assert prove(lifted, changed).counterexample.event == "B17"


def test_a_common_cause_over_a_pool_of_spares():
    primaries = " ".join(f"P{n}" for n in range(10))
    pool = f"vot2 {primaries.replace('P', 'G')}; " + "; ".join(f"G{n} csp P{n} S1 S2 S3" for n in range(10))
    original = f"T {pool}; D fdep X S1 S2 S3 {primaries}"
    assert outcome(tree(original), tree(f"T or X V; V {pool}")) == "equivalent"


@pytest.mark.parametrize(
    ("extra", "events", "expected"), [("", {"X": "lambda=2"}, "parameter"), ("; M mutex X Y", {}, "restriction")]
)
def test_the_exposure_of_an_event_that_fails_both_tops_still_counts(extra, events, expected):
    assert outcome(tree("T csp A B; D fdep X A B"), tree(f"T or X G; G csp A B{extra}", **events)) == expected


def test_a_wide_vote():
    names = " ".join(f"E{n}" for n in range(1000))
    assert len(prove(tree(f"T vot500 {names}"), tree(f"T vot500 {names} Extra")).counterexample.order) == 500


def test_depth_and_width_have_no_limit():
    def chain(bottom):
        return tree("; ".join([*(f"G{n} {'or' if n % 2 else 'and'} E{n} G{n + 1}" for n in range(1500)), bottom]))

    assert prove(chain("G1500 or A B C"), chain("G1500 or A H; H or B C")).verdict == "equivalent"
    assert len(prove(chain("G1500 or A B C"), chain("G1500 or A B")).counterexample.order) == 751
