"""Another solver rechecks the exported queries."""

import cvc5
import pytest

from tests.support.models import EXAMPLES


def cvc5_answers(path):
    answers = []
    for script in path.read_text().split("(reset)\n")[:-1]:
        manager = cvc5.TermManager()
        solver, symbols = cvc5.Solver(manager), cvc5.SymbolManager(manager)
        parser = cvc5.InputParser(solver, symbols)
        parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, path.name)
        while not (command := parser.nextCommand()).isNull():
            answers += command.invoke(solver, symbols).split()
    return answers


@pytest.mark.parametrize(
    ("models", "answers"),
    [
        ("hcas.dft hcas.reduced.dft", ["unsat", "unsat"]),
        ("nested_trigger.dft nested_trigger.reduced.dft", ["unsat", "unsat"]),
        ("hcas.dft hcas.lost_switch.dft", ["sat", "sat"]),
        ("hcas.dft hcas.lost_dormancy.dft", ["unsat", "sat"]),
        ("nested_trigger.dft nested_trigger.new_rate.dft", ["unsat", "sat"]),
        ("hecs.dfx hecs.dft", ["unsat"]),
        ("hcas.dfx ahrs.dfx", ["sat"]),
        ("laws/benchmarks.dfx", ["unsat", "unsat", "unsat", "sat", "unsat", *["unsat", "sat"] * 4]),
    ],
)
def test_cvc5_agrees(run, tmp_path, models, answers):
    queries = tmp_path / "queries.smt2"
    run("prove", *(EXAMPLES / name for name in models.split()), "--smtlib", queries)
    assert cvc5_answers(queries) == answers


def test_a_name_cannot_write_smtlib(run, tmp_path):
    name = "|) (assert false) \\ é"
    for file, kind in ("left.dft", "and"), ("right.dft", "or"):
        (tmp_path / file).write_text(f'toplevel T; T {kind} "{name}" B; "{name}" lambda=1; B lambda=1;', "utf-8")
    run("prove", tmp_path / "left.dft", tmp_path / "right.dft", "--smtlib", tmp_path / "queries.smt2")
    assert cvc5_answers(tmp_path / "queries.smt2") == ["sat", "sat"]
