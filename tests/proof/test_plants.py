"""Initiators and end states, in proofs and in certificates."""

import pytest

from dftcheck.certificate.checker import verify
from dftcheck.formats.loading import Selection, load_any_model, parse_any_model
from dftcheck.formats.writing import tree_text
from dftcheck.proof.comparing import certificate_for, compare
from dftcheck.proof.trees.safety import safety
from dftcheck.runtime.errors import Source
from tests.formats.plants import MAR_D, write_project


def ftap(gates, figures):
    return parse_any_model(Source("m.ftp", f"{gates}\nENDTREE\nIMPORT\n 0.1 A\n 0.2 B\n {figures}\n"))


def assert_told_apart(old, new):
    assert compare(old, new).verdict == "different"
    certificate = Source("certificate", certificate_for(compare(old, old), old, old))
    assert verify(certificate, old, old)
    assert not verify(certificate, old, new)


@pytest.mark.parametrize("gates", ["T * I A", "T + A G\nG * I A"])
@pytest.mark.parametrize("figure", ["0.6 I I", "0.5 I"])
def test_another_frequency_or_a_probability_differs_even_where_the_logic_absorbs_it(gates, figure):
    assert_told_apart(ftap(gates, "0.5 I I"), ftap(gates, figure))


def test_an_initiator_that_adds_nothing_may_go():
    figures = "2 I I\n 3 J I"
    assert compare(ftap("T + G H\nG * I A\nH * I A J", figures), ftap("T * I A", figures))


def test_a_new_initiator_is_not_safer():
    assert safety(ftap("T * A B", "9 I I"), ftap("T * A B I", "9 I I")).by is None


def test_the_unit_of_a_frequency_counts():
    text = tree_text(ftap("T * I A", "0.5 I I"), ".xml").text
    assert_told_apart(*(parse_any_model(Source("m.xml", text.replace("years-1", unit))) for unit in ("years-1", "fit")))


@pytest.mark.parametrize("top", [None, "DAMAGE"])
def test_a_sequence_that_moves_differs_even_if_another_covers_it(tmp_path, top):
    sequences = MAR_D["SQL"] + "^EOS\nDEMO, ET, 4=\nFEED BLEED .\n"
    paths = (write_project(tmp_path, SQL=sequences, SQA=MAR_D["SQA"] + last) for last in ("4, DAMAGE", ""))
    assert_told_apart(*(load_any_model(path, None, Selection(top)) for path in paths))


def test_an_end_state_is_compared_sequence_by_sequence(tmp_path):
    """The OR of the two sequences is the same in both, but in the second they overlap."""
    paths = (write_project(tmp_path, SQL=MAR_D["SQL"].replace("/BLEED", system)) for system in ("/BLEED", ""))
    assert_told_apart(*(load_any_model(path, None, Selection("DAMAGE")) for path in paths))


@pytest.mark.parametrize(
    "slip", ["T 2 A B I\nU * A -B", "T * A B\nU * A -B", "T + A B I\nU * A -B", "T * A B I\nU * B -A"]
)
def test_a_certificate_for_a_copy_fits_no_other_logic(slip):
    assert_told_apart(ftap("T * A B I\nU * A -B", "0.5 I"), ftap(slip, "0.5 I"))


def test_a_certificate_for_a_copy_fits_no_other_figure():
    assert_told_apart(*(ftap("T * A I\nU * A -B", figure) for figure in ("0.5 I", "0.6 I")))
