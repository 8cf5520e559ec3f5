"""A slip in one of the copies of a gate that a SAPHSOLVE file has."""

import pytest

from dftcheck.diff.edits import diff
from dftcheck.diff.review.gathering import review_of
from dftcheck.diff.scope.copies import with_same_copies
from dftcheck.proof.comparing import compare, witnessed
from tests.formats.plants import saphsolve, saphsolve_document


def plant(slipped_tree=None):
    document = saphsolve_document()
    for index, tree in enumerate(document["faulttreelist"]):
        tree["gatelist"][1] = {"gateid": 7, "gatetype": "or", "gateinput": [8], "eventinput": [4]}
        tree["gatelist"].append(
            {"gateid": 8, "gatetype": "or" if index == slipped_tree else "and", "eventinput": [2, 3]}
        )
    return saphsolve(document)


@pytest.mark.parametrize("slips", [(None, 0), (None, 1), (0, None), (1, None)])
def test_only_the_slipped_copy_differs(slips):
    versions = [plant(tree) for tree in slips]
    old, new = with_same_copies(*versions)
    assert old.gates.keys() == new.gates.keys()
    assert [name[:2] for name, gate in old.gates.items() if gate != new.gates[name]] == ["G8"]
    assert compare(old, versions[0]) and compare(new, versions[1])


@pytest.mark.parametrize("slips", [(None, 0), (None, 1), (0, None), (1, None)])
def test_a_page_marks_the_slipped_gate_in_both_versions(slips):
    versions = [plant(tree) for tree in slips]
    found = diff(*versions)
    review = review_of(witnessed(found.comparison, *versions), found.comparison, edits=found)
    marked = [[key[:2] for key, node in each.sketch.nodes.items() if node.mark] for each in review.versions]
    assert marked == [["G8"], ["G8"]]
