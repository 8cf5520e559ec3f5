"""Open-PSA models in several files, and with several tops."""

import json
from pathlib import Path

import pytest

from tests.ci.repositories import model
from tests.ci.test_checkouts import pointer

WITH = '[[models]]\npaths = ["plant.xml"]\nwith = ["data/*.xml"]\n'


def document(*definitions):
    return f'<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">\n{"".join(definitions)}</opsa-mef>\n'


def gate(name="T", kind="and", inputs="AB"):
    formula = "".join(f'<event name="{child}"/>' for child in inputs)
    definition = f'<define-gate name="{name}"><{kind}>{formula}</{kind}></define-gate>'
    return f'<define-fault-tree name="F{name}">{definition}</define-fault-tree>\n'


def events(probability=0.1, names="AB"):
    listed = (f'<define-basic-event name="{n}"><float value="{probability}"/></define-basic-event>\n' for n in names)
    return f"<model-data>{''.join(listed)}</model-data>\n"


def include(href, more=""):
    return f'<xi:include href="{href}" {more}/>\n'


LAYOUTS = {
    "with": {"plant.xml": document(gate()), "data/events.xml": document(events()), "dftcheck.toml": WITH},
    "excluded": {
        "plant.xml": document(gate()),
        "data/events.xml": document(events()),
        "dftcheck.toml": f'exclude = ["data"]\n{WITH}',
    },
    "included": {
        "plant.xml": document(gate(), include("data/all.inc")),
        "data/all.inc": document(include("../data/events.xml")),
        "data/events.xml": document(events()),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_change_to_any_file_judges_the_model_and_an_acceptance_covers_all(repo, layout):
    repo.write(LAYOUTS[layout])
    assert repo.statuses(exit_code=0) == {"plant.xml": "added"}
    repo.commit()
    assert repo.statuses(exit_code=0) == {}
    repo.write({"data/events.xml": document(events(names="BA"))})
    assert repo.statuses(exit_code=0) == {"plant.xml": "equivalent"}
    repo.write({"data/events.xml": document(events(0.2))})
    assert repo.statuses(exit_code=1) == repo.statuses("data", exit_code=1) == {"plant.xml": "different"}
    assert repo.accept("data/events.xml")["path"] == "plant.xml"
    assert repo.statuses(exit_code=0) == {"plant.xml": "accepted"}
    repo.write({"data/events.xml": document(events(0.3))})
    assert repo.statuses(exit_code=1) == {"plant.xml": "different"}
    repo.write({"data/events.xml": pointer("elsewhere")})
    assert repo.statuses(exit_code=3) == {"plant.xml": "unknown"}
    repo.write({"data/events.xml": None})
    assert repo.statuses(exit_code=1) == {"plant.xml": "invalid"}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_model_can_be_split_and_joined(repo, layout):
    whole = {"plant.xml": document(gate(), events()), "dftcheck.toml": ""}
    repo.commit(whole)
    repo.write(LAYOUTS[layout])
    assert repo.statuses(exit_code=0) == {"plant.xml": "equivalent"}
    repo.commit()
    repo.write(dict.fromkeys(LAYOUTS[layout]) | whole)
    assert repo.statuses(exit_code=0) == {"plant.xml": "equivalent"}


def test_a_policy_can_gain_a_with_but_not_swap_the_files_unjudged(repo):
    repo.commit(LAYOUTS["with"] | {"dftcheck.toml": "", "other.xml": document(events(0.2))})
    repo.write({"dftcheck.toml": WITH})
    assert repo.statuses(exit_code=0) == {}
    repo.commit()
    repo.write({"dftcheck.toml": WITH.replace("data/*", "other")})
    assert repo.statuses(exit_code=1)["plant.xml"] == "different"


def test_a_shared_part_judges_each_model(repo):
    models = {name: document(gate(), include("events.xml")) for name in ("a.xml", "b.xml")}
    repo.commit(models | {"events.xml": document(events())})
    repo.write({"events.xml": document(events(0.2))})
    assert repo.statuses(exit_code=1) == dict.fromkeys(models, "different")


@pytest.mark.parametrize("href", ["../outside.xml", "link.xml", "ignored.xml", ".git/inside.xml", "{outside}"])
def test_nothing_is_included_from_outside_what_git_has(repo, tmp_path, href):
    repo.write(dict.fromkeys(("../outside.xml", "ignored.xml", ".git/inside.xml"), document(events())))
    (repo.root / "link.xml").symlink_to("../outside.xml")
    repo.commit({".gitignore": "ignored.xml"})
    repo.write({"a.xml": document(gate(), include(href.format(outside=tmp_path / "outside.xml")))})
    assert repo.statuses(exit_code=1) == {"a.xml": "invalid"}


def test_no_model_hides_as_a_part(repo):
    first, second = document(gate(), events()), document(gate("U", "and", "CD"), events(names="CD"))
    repo.commit({"a.xml": first, "b.xml": second, "dftcheck.toml": '[[models]]\npaths = ["*.xml"]\nwith = ["*.xml"]'})
    repo.write({"a.xml": document(gate(kind="or"), events())})
    assert repo.statuses(exit_code=1) == {"a.xml": "different", "b.xml": "different"}
    borrower = document(gate("V"), include("a.xml", 'xpointer="xpointer(/opsa-mef/model-data)"'))
    repo.commit({"a.xml": first, "b.xml": borrower, "dftcheck.toml": None})
    repo.write({"a.xml": document(gate(kind="or"), events())})
    assert repo.statuses(exit_code=1) == {"a.xml": "different", "b.xml": "equivalent"}


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ('paths = ["data/events.xml"]\nrequire = "equivalent"', "matches only parts"),
        ('paths = ["plant.xml"]\nwith = ["dtaa/*.xml"]', "matches no .xml file"),
        ('paths = ["a.dft"]\nwith = ["data/*.xml"]', "only a model in Open-PSA XML"),
    ],
)
def test_a_rule_that_has_no_effect_fails(repo, rule, complaint):
    repo.commit(LAYOUTS["included"] | {"a.dft": model(), "dftcheck.toml": f"[[models]]\n{rule}"})
    [check] = repo.gate(exit_code=1)["checks"]
    assert complaint in check["errors"][0]["message"]


