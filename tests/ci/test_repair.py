"""The gate on trees whose events are repaired or inspected one by one under dynamic gates."""

import pytest

OLD = """toplevel T;
T or Main Trip;
Main csp A B;
Trip pand M C;
A lambda=1e-3 repair=0.1;
B lambda=1e-3 dorm=0 repair=0.1;
M lambda=1e-4 interval=1;
C lambda=1e-3 repair=0.5;
Check insp100 M;
"""
POLICIES = [
    'mission-time = 1000\nrequire = "equivalent"\n',
    "version = 2\nmission-time = 1000\nmax-rise = 0.05\nmax-fall = 0.2\nmax-factor = 2\n",
]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ("T or Main Trip;", "T or Trip Pumps; Pumps and Main;", "equivalent"),
        ("Trip pand M C;", "Trip and M Later; Later pand M C;", "equivalent"),
        # This is the same as the PAND only without repair.
        ("Trip pand M C;", "Trip and C First; First por M C;", "safer"),
        ("dorm=0 repair=0.1", "dorm=0", "different"),
        ("insp100", "insp900", "different"),
    ],
)
def test_only_an_edit_that_is_harmless_under_repair_passes(repo, policy, before, after, status):
    repo.commit({"m.dft": OLD, "dftcheck.toml": policy})
    repo.write({"m.dft": OLD.replace(before, after)})
    assert repo.statuses(exit_code=int(status != "equivalent")) == {"m.dft": status}


@pytest.mark.parametrize(("length", "outcome", "exit_code"), [(3, "passed", 0), (4, "unknown", 3)])
def test_a_long_minimum_on_cut_sequences_is_not_confirmed(repo, length, outcome, exit_code):
    events = "".join(f"{name} lambda=1 repair=1;\n" for name in "ABCD")
    repo.commit({"m.dft": f"toplevel T;\nT pand A B C D;\n{events}", "dftcheck.toml": f"min-cut-length = {length}\n"})
    assert [found[-1] for found in repo.checks(exit_code=exit_code)] == [outcome]
