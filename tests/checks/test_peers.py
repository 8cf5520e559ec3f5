import pytest

from dftcheck.checks.files import PROVED_WARNINGS, check_model
from dftcheck.formats.loading import parse_any_model
from dftcheck.runtime.errors import Source


@pytest.mark.parametrize(
    ("gate", "third", "message"),
    [
        ("2of3 A B C", "lambda=1e-6 test=1y offset=0.5y", None),
        ("2of3 A B C", "lambda=1e-6 test=1y ptc=0.9 overhaul=5y", None),
        (
            "2of3 A B C",
            "lambda=2e-6 test=2y",
            '"C" is tested every 17520, but its peer "A" under "T" is tested every 8760',
        ),
        (
            "2of3 A B C",
            "lambda=2e-6 dc=0.9 mttr=8h",
            '"C" is not tested, but its peer "A" under "T" is tested every 8760',
        ),
        ("and C A B", "lambda=1e-6", '"C" is not tested, but its peer "A" under "T" is tested every 8760'),
        ("and A B C", "lambda=2e-6", None),
        ("or A B C", "lambda=1e-6", None),
        ("hsp C A B", "lambda=1e-6 mttr=8h", None),
    ],
)
def test_a_member_that_is_tested_unlike_its_peers(gate, third, message):
    text = f"toplevel T; T {gate}; A lambda=1e-6 test=1y; B lambda=1e-6 test=8760h; C {third};"
    warnings = check_model(parse_any_model(Source("m.dft", text)), PROVED_WARNINGS).warnings
    assert [w.message for w in warnings if w.rule == "tested-unlike-peers"] == ([message] if message else [])
