import math

import pytest

from dftcheck.cuts import sequences
from dftcheck.cuts.listing.bulk import confirm_cut_sets
from dftcheck.cuts.listing.checking import LONGEST_STEPPED, Replayer
from dftcheck.cuts.results import Mode, Row
from dftcheck.cuts.search import solver
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.formats.loading import load_model
from dftcheck.reports.cut_sequences import row_notes, row_pattern
from dftcheck.runtime.errors import InternalFault, NoAnswer
from tests.cuts.brute_force import minimal_sequences
from tests.support.models import INPUTS, example, tree

COLD, WARM = "lambda=1 dorm=0", "lambda=1 dorm=0.5"


def patterns(model, **options):
    return [row_pattern(row) for row in cut_sequences(model, **options).rows]


def test_hcas():
    assert patterns(example("hcas.dft")) == ["CS", "SS", "MOTOR, MOTORC", "P → B", "P1 → BP → P2", "P2 → P1 → BP"]


@pytest.mark.parametrize(("name", "count"), [("cpand", 8), ("ahrs", 3), ("mcs", 15), ("hecs", 22), ("hcas", 5)])
def test_cut_sets_of_the_examples(name, count):
    assert cut_sequences(example(f"{name}.dft"), limit=0).cut_sets == count


def test_huge_results_are_counted_and_ranked_without_a_list():
    assert cut_sequences(example("cpand.dft"), limit=0).sequence_count == 8 * math.factorial(8)
    model = load_model(str(INPUTS / "many_cutsets.dft"))
    result = cut_sequences(model, limit=3, time=1)
    assert (result.cut_sets, result.sequence_count) == (3**20, 3**20 * math.factorial(20))
    assert (len(result.rows), result.complete) == (3, False)
    with pytest.raises(NoAnswer, match="--limit"):
        cut_sequences(model)


@pytest.mark.parametrize(
    ("gates", "events", "expected"),
    [
        ("T pand X G; G and A B", {}, ["X → [A, B]"]),
        ("T pand G X; G and A B", {}, ["(A, B) → X"]),
        ("T and G X; G pand A B", {}, ["(A → B), X"]),
        ("T or B; S seq A B", {}, ["A → B"]),
        ("T or S; G csp P S", {"S": COLD}, ["S"]),
        ("T or A; D fdep G A; G csp P S", {"S": COLD}, ["A", "P → S"]),
        ("T csp P G; G hsp A B C", dict.fromkeys("AC", COLD), ["((P → A), B) → C"]),
        ("T and A B; M mutex A B", {}, []),
        ("T and A B C", {"A": "prob=0.5", "C": "prob=1"}, ["{A} → B"]),
        ("T and A B C D", {"A": "prob=0.5", "C": "prob=0.1"}, ["{A, C} → (B, D)"]),
        ("T pand B A", {"A": "prob=0.5"}, []),
        ("T or A B", {"A": "prob=1"}, ["(no failure)"]),
        ("T or A B", {"A": "lambda=0"}, ["B"]),
    ],
)
def test_patterns(gates, events, expected):
    assert patterns(tree(gates, **events)) == expected


def test_minimal_means_that_no_subsequence_fails_even_one_that_is_two_events_shorter():
    # After B → C → A, dropping C leaves a disarmed POR and dropping B is impossible. A alone fails the top.
    model = tree("T or G H; G por A B; H pand B C A; S seq B C")
    assert patterns(model) == ["A"]


def test_a_subsequence_can_fail_an_output_that_the_whole_sequence_disarms():
    model = tree("T or G H; G and P X; H and Q X Y; P por A B; Q pand B A")
    result = cut_sequences(model, expand=True)
    assert [row_pattern(row) for row in result.rows] == ["A, X"]
    assert set(result.rows[0].sequences) == minimal_sequences(model)


def test_a_warm_spare_has_a_row_for_each_mode_and_a_hot_one_has_no_mode():
    rows = cut_sequences(tree("T wsp P B", B=WARM)).rows
    assert [(row_pattern(row), row_notes(row)) for row in rows] == [("B → P", ["B dormant"]), ("P → B", ["B active"])]
    assert cut_sequences(tree("T hsp P B")).rows == (Row(("B", "P")),)


def test_draws_are_shown_either_way():
    (alone,) = cut_sequences(tree("T and A X; D pdep=0.3 X A")).rows
    assert (alone.events, alone.draws) == (("X",), (("D", True),))
    (strict,) = cut_sequences(tree("T pand-excl X A; D pdep=0.3 X A"), time=1).rows
    assert (strict.events, row_notes(strict)) == (("X", "A"), ["if D does not fire"])
    assert strict.probability == pytest.approx(0.7 * math.expm1(-1) ** 2 / 2)


FAILED = -math.expm1(-1)


