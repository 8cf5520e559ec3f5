"""Edits of components and common-cause groups are reported as the user wrote them, and not on their parts."""

import pytest

import dftcheck

PLANT = """param T = 1y;
toplevel Top; Top or V P;
V 2of3 A B C;
A lambda=1e-6 test=T mttr=8h;
B lambda=1e-6 test=T mttr=8h;
C lambda=1e-6 test=T mttr=8h;
P lambda=1e-7 test=2y mttr=8h;
G ccf beta=0.1 A B;
"""
TIME = 87600


def edited(*replacements):
    text = PLANT
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return dftcheck.loads(text)


def rise(*replacements):
    old, new = (dftcheck.analyze(model, TIME, mean_unavailability=True) for model in (edited(), edited(*replacements)))
    return new.mean_unavailability[0].value / old.mean_unavailability[0].value - 1


@pytest.mark.parametrize(
    ("old", "new", "summary", "line"),
    [
        ("1e-7", "2e-7 dc=0.6", "P: lambda 1e-07 → 2e-07, dc=0.6 added", 7),
        ("test=2y", "", "P: test=17520 removed", 7),
        ("test=2y", "test=3y", "P: test 2y → 3y", 7),
        ("T = 1y", "T = 2y", "T: 1y → 2y", 1),
        ("0.1 A B", "0.1 A B C", "G: member C added", 8),
        ("G ccf beta=0.1 A B;", "", "G: ccf of A B removed", None),
        ("B lambda", "B offset=0.5y lambda", "B: offset=4380 added", 5),
    ],
)
def test_one_edit_is_named_as_it_was_written(old, new, summary, line):
    (edit,) = dftcheck.diff_models(edited(), edited((old, new)), TIME).edits
    assert (edit.summary, edit.line, edit.harmless) == (summary, line, False)
    assert edit.rise == pytest.approx(rise((old, new)))


def test_each_of_several_edits_has_its_own_effect():
    edits = {"P": ("1e-7", "1e-7 dc=0.6"), "G": ("0.1 A B", "0.1 A B C")}
    found = dftcheck.diff_models(edited(), edited(*edits.values()), TIME).edits
    assert {edit.element: edit.rise for edit in found} == pytest.approx({key: rise(own) for key, own in edits.items()})


def test_a_slip_in_the_gate_above_is_still_listed():
    found = dftcheck.diff_models(edited(), edited(("0.1 A B", "0.1 A B C"), ("2of3", "1of3")), TIME).edits
    assert [edit.element for edit in found if not edit.harmless] == ["V", "G"]


@pytest.mark.parametrize(("old", "new"), [(200, 100), (100, 200), (200, 300)])
def test_a_test_interval_is_blamed_where_events_under_a_dynamic_gate_share_an_inspection(old, new):
    text = "toplevel T; T wsp A B; A lambda=1e-4 test=100; B lambda=1e-4 dorm=0.5 test={};"
    found = dftcheck.diff_models(dftcheck.loads(text.format(old)), dftcheck.loads(text.format(new)), 1200)
    assert [edit.summary for edit in found.edits] == [f"B: test {old} → {new}"]
