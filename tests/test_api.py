import subprocess
import sys

import pytest

import dftcheck
from tests.support.models import EXAMPLES, INPUTS, ROOT


def test_every_public_name_exists():
    assert all(getattr(dftcheck, name) for name in dftcheck.__all__)
    assert not hasattr(dftcheck, "time_limit")


def test_no_engine_is_imported_before_it_is_used():
    program = (
        "import sys, dftcheck; dftcheck.load('examples/hcas.dft'); print({'z3', 'numpy', 'oxidd'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "set()\n"


def test_from_a_file_to_every_answer(tmp_path):
    model = dftcheck.load(EXAMPLES / "hcas.dft")
    dftcheck.save(dftcheck.reduce(model).tree, tmp_path / "small.json")
    assert dftcheck.prove(model, tmp_path / "small.json").verdict == "equivalent"
    assert dftcheck.prove(model, EXAMPLES / "hcas.lost_switch.dft").counterexample.order == ("CS",)
    assert dftcheck.analyze(model, [100000]).unreliability[0].value == pytest.approx(0.346001, abs=5e-7)
    assert dftcheck.cut_sequences(model).cut_sets == 5
    assert {law.verdict for law in dftcheck.prove_laws(EXAMPLES / "laws/misprints.dfx")} == {"refuted"}


def test_errors_and_limits():
    with pytest.raises(dftcheck.InputError, match=r"undefined_child.dft:2:18"):
        dftcheck.load(INPUTS / "undefined_child.dft")
    with pytest.raises(dftcheck.InputError, match="needs a tree"):
        dftcheck.analyze(EXAMPLES / "hcas.dfx", [1])
    with pytest.raises(dftcheck.NoAnswer):
        dftcheck.reduce(EXAMPLES / "cpand.dft", timeout=0)
    assert dftcheck.prove(EXAMPLES / "cpand.dft", EXAMPLES / "cpand.dfx", timeout=0).verdict == "unknown"


def test_the_warnings_of_a_path_are_not_lost():
    with pytest.warns(UserWarning, match="has no dorm"):
        dftcheck.analyze(INPUTS / "csp_no_dorm.dft", [1])
