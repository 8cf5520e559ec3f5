"""What a plant's sum in all counts: sequences that link on some paths only, and edits that change what is counted."""

import json

import pytest

from tests.ci.history.projects import judged
from tests.probability.test_plant import event_tree_xml

POLICY = "version = 2\nmission-time = 1\nmax-rise = 0.05\n"
REQUIREMENT = '[[requirements]]\nname = "CDF"\npath = "a.xml"\nmeasure = "frequency"\nmax = 10\n'
MARK = '<attributes><attribute name="dftcheck-transfer" value="true"/></attributes>'


def plant(*event_trees):
    """A plant whose initiator comes twice a year, and starts the event tree First."""
    chances = {"a": 0.1, "b": 0.3, "c": 0.5}
    events = (f'<define-basic-event name="{n}"><float value="{p}"/></define-basic-event>' for n, p in chances.items())
    return f"""<opsa-mef>
    <define-initiating-event name="Trip" event-tree="First"><parameter name="f"/></define-initiating-event>
    {"".join(event_trees)}<model-data>{"".join(events)}
    <define-parameter name="f" unit="years-1"><float value="2"/></define-parameter></model-data></opsa-mef>"""


def with_link_on_some_paths():
    """FirstFails has 0.2 a year. Half of that goes on in Second, and the other half ends."""
    link = '<if><test-functional-event name="G" state="failure"/><event-tree name="Second"/></if>'
    read, end = '<basic-event name="c"/>', '<sequence name="FirstFails"/>'
    fork = f"""<fork functional-event="G">
    <path state="success"><collect-formula><not>{read}</not></collect-formula>{end}</path>
    <path state="failure"><collect-formula>{read}</collect-formula>{end}</path></fork>"""
    first = event_tree_xml("First", "a", link).replace(end, fork)
    first = first.replace("<define-functional-event", '<define-functional-event name="G"/><define-functional-event')
    return plant(first, event_tree_xml("Second", "b", ""))


def with_mark_of_a_link_on_some_paths():
    """The file says that some paths to FirstFails go on elsewhere, but not which."""
    return plant(event_tree_xml("First", "a", MARK.replace("true", "on-some-paths")), event_tree_xml("Second", "b", ""))


def test_the_paths_that_end_at_a_link_count_as_a_sequence_of_their_own(tmp_path, run):
    (path := tmp_path / "a.xml").write_text(with_link_on_some_paths())
    copy = tmp_path / "copy.xml"
    assert run("convert", path, "-o", copy).exit_code == 0
    for file in path, copy:
        result = run("analyze", file, "--format", "json")
        document = json.loads(result.stdout)
        values = {top["top"]: top["frequency"][0]["value"] for top in document["tops"]}
        expected = {"FirstFails": 0.2, "FirstFails[ends]": 0.1, "SecondFails": 0.03, "SecondWorks": 0.07}
        assert values == pytest.approx({**expected, "FirstWorks": 1.8}) and result.exit_code == 0
        assert document["total"]["frequency"][0]["value"] == pytest.approx(0.2)
        rows = json.loads(run("cutseq", file, "--format", "json").stdout)["rows"]
        assert [(row["events"], row["frequency"]) for row in rows] == [(["Trip", "a"], pytest.approx(0.2))]


@pytest.mark.parametrize(("limit", "exit_code"), [(0.21, 0), (0.19, 1)])
def test_a_requirement_counts_the_paths_that_end_at_a_link(repo, run, limit, exit_code):
    policy = POLICY + REQUIREMENT.replace("max = 10", f"max = {limit}")
    repo.commit({"dftcheck.toml": policy, "a.xml": with_link_on_some_paths()})
    assert run("gate", "--base", "main").exit_code == exit_code


def test_a_sum_that_lacks_the_paths_that_end_at_a_link_is_a_lower_bound(tmp_path, run):
    text = with_mark_of_a_link_on_some_paths().replace(
        "<model-data>",
        '<define-initiating-event name="Fire" event-tree="Second"><frequency><float value="1"/></frequency>'
        "</define-initiating-event><model-data>",
    )
    (path := tmp_path / "a.xml").write_text(text)
    copy = tmp_path / "copy.xml"
    assert run("convert", path, "-o", copy).exit_code == 0
    for file in path, copy:
        result = run("analyze", file)
        assert result.stdout.startswith("at least ") and result.exit_code == 3
        total = json.loads(run("analyze", file, "--format", "json").stdout)["total"]
        assert "frequency" not in total and total["at_least"][0]["value"] == pytest.approx(0.3)
        assert "only some paths to FirstFails" in result.stdout
        refusal = run("cutseq", file)
        assert refusal.exit_code == 2 and "only some paths to FirstFails" in refusal.stderr


def test_a_requirement_is_not_met_by_a_sum_that_lacks_paths(repo, run):
    repo.commit({"dftcheck.toml": POLICY + REQUIREMENT, "a.xml": with_mark_of_a_link_on_some_paths()})
    result = run("gate", "--base", "main")
    assert result.exit_code == 3 and "only some paths to FirstFails" in " ".join(result.stdout.split())


PLAIN = plant(event_tree_xml("First", "a", ""))
# The sequence FirstWorks has the same logic here, but its branch counts as a failure.
COUNTED = PLAIN.replace('state="success"', 'state="lost"')


@pytest.mark.parametrize(
    ("old", "new", "summary"),
    [
        (COUNTED, PLAIN, "FirstWorks was a sequence with a failure, and is now a success path"),
        (PLAIN, COUNTED, "FirstWorks was a success path, and is now a sequence with a failure"),
        (
            PLAIN,
            plant(event_tree_xml("First", "a", MARK)),
            "FirstFails was a sequence with a failure, and is now a link to an event tree",
        ),
    ],
    ids=["success", "failure", "link"],
)
def test_a_change_of_what_is_counted_needs_an_acceptance(repo, run, old, new, summary):
    repo.commit({"dftcheck.toml": POLICY, "a.xml": old})
    assert [edit["summary"] for edit in judged(repo, {"a.xml": new}, exit_code=1)["edits"]] == [summary]
    assert run("accept", "a.xml", "--base", "main", "--reason", "reviewed").exit_code == 0
    assert run("gate", "--base", "main").exit_code == 0


def test_a_state_may_be_renamed_if_the_same_sequences_count(repo, run):
    repo.commit({"dftcheck.toml": POLICY + REQUIREMENT, "a.xml": PLAIN})
    (repo.root / "a.xml").write_text(PLAIN.replace('state="success"', 'state="works"'))
    assert run("gate", "--base", "main").exit_code == 0


def test_a_requirement_is_loosened_if_its_sum_loses_a_sequence(repo, run):
    repo.commit({"dftcheck.toml": POLICY + REQUIREMENT, "a.xml": COUNTED})
    (repo.root / "a.xml").write_text(PLAIN)
    assert run("accept", "a.xml", "--base", "main", "--reason", "reviewed").exit_code == 0
    result = run("gate", "--base", "main")
    assert result.exit_code == 1 and "its sum no longer counts FirstWorks in a.xml" in " ".join(result.stdout.split())
    assert run("accept", "dftcheck.toml", "--base", "main", "--reason", "reviewed").exit_code == 0
    assert run("gate", "--base", "main").exit_code == 0
