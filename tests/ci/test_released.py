"""What release 0.1.0 wrote, or could read, keeps its meaning. The files and the figures here were made by it."""

import json

import pytest

import dftcheck
from dftcheck.ci.fingerprint import fingerprint
from dftcheck.ci.repository.snapshots import Version
from tests.support.models import EXAMPLES, ROOT

RELEASED = ROOT / "tests" / "released"
FINGERPRINTS = json.loads((RELEASED / "fingerprints.json").read_text())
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
