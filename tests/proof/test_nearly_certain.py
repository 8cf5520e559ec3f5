"""Where a top needs an event to work, 1 − p counts as much as p."""

import pytest

from dftcheck.certificate.claims import Claim, Match
from dftcheck.proof.comparing import compare
from dftcheck.proof.trees.safety import safety
from dftcheck.reduction.merging import reduce_and_merge
from tests.certificate.certificates import can_be_verified
from tests.support.models import tree

NINES = "0.9999999999999", "0.999999999999999"
FOUR = dict.fromkeys("ABCD", "prob=0.99999")


@pytest.mark.parametrize("gates", ["T not A", "T xor A B", "T por B A", "T pand B G; G or A C"])
def test_nines_count_where_the_top_needs_the_event_to_work(gates):
    left, right = (tree(gates, A=f"prob={p}") for p in NINES)
    found = compare(left, right)
    assert (found.verdict, found.reason) == ("different", "parameter")
    assert not can_be_verified(left, right)
    assert compare(left, right, logic_only=True)


def test_twelve_digits_are_enough_in_a_coherent_tree():
    left, right = (tree("T and A B", A=f"prob={p}") for p in NINES)
    assert compare(left, right)
    assert can_be_verified(left, right)


def test_the_nines_of_a_pdep_count():
    left, right = (tree(f"T and X N; N not A; P pdep={p} X A", A="lambda=0") for p in NINES)
    assert compare(left, right).verdict == "different"
    assert not can_be_verified(left, right)


def test_redundancy_does_not_excuse_other_nines():
    old = tree("T and N B; N not A", A=f"prob={NINES[1]}")
    assert safety(old, tree("T and N B C; N not A", A=f"prob={NINES[1]}")).by == "redundancy"
    assert safety(old, tree("T and N B C; N not A", A=f"prob={NINES[0]}")).by is None


def test_a_renamed_event_is_not_matched_with_other_nines():
    left, right = tree("T not A", A=f"prob={NINES[0]}"), tree("T not B", B=f"prob={NINES[1]}")
    assert compare(left, right, match_events=True).verdict == "different"
    assert not can_be_verified(left, right, Claim(matches=(Match(("A",), ("B",)),)))


@pytest.mark.parametrize("p", ["1", "0.9999999999999999"])
def test_nearly_certain_events_are_not_matched_with_their_rounded_sum(p):
    parts, whole = tree("T not O; O or A B C D", **FOUR), tree("T not O", O=f"prob={p}")
    assert compare(parts, whole, match_events=True).verdict == "different"
    assert not can_be_verified(parts, whole, Claim(matches=(Match(tuple("ABCD"), ("O",)),)))


def test_nearly_certain_events_are_matched_with_their_exact_sum():
    parts, whole = tree("T not O; O or A B", A="prob=0.999", B="prob=0.9999"), tree("T not O", O="prob=0.9999999")
    assert compare(parts, whole, match_events=True)
    assert can_be_verified(parts, whole, Claim(matches=(Match(("A", "B"), ("O",)),)))


@pytest.mark.parametrize(("p", "events", "top"), [(0.99999, 4, 1e-20), (0.99, 2, 1e-8), (0.5, 1, 1 / 16)])
def test_merging_keeps_the_probability_that_all_work(p, events, top):
    merged = reduce_and_merge(tree("T not O; O or A B C D", **dict.fromkeys("ABCD", f"prob={p}"))).reduction.tree
    all_work = 1.0
    for event in merged.events.values():
        all_work *= 1 - event.chance
    assert (len(merged.events), all_work) == (events, pytest.approx(top, rel=1e-10, abs=0))


def open_psa(expression, gate):
    return f"""<opsa-mef><define-fault-tree name="F"><define-gate name="T"><{gate}><basic-event name="A"/></{gate}>
    </define-gate><define-basic-event name="A">{expression}</define-basic-event></define-fault-tree></opsa-mef>"""


@pytest.mark.parametrize(
    ("expression", "gate"),
    [
        ('<float value="{}"/>', "not"),
        ('<GLM><float value="{}"/><float value="1"/><float value="0"/><system-mission-time/></GLM>', "not"),
        ('<sub><float value="1"/><pow><float value="{}"/><system-mission-time/></pow></sub>', "or"),
    ],
)
def test_nines_count_in_open_psa(run, tmp_path, expression, gate):
    paths = [tmp_path / "left.xml", tmp_path / "right.xml"]
    for path, p in zip(paths, NINES, strict=True):
        path.write_text(open_psa(expression.format(p), gate))
    for command in "prove", "diff":
        result = run(command, *map(str, paths))
        assert (result.exit_code, result.stdout.split()[0]) == (1, "DIFFERENT")