@pytest.mark.parametrize("limit", ["mission-time = 1\nmax-unreliability = 0.1", "min-cut-length = 2"])
def test_limits_hold_for_every_top_and_not_for_a_part(repo, limit):
    repo.commit(LAYOUTS["with"] | {"plant.xml": document(gate(), gate("U")), "dftcheck.toml": f"{limit}\n{WITH}"})
    assert [check[1:] for check in repo.checks(exit_code=0)] == [("plant.xml", "passed")]
    repo.commit({"plant.xml": document(gate(), gate("U", "or"))})
    [check] = repo.gate(exit_code=1)["checks"]
    assert [error["message"].split(":")[0] for error in check["errors"]] == ["U"]


def test_an_acceptance_does_not_cover_a_further_change_of_units(repo):
    def with_rate(rate, unit):
        lifetime = '<exponential><parameter name="r"/><system-mission-time/></exponential>'
        parameter = f'<define-parameter name="r" unit="{unit}"><float value="{rate}"/></define-parameter>'
        data = f'<model-data>{parameter}<define-basic-event name="A">{lifetime}</define-basic-event></model-data>'
        return {"a.xml": document(gate(), data, events(names="B"))}

    repo.commit(with_rate(0.1, "hours-1"))
    repo.write(with_rate(0.2, "hours-1"))
    record = Path(repo.accept("a.xml")["file"])
    repo.write(with_rate(0.2, "years-1"))
    assert repo.statuses(exit_code=1) == {"a.xml": "different"}
    released = {key: value for key, value in json.loads(record.read_text()).items() if key != "units"}
    record.write_text(json.dumps(released))
    assert repo.statuses(exit_code=0) == {"a.xml": "accepted"}
    record.unlink()
    repo.write(with_rate(0.1, "years-1"))
    repo.accept("a.xml")
    assert repo.statuses(exit_code=0) == {"a.xml": "accepted"}


def test_a_change_to_one_of_several_tops_can_be_accepted_and_a_pair_compares_them_all(repo):
    repo.commit(dict.fromkeys(("a.xml", "b.xml"), document(gate(), gate("U"), events())))
    repo.write({"a.xml": document(gate(), gate("U", "or"), events())})
    repo.accept("a.xml")
    assert repo.statuses(exit_code=0) == {"a.xml": "accepted"}
    repo.write({"dftcheck.toml": 'pairs = [["a.xml", "b.xml"]]'})
    assert repo.checks("--report=a.html", "--report=a.md", exit_code=1) == [("pair", "a.xml", "failed")]


def test_sarif_points_at_the_part_that_was_edited(repo):
    repo.commit(LAYOUTS["with"])
    repo.write({"data/events.xml": document(events(0.2))})
    repo.gate("--report=a.sarif", exit_code=1)
    [result] = json.loads(Path("a.sarif").read_text())["runs"][0]["results"]
    places = [location["physicalLocation"] for location in result["locations"] + result["relatedLocations"]]
    found = {(place["artifactLocation"]["uri"], place["region"]["startLine"]) for place in places}
    assert found == {("data/events.xml", 2), ("data/events.xml", 3)}


def test_the_suggested_replay_reads_the_further_files(repo):
    repo.commit({"dftcheck.toml": WITH, "plant.xml": document(gate()), "data/events.xml": document(events())})
    repo.write({"plant.xml": document(gate(kind="or"))})
    commands = [line.split() for line in repo.run("gate", "--base", "HEAD").stdout.splitlines() if " replay " in line]
    assert [repo.run(*command[1:]).exit_code for command in commands] == [0] * max(len(commands), 1)
    assert all("data/events.xml" in command for command in commands)
