"""What release 0.1.0 wrote, or could read, keeps its meaning. The files and the figures here were made by it."""

import json

import pytest

import dftcheck
from dftcheck.ci.fingerprint import fingerprint
from dftcheck.ci.repository.snapshots import Version
from tests.support.models import EXAMPLES, ROOT

RELEASED = ROOT / "tests" / "released"
FINGERPRINTS = json.loads((RELEASED / "fingerprints.json").read_text())
UNAVAILABILITIES = json.loads((RELEASED / "unavailabilities.json").read_text())
PLANT, FROZEN = ((RELEASED / name).read_text() for name in ("plant.dft", "frozen.dft"))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_model_keeps_its_fingerprint(name):
    assert fingerprint(Version(name, (RELEASED / name).read_bytes())) == FINGERPRINTS[name]


@pytest.mark.parametrize(
    ("name", "time", "value"),
    [
        ("plant.dft", 1000, 0.5021861820616922),
        ("plant.written.dft", 1000, 0.5021861820616922),
        ("plant.written.json", 1000, 0.5021861820616922),
        ("frozen.written.xml", 100, 0.17847826907826542),
    ],
)
def test_a_written_model_keeps_its_meaning(name, time, value):
    assert dftcheck.prove(RELEASED / name, RELEASED / f"{name.split('.')[0]}.dft").verdict == "equivalent"
    assert dftcheck.analyze(RELEASED / name, [time]).unreliability[0].value == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("name", UNAVAILABILITIES)
def test_a_written_model_with_maintenance_or_several_tops_keeps_its_meaning(name):
    stem = name.split(".")[0]
    [original] = (path for path in (RELEASED / f"{stem}.dft", RELEASED / f"{stem}.xml") if path.exists())
    assert dftcheck.prove(RELEASED / name, original).verdict == "equivalent"
    values = {
        top: dftcheck.analyze(tree, 5000, unavailability=True).unavailability[0].value
        for top, tree in dftcheck.tops(RELEASED / name).items()
    }
    assert values == pytest.approx(UNAVAILABILITIES[name], rel=1e-9)


@pytest.mark.parametrize(("stem", "suffix"), [("plant", "dft"), ("demands", "xml")])
def test_a_certificate_still_holds_for_its_models_and_no_others(stem, suffix):
    certificate, model = RELEASED / f"{stem}.cert", dftcheck.load(RELEASED / f"{stem}.{suffix}")
    written = (RELEASED / f"{stem}.written.{suffix}").read_text()
    assert dftcheck.verify(certificate, model, dftcheck.loads(written))
    edited = written.replace("2of3", "1of3").replace('value="0.2"', 'value="0.3"')
    assert not dftcheck.verify(certificate, model, dftcheck.loads(edited))


def test_a_written_structure_function_keeps_its_meaning():
    assert dftcheck.prove(EXAMPLES / "hcas.dft", RELEASED / "hcas.written.dfx").verdict == "equivalent"


@pytest.fixture
def released(repo):
    policy = (RELEASED / "dftcheck.toml").read_text()
    repo.commit({"plant.dft": PLANT, "frozen.dft": FROZEN, "drafts/a.dft": FROZEN, "dftcheck.toml": policy})
    return repo


def test_an_acceptance_still_lets_its_change_through(released):
    released.write({"plant.dft": PLANT.replace("2of3", "1of3")})
    assert released.statuses(exit_code=1) == {"plant.dft": "different"}
    released.write({".dftcheck/accepted/plant.json": (RELEASED / "acceptance.json").read_text()})
    assert released.statuses(exit_code=0) == {"plant.dft": "accepted"}


@pytest.mark.parametrize(
    ("path", "old", "new", "statuses", "exit_code"),
    [
        ("plant.dft", '"Ageing" "Strict"', '"Strict" "Ageing"', ["equivalent"], 0),
        ("plant.dft", "2of3", "3of3", ["safer"], 0),
        ("plant.dft", "lambda=2e-3", "lambda=2e-9", ["different"], 0),
        ("plant.dft", "lambda=2e-3", "lambda=2e-2", ["different"], 1),
        ("frozen.dft", "2of3", "3of3", ["safer"], 1),
        ("frozen.dft", "lambda=1e-3", "lambda=1.001e-3", ["different"], 1),
        ("drafts/a.dft", "2of3", "1of3", [], 0),
    ],
)
def test_a_policy_keeps_its_verdicts(released, path, old, new, statuses, exit_code):
    released.write({path: (PLANT if path == "plant.dft" else FROZEN).replace(old, new)})
    assert list(released.statuses(exit_code=exit_code).values()) == statuses


def test_an_acceptance_of_several_tops_counts_and_waives_no_requirement(repo):
    files = {name: (RELEASED / name).read_text() for name in ("tops.xml", "tested.dft", "tested.written.xml")}
    repo.commit({**files, "dftcheck.toml": (RELEASED / "limits.toml").read_text()})
    pumps = '<basic-event name="P1"/><basic-event name="P2"/>'
    repo.write({"tops.xml": files["tops.xml"].replace(f"<and>{pumps}</and>", f"<or>{pumps}</or>")})
    repo.write({".dftcheck/accepted/tops.json": (RELEASED / "tops.acceptance.json").read_text()})
    report = repo.gate(exit_code=1)
    assert [(model["path"], model["status"]) for model in report["models"]] == [("tops.xml", "accepted")]
    assert [(check["kind"], check["outcome"]) for check in report["checks"]] == [
        ("max-unreliability", "failed"),
        ("min-cut-length", "failed"),
        ("pair", "passed"),
    ]
