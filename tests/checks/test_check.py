import ast
import re

import pytest

from dftcheck.checks import files
from dftcheck.checks.files import check_model
from dftcheck.checks.rules import WARNING_IDS
from dftcheck.reports.check import problem_lines
from dftcheck.reports.text import plain
from dftcheck.runtime.budget import time_limit
from tests.formats.open_psa import event, gate, load, named, tag
from tests.support.models import EXAMPLES, INPUTS, ROOT, algebra, tree

COLD = "lambda=1 dorm=0"
HOT = "lambda=1 dorm=1"


def warnings(model):
    """Each as its id and the first name that it quotes."""
    found = check_model(model)
    assert not found.errors and not found.unfinished
    return [" ".join([w.rule, *re.findall(r'"(.*?)"', w.message)[:1]]) for w in found.warnings]


@pytest.mark.parametrize(
    ("gates", "events", "expected"),
    [
        ("T or A B; G and C E", {}, ["unreachable G"]),
        ("T or A B", {"C": "lambda=1"}, ["unreachable C"]),
        ("T or A B; D fdep A C", {}, ["unreachable D"]),
        ("T or A B; D pdep=0 X A", {}, ["unreachable D"]),
        ("T or A B; S seq C E", {}, ["unreachable S"]),
        ("T and A B; D fdep G A; G and X Y", {}, []),
        ("T and A B; S seq X A", {}, []),
        ("T and A B; M mutex X A", {}, []),
        ("T wsp P S; H wsp Q S", {"S": HOT}, []),
        ("T or A G; G and A B", {}, ["no-effect B"]),
        ("T and A B; D fdep A B", {}, ["no-effect B"]),
        ("T or A B", {"B": "lambda=0"}, ["event-never-fails B"]),
        ("T and A B; D fdep X B", {"B": "lambda=0"}, []),
        ("T and A B; M mutex A B", {}, ["top-never-fails T"]),
        ("T pand A B; S seq B A", {}, ["top-never-fails T"]),
        ("T or A B", {"A": "prob=1"}, ["top-always-failed T"]),
        ("T or A B", {"A": "prob=0.5"}, []),
        ("T or A B C", {"A": "lambda=1e-4", "B": "lambda=2e4", "C": "lambda=3e-3"}, ["rate-outlier B"]),
        ("T or A B C", {"A": "lambda=1e-9", "B": "lambda=0.5", "C": "lambda=1e-9"}, []),
        ("T and G S; G csp P S", {"S": COLD}, ["spare-active S"]),
        ("T and G H; G wsp P S; H wsp S Q", {"S": HOT, "Q": HOT}, ["spare-active S"]),
        ("T csp A B", {"B": "lambda=1 dorm=0.5"}, ["dorm-contradicts-gate B"]),
        ("T csp A B", {}, ["storm-csp-dorm B"]),
        ("T or A B", {"A": "lambda=1 res=0.5"}, ["storm-res A"]),
        ("T or S C; S seq A B", {}, ["seq-as-input S"]),
        ("T pand A B; D fdep B A", {}, ["storm-order T", "no-effect A"]),
    ],
)
def test_warnings_about_trees(gates, events, expected):
    assert warnings(tree(gates, **events)) == expected


def test_a_top_that_another_constant_can_save_has_not_always_failed():
    assert "top-always-failed T" not in warnings(tree("T por-excl A B", A="prob=1", B="prob=0.5"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("toplevel A + B;", []),
        ("toplevel (A < B) . (B < A);", ["top-never-fails"]),
        ("assume NEVER_EVENTS(A, B); toplevel A . B;", ["top-never-fails"]),
        ("toplevel A + ALWAYS;", ["top-always-failed"]),
        ("law same: A = A;", []),
    ],
)
def test_warnings_about_expressions(text, expected):
    assert warnings(algebra(text)) == expected


def test_a_long_loose_chain_is_one_warning():
    chain = "; ".join(f"G{n} or G{n + 1}" for n in range(3000))
    [warning] = check_model(tree(f"T or A B; {chain}")).warnings
    assert warning.message.endswith("and 2,995 more")


def test_proofs_that_take_too_long_leave_a_warning(monkeypatch):
    monkeypatch.setattr(files, "_PROOF_SECONDS", 0)
    assert warnings(tree("T or A G; G and A B")) == ["effects-undecided"]


