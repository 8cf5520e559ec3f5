"""Equal fingerprints must not let a change of 1 − p through the gate."""

import json

import pytest

from dftcheck.ci.fingerprint import fingerprint
from dftcheck.ci.repository.snapshots import Version

NINES_13, NINES_15 = "0.9999999999999", "0.999999999999999"
EVENT = "toplevel T; T not A; A prob={};"
PDEP = "toplevel T; T and X N; N not A; P pdep={} X A; X lambda=1; A lambda=0;"


@pytest.mark.parametrize("model", [EVENT, PDEP])
def test_a_change_of_nines_needs_an_acceptance_and_can_have_one(repo, model):
    old, new = model.format(NINES_15), model.format(NINES_13)
    assert fingerprint(Version("a.dft", old.encode())) == fingerprint(Version("a.dft", new.encode()))
    repo.commit({"a.dft": old})
    repo.write({"a.dft": new})
    repo.gate(exit_code=1)
    repo.accept("a.dft")
    repo.gate(exit_code=0)


@pytest.mark.parametrize(("accepted", "slipped"), [(NINES_15, NINES_13), ("1", NINES_13), (NINES_13, "1")])
def test_an_acceptance_covers_no_other_nines(repo, accepted, slipped):
    repo.commit({"a.dft": EVENT.format("0.5")})
    repo.write({"a.dft": EVENT.format(accepted)})
    repo.accept("a.dft")
    repo.gate(exit_code=0)
    repo.write({"a.dft": EVENT.format(slipped)})
    repo.gate(exit_code=1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (EVENT.format("0.5"), EVENT.format("0.951229424500714")),
        (EVENT.format(NINES_13), f"toplevel T; T xor A B; A prob={NINES_13}; B prob=0.5;"),
    ],
)
def test_an_acceptance_of_the_first_release_still_holds(repo, old, new):
    repo.commit({"a.dft": old})
    repo.write({"a.dft": new})
    repo.accept("a.dft")
    (file,) = (repo.root / ".dftcheck/accepted").iterdir()
    stored = json.loads(file.read_text())
    del stored["complements"]
    file.write_text(json.dumps(stored))
    repo.gate(exit_code=0)