@pytest.mark.parametrize(
    ("gates", "events", "expected"),
    [
        ("T or G C; G and A B", {"A": "prob=0.5"}, [FAILED, FAILED / 2]),
        ("T or A", {"A": "shape=2 rate=2"}, [-math.expm1(-0.25)]),
        ("T pand A B C", {}, [FAILED**3 / 6]),
        ("T pand X G; G and A B", {}, [FAILED**3 * 2 / 3]),
        ("T csp P B", {"B": COLD}, [1 - 2 / math.e]),
        ("T or B; S seq A B", {}, [1 - 2 / math.e]),
        ("T csp P B", {"P": "prob=0.25", "B": COLD}, [FAILED / 4]),
        ("T csp P B", {"P": "lambda=1 phases=2", "B": COLD}, [1 - 2.5 / math.e]),
        ("T pand A B", {"A": "lambda=1e-9", "B": "lambda=1e-9"}, [5e-19]),
    ],
)
def test_row_probabilities(gates, events, expected):
    rows = cut_sequences(tree(gates, **events), time=1).rows
    assert [row.probability for row in rows] == pytest.approx(expected, rel=1e-8, abs=0)


def test_the_rows_of_a_warm_spare_add_up_to_its_unreliability():
    rows = cut_sequences(tree("T wsp P B", B=WARM), time=1).rows
    survival = math.exp(-1) * (1 + 2 * (1 - math.exp(-0.5)))
    assert sum(row.probability for row in rows) == pytest.approx(1 - survival)


def test_an_ordered_weibull_event_is_not_ranked():
    with pytest.raises(NoAnswer, match='"A" has no constant rate'):
        cut_sequences(tree("T pand A B", A="shape=2 rate=2"), time=1)


def test_a_search_that_is_too_large_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(solver, "MOST_WORK", 20_000)
    model = tree("T or X G; G wsp A B C D E", **dict.fromkeys("BCDE", WARM))
    result = cut_sequences(model)
    assert result.gave_up and not result.complete and 1 <= result.complete_up_to < 5
    assert cut_sequences(model, max_length=5).sequence_count == 1 + math.factorial(5)


def test_folding_keeps_the_order_of_claims():
    # G's primary has the events A, M and Z, and goes before that of H, which has A and Z.
    model = tree("T por H G; G csp U S; H csp V S; U or V M; V or A Z", S=COLD)
    result = cut_sequences(model, expand=True)
    assert {sequence for row in result.rows for sequence in row.sequences} == minimal_sequences(model)


SIZE = 2000
NAMES = " ".join(f"e{index}" for index in range(SIZE))


def chain(*kinds, last="z"):
    inputs = [*(f"g{index}" for index in range(1, SIZE)), last]
    return ";".join(f"g{index} {kinds[index % len(kinds)]} e{index} {below}" for index, below in enumerate(inputs))


@pytest.mark.parametrize(
    ("gates", "cut_sets", "shortest"),
    [
        pytest.param(f"T or {NAMES}", SIZE, 1, id="or"),
        pytest.param(f"T and {NAMES}", 1, SIZE, id="and"),
        pytest.param(f"T vot2 {NAMES}", math.comb(SIZE, 2), 2, id="vote"),
        pytest.param(f"T pand {NAMES}", 1, SIZE, id="pand"),
        pytest.param(f"T and {NAMES}; S seq {NAMES}", 1, SIZE, id="seq"),
        pytest.param(chain("pand"), 1, SIZE + 1, id="pand chain"),
        pytest.param(chain("or", "and", last="e0"), SIZE // 2, 1, id="shared chain"),
        pytest.param("T pand X g0;" + chain("or", last="X"), 1, 1, id="chain in a cluster"),
    ],
)
def test_wide_and_deep_trees(gates, cut_sets, shortest):
    result = cut_sequences(tree(gates), limit=2)
    assert (result.cut_sets, result.shortest) == (cut_sets, shortest)
    assert len(row_pattern(result.rows[0])) >= shortest


@pytest.mark.parametrize(
    "row",
    [
        Row(("B", "P")),
        Row(("P",)),
        Row(("X", "P", "B")),
        Row(("P", "B"), modes=(("B", Mode.DORMANT),)),
    ],
)
@pytest.mark.parametrize("longest_stepped", [LONGEST_STEPPED, 0])
def test_a_wrong_sequence_does_not_replay(row, longest_stepped, monkeypatch):
    monkeypatch.setattr("dftcheck.cuts.listing.checking.LONGEST_STEPPED", longest_stepped)
    with pytest.raises(InternalFault, match="does not replay"):
        Replayer(tree("T or G X; G csp P B", B=COLD)).confirmed(row)


@pytest.mark.parametrize("wrong", [("A",), ("A", "B", "C")])
def test_the_bulk_check_finds_one_wrong_set_among_many(wrong):
    right = [("A", "B"), ("C",)] * 10_000
    with pytest.raises(InternalFault, match=f"sequence {' → '.join(wrong)} does"):
        confirm_cut_sets(tree("T or G C; G and A B"), [*right, wrong, *right])


@pytest.mark.parametrize("kind", ["and", "pand"])
def test_what_is_listed_is_checked(kind, monkeypatch):
    monkeypatch.setattr(sequences, "shortest_first", lambda *_: [Row(("A",))])
    with pytest.raises(InternalFault):
        cut_sequences(tree(f"T {kind} A B"))