def test_the_time_limit_keeps_what_was_found():
    model = tree("T or A G; G and A B; Loose or C")
    with time_limit(0):
        found = check_model(model)
    assert found.unfinished
    assert [warning.rule for warning in found.warnings] == ["unreachable"]


def test_sound_models_pass_in_strict_mode(run):
    paths = EXAMPLES / "hcas.dft", EXAMPLES / "hcas.dfx", EXAMPLES / "laws" / "laws.dfx"
    result = run("check", "--strict", *paths)
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.splitlines() == [f"{path}: ok" for path in paths]


def test_all_errors_of_all_files_are_listed(run, tmp_path):
    (tmp_path / "many.dft").write_text("toplevel T;\nT or " + " ".join(f"X{n}" for n in range(30)) + ";")
    result = run("check", tmp_path / "many.dft", tmp_path / "absent.dft", INPUTS / "cycle.dft", INPUTS / "res.dft")
    assert result.exit_code == 2
    assert result.stderr.count("is not defined") == 30
    summaries = [line.rpartition(": ")[2] for line in result.stdout.splitlines()]
    assert summaries == ["30 errors", "1 error", "1 error", "1 warning"]


@pytest.mark.parametrize(
    ("options", "exit_code"),
    [
        ([], 0),
        (["--strict"], 1),
        (["--strict", "--ignore", "storm-res"], 0),
        (["--strict", "--ignore", "no-effect"], 1),
        (["--ignore", "storm-rez"], 2),
        (["--set", "unknown=1"], 2),
        (["--timeout", "1e-9"], 3),
    ],
)
def test_exit_codes(run, options, exit_code):
    assert run("check", INPUTS / "res.dft", *options).exit_code == exit_code


def test_json(run_json):
    document = run_json("check", INPUTS / "spare_in_top.dft", INPUTS / "undefined_child.dft", exit_code=2)
    first, second = document["models"]
    [warning], [error] = first["warnings"], second["errors"]
    assert document["passed"] is False
    assert (warning["rule"], warning["line"], warning["column"]) == ("spare-active", 3, 19)
    assert (error["rule"], error["line"], error["message"]) == (None, 2, '"Valv" is not defined')


def test_a_name_stays_text(run):
    result = run("check", "-", stdin='toplevel A; A lambda=1; "[/bold]<script>&" lambda=1;')
    assert '"[/bold]<script>&" is not connected' in result.stderr


def ids_in_the_source():
    for folder in ("model", "formats", "checks"):
        for path in (ROOT / "dftcheck" / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("Diagnostic", "_Construct", "warn")):
                    values = [*node.args[1:], *(keyword.value for keyword in node.keywords)]
                    texts = (value.value for value in values if isinstance(value, ast.Constant) and value.value)
                    yield from (text for text in texts if re.fullmatch("[a-z-]+", text))


def test_every_id_is_documented_and_can_be_ignored():
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    of_check, of_others = (set(re.findall(r"^\| `([a-z][a-z-]*)` \|", part, re.M)) for part in page.split("## Other "))
    assert set(ids_in_the_source()) - of_others == set(WARNING_IDS)
    assert of_check >= set(WARNING_IDS)


def test_of_several_tops_an_event_must_affect_one():
    absorbed = tag("or", "A", tag("and", "A", "B", "C"))
    tops = gate("T", absorbed), gate("U", tag("or", "B", "A")), gate("V", tag("and", "A", tag("not", "A")))
    plant = load(*tops, *(event(name, 0.1) for name in "ABCD"))
    assert warnings(plant) == ["top-never-fails V", "no-effect C", "unreachable D"]


def test_what_a_house_event_switches_off_is_not_idle():
    top = gate("T", tag("or", "A", tag("and", "H", "B")))
    assert warnings(load(top, named("define-house-event", "H"), event("A", 0.1), event("B", 0.1))) == []


def test_storm_is_not_compared_on_a_tree_that_it_cannot_analyse():
    events = dict.fromkeys("AB", "lambda=1 interval=1")
    assert warnings(tree("T pand A B; D pdep=0.5 B A")) == ["storm-order T"]
    assert warnings(tree("T pand A B; D pdep=0.5 B A; I insp1 A B", **events)) == []


def test_the_text_shows_only_the_first_warnings_of_a_kind():
    found = check_model(tree("T or A", **{f"E{index}": "lambda=1" for index in range(25)}))
    text = "\n".join(map(plain, problem_lines([found])))
    assert (len(found.warnings), text.count("is not connected"), text.count("and 5 more [unreachable]")) == (25, 20, 1)
