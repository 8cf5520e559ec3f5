"""The steps of "Adding an event attribute" in docs/architecture.md: nothing can be forgotten silently."""

import hashlib
from dataclasses import fields, replace

import pytest

import dftcheck
from dftcheck.certificate.claims import NotCovered, require_covered
from dftcheck.ci.fingerprint import model_fingerprint
from dftcheck.diff.review.sketch import sketch_of
from dftcheck.formats.writing import tree_text
from dftcheck.model import distributions, elements
from dftcheck.model.meaning import CORE_FIELDS, Topic, incidental, meaningful, model_part
from dftcheck.proof.events.merging import or_classes
from dftcheck.proof.trees import matching
from dftcheck.reports.edits import diff_lines
from dftcheck.reports.text import plain
from dftcheck.semantics.replay import replay
from tests.support.models import tree


@model_part
class Event(elements.Event):
    coverage: float = meaningful(Topic.MAINTENANCE, default=1.0)
    vendor: str = incidental(default="")


def model(gates="T or A B", first="A", **attributes):
    """A tree of the extended events, in which the event `first` has these attributes."""
    plain_tree = tree(gates)
    events = {
        name: Event(**{field.name: getattr(event, field.name) for field in fields(event)})
        for name, event in plain_tree.events.items()
    }
    events[first] = replace(events[first], **attributes)
    return replace(plain_tree, events=events)


@pytest.fixture
def known_to_prover(monkeypatch):
    monkeypatch.setattr(matching, "KNOWN_EXTENSIONS", ("Event.coverage",))


def test_a_field_must_say_whether_it_has_meaning():
    with pytest.raises(TypeError, match=r"Careless\.coverage does not say whether it has meaning"):

        @model_part
        class Careless(elements.Event):
            coverage: float = 1.0


def test_every_element_and_distribution_declares_its_fields():
    for part in (*elements.Element.__args__, elements.Inspection, *distributions.Distribution.__args__):
        assert all("topic" in field.metadata for field in fields(part))


def test_the_table_of_core_fields_never_changes():
    # A field that is added to it would be ignored by every engine, and would be missing from fingerprints.
    assert hashlib.sha256(repr(CORE_FIELDS).encode()).hexdigest()[:16] == "cc2fc36cfc013829"


def test_only_a_meaningful_field_counts_for_equality_and_fingerprints():
    variants = [model(), model(vendor="Acme"), model(coverage=0.9), model(coverage=0.8)]
    assert [other.events == variants[0].events for other in variants] == [True, True, False, False]
    released, with_vendor, *covered = map(model_fingerprint, variants)
    assert released == with_vendor == model_fingerprint(tree("T or A B"))
    assert len({released, *covered}) == 3


@pytest.mark.parametrize(
    "job",
    [
        lambda model: dftcheck.analyze(model, 1),
        lambda model: dftcheck.analyze(model, 1, simulate=True, runs=100),
        dftcheck.reduce,
        dftcheck.cut_sequences,
        lambda model: replay(model, ["A"]),
        *(lambda model, suffix=suffix: tree_text(model, suffix) for suffix in (".dft", ".json", ".xml")),
    ],
)
def test_an_engine_or_a_writer_refuses_the_attribute_by_name_where_it_is_set(job):
    job(model(vendor="Acme"))
    with pytest.raises(dftcheck.InputError, match='cannot take the coverage of "A"'):
        job(model(coverage=0.9))


def test_the_checker_refuses_it():
    with pytest.raises(NotCovered, match='the coverage of "A"'):
        require_covered(model(coverage=0.9).events["A"], '"A"', None)


@pytest.mark.parametrize("tops", [["T"], ["T", "A"]])
def test_the_prover_has_no_verdict_until_it_knows_the_attribute(tops):
    found = dftcheck.prove(model(coverage=0.9).with_tops(tops), model(coverage=0.8).with_tops(tops))
    assert found.verdict == "unknown"
    assert found.notes == ('the prover cannot take the coverage of "A"',)


@pytest.mark.usefixtures("known_to_prover")
@pytest.mark.parametrize("tops", [["T"], ["T", "A"]])
def test_once_the_prover_knows_the_attribute_it_compares_it(tops):
    old, new = model(coverage=0.9).with_tops(tops), model(coverage=0.8).with_tops(tops)
    assert dftcheck.prove(old, old)
    found = dftcheck.prove(old, new)
    assert (found.verdict, found.reason, found.counterexample.event) == ("different", "parameter", "A")
    report = "\n".join(map(plain, diff_lines(dftcheck.diff_models(old, new), old, new, verbose=True)))
    assert "coverage=0.9" in report


@pytest.mark.usefixtures("known_to_prover")
def test_events_are_matched_only_with_equal_attributes_and_are_not_merged():
    old = model(coverage=0.9)
    assert dftcheck.prove(old, model("T or X B", "X", coverage=0.9), match_events=True)
    assert not dftcheck.prove(old, model("T or X B", "X", coverage=0.8), match_events=True)
    assert (or_classes(model()), or_classes(old)) == ([["A", "B"]], [])


def test_the_diff_and_the_picture_show_it():
    [edit] = dftcheck.diff_models(model(coverage=0.9), model(coverage=0.8)).edits
    assert (edit.summary, edit.kind, edit.harmless) == ("A: coverage 0.9 → 0.8", "maintenance", False)
    assert "coverage=0.9" in sketch_of(model(coverage=0.9)).nodes["A"].figures
