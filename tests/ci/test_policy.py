import math

import pytest

from dftcheck.ci.judging import Judgement
from dftcheck.ci.policy import DEFAULTS, Pattern
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.repository.snapshots import Version
from dftcheck.runtime.errors import Place, Source
from tests.ci.repositories import model

REDUNDANT = model("and", "A", "B", "C")
PARAMETRIC = "param x;\n" + model(rate="x")
RISE = "mission-time = 1\nmax-rise = 0.1\n"


@pytest.mark.parametrize(
    ("pattern", "matched"),
    [
        ("*.dft", "a.dft m/a.dft m/n/b.dft"),
        ("/*.dft", "a.dft"),
        ("./a.dft", "a.dft"),
        ("m/*.dft", "m/a.dft"),
        ("m/**/*.dft", "m/a.dft m/n/b.dft"),
        ("m/**", "m/a.dft m/n/b.dft"),
        ("n/", "m/n/b.dft"),
        ("m", "m/a.dft m/n/b.dft"),
        ("[b-c].df?", "m/n/b.dft"),
        ("mm/[x].json", "mm/[x].json"),
        ("x/**", ""),
    ],
)
def test_patterns(pattern, matched):
    paths = ["a.dft", "m/a.dft", "m/n/b.dft", "mm/[x].json"]
    assert [path for path in paths if Pattern("", pattern, Place(Source("p"))).matches(path)] == matched.split()


@pytest.mark.parametrize(
    "policy",
    [
        {"dftcheck.toml": 'version = 1\n[[models]]\npaths = ["frozen"]\nrequire = "equivalent"'},
        {"dftcheck.toml": 'require = "equivalent"\n[[models]]\npaths = ["/a.dft"]\nrequire = "safer"'},
        {"pyproject.toml": '[[tool.dftcheck.models]]\npaths = ["frozen/*.dft"]\nrequire = "equivalent"'},
        {"frozen/dftcheck.toml": 'require = "equivalent"', "pyproject.toml": "not [toml"},
    ],
)
def test_equivalence_can_be_required_by_path(repo, policy):
    repo.commit({"a.dft": model(), "frozen/a.dft": model(), **policy})
    repo.write({"a.dft": REDUNDANT, "frozen/a.dft": REDUNDANT})
    models = repo.gate(exit_code=1)["models"]
    assert [(entry["status"], entry["passed"]) for entry in models] == [("safer", True), ("safer", False)]
    repo.accept("frozen/a.dft")
    assert repo.statuses(exit_code=0) == {"a.dft": "safer", "frozen/a.dft": "accepted"}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# max_rise\nmax_rise = 1", 'dftcheck.toml:2:1: unknown key "max_rise"'),
        ('[[models]]\npaths = ["a"]\n[[models]]\npaths = []', "dftcheck.toml:4:1: paths must be"),
        ('[[models]]\npaths = ["a"]\nlaws = []', "belongs above the first"),
        ('[[models]]\nrequire = "safer"', "paths is missing"),
        ("[models]", "[[models]] tables"),
        ("[tool.dftcheck]", "without [tool.dftcheck]"),
        ('require = "different"', "require must be"),
        ("max-rise = 0.1", "needs a mission-time"),
        ("max-fall = 0.1", "needs a mission-time"),
        ("mission-time = 1\nmax-fall = 50", "a fraction between 0 and 1"),
        ('match-events = "yes"', "true or false"),
        ('measure = "pfd"', '"mean-frequency" or "per-flight-hour"'),
        ("mission-time = inf", "a number above 0"),
        ("max-rise = 5%", "0.05 for 5%"),
        ("require = safer", "needs quotes"),
        ("match-events = True", "true or false"),
        ("mission-time = 1 year", "a plain number"),
        ('with = ["a.xml"]', "belongs in a [[models]] rule"),
        ("mission-time = 1\nmax-unreliability = nan", "a probability"),
        ("mission-time = 1\nmax-rise = true", "a fraction"),
        ("min-cut-length = 1.5", "a whole number"),
        ('pairs = ["a.dft", "b.dft"]', "pairs must be"),
        ('laws = "a.dfx"', "laws must be"),
        ('parameters = {x = "1"}', "a table of numbers"),
        ("version = 3\nnovelty = 1", "upgrade dftcheck"),
        ("max-factor = 2", "max-factor needs version 2"),
        ("version = 2\nmax-factor = 0.5", "max-factor must be a factor of at least 1"),
        ("version = 2\nmax-drift = 0.2", "max-drift needs a mission-time"),
        ("\nrequire = safer", "dftcheck.toml:2:11: this is not valid TOML"),
    ],
)
def test_a_bad_policy_stops_the_gate(repo, text, complaint):
    repo.write({"dftcheck.toml": text})
    assert complaint in repo.refusal("gate", "--base", "HEAD")


def test_one_folder_has_one_policy(repo):
    repo.write({"dftcheck.toml": "", "pyproject.toml": "[tool.dftcheck]"})
    assert "keep one of the two" in repo.refusal("gate", "--base", "HEAD")


@pytest.mark.parametrize(
    "text",
    [
        '[[models]]\npaths = ["a.dft", "modles/*"]',
        '[[models]]\npaths = ["package.json"]',
        'pairs = [["a.dft", "gone.dft"]]',
        'laws = ["gone.dfx"]',
    ],
)
def test_a_policy_that_names_no_file_fails(repo, text):
    repo.commit({"a.dft": model(), "package.json": "{}", "dftcheck.toml": text})
    assert repo.checks(exit_code=1) == [("policy", "dftcheck.toml", "failed")]


@pytest.mark.parametrize(
    ("policy", "new", "passes"),
    [
        ("", model(rate=0.05), False),
        ("mission-time = 1", model(rate=0.101), False),
        (RISE, model(rate=0.11), True),
        (RISE, model(rate=0.112), False),
        (RISE + 'require = "equivalent"', model(rate=0.11), True),
        ("mission-time = 1\nmax-rise = 0", model(rate=0.05), True),
        (RISE + '[[models]]\npaths = ["a.dft"]\nmax-rise = false', model(rate=0.11), False),
        (RISE, model("and", "A", "C", rate=0.01), False),
    ],
)
def test_only_rates_alone_pass_under_the_rise_limit(repo, policy, new, passes):
    repo.commit({"a.dft": model(), "dftcheck.toml": policy})
    repo.write({"a.dft": new})
    assert repo.statuses(exit_code=int(not passes)) == {"a.dft": "different"}


def test_the_probability_before_and_after(repo):
    repo.commit({"a.dft": model("and"), "dftcheck.toml": "mission-time = 2"})
    repo.write({"a.dft": model("or")})
    before, after = math.expm1(-0.2) ** 2, -math.expm1(-0.4)
    expected = {"time": 2, "before": before, "after": after, "rise": after / before - 1}
    assert repo.gate(exit_code=1)["models"][0]["unreliability"] == [pytest.approx(expected)]


@pytest.mark.parametrize(
    ("before", "after", "new"),
    [
        ('require = "equivalent"', 'require = "safer"', REDUNDANT),
        ('require = "equivalent"', None, REDUNDANT),
        (RISE, "mission-time = 1\nmax-rise = 100", model(rate=1)),
        (RISE, "mission-time = 1000\nmax-rise = 0.1", model(rate=1)),
        ("", RISE, model(rate=0.11)),
        ("", 'exclude = ["a.dft"]', model("or")),
    ],
)
def test_a_change_cannot_excuse_itself_by_editing_the_policy(repo, before, after, new):
    repo.commit({"a.dft": model(), "dftcheck.toml": before})
    repo.write({"a.dft": new, "dftcheck.toml": after})
    document = repo.gate(exit_code=1)
    assert [warning["rule"] for warning in document["warnings"]] == ["policy-changed"]
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": new})
    repo.gate(exit_code=0)


@pytest.mark.parametrize("before", [{}, {"dftcheck.toml": "broken"}])
def test_a_first_policy_holds_at_once(repo, before):
    repo.commit({"a.dft": model(), **before})
    repo.write({"a.dft": model(rate=0.11), "dftcheck.toml": RISE})
    assert repo.gate(exit_code=0)["warnings"]


def test_a_move_does_not_escape_the_rules_of_the_old_path(repo):
    policy = 'exclude = ["drafts"]\n[[models]]\npaths = ["frozen"]\nrequire = "equivalent"'
    repo.commit({"frozen/a.dft": model(), "frozen/b.dft": model("or", "X"), "dftcheck.toml": policy})
    repo.write({"frozen/a.dft": None, "a.dft": REDUNDANT})
    assert repo.statuses(exit_code=1) == {"a.dft": "safer"}
    repo.write({"a.dft": None, "drafts/a.dft": model(), "drafts/b.dft": "broken", "drafts/dftcheck.toml": "broken"})
    assert repo.statuses(exit_code=1) == {"frozen/a.dft": "removed"}


@pytest.mark.parametrize(
    ("policy", "kind"),
    [("mission-time = 1\nmax-unreliability = 0.01", "max-unreliability"), ("min-cut-length = 2", "min-cut-length")],
)
def test_limits_hold_for_unchanged_added_and_accepted_models(repo, policy, kind):
    repo.commit({"good.dft": model(), "old.dft": model("or"), "accepted.dft": model(), "dftcheck.toml": policy})
    repo.write({"added.dft": model("or"), "accepted.dft": model("or")})
    repo.accept("accepted.dft")
    outcomes = {"accepted.dft": "failed", "added.dft": "failed", "good.dft": "passed", "old.dft": "failed"}
    assert repo.checks(exit_code=1) == [(kind, *entry) for entry in outcomes.items()]
    assert repo.checks("good.dft", exit_code=0) == [(kind, "good.dft", "passed")]


def test_a_limit_that_cannot_be_checked_does_not_pass(repo):
    repo.commit({"a.dfx": "toplevel A;", "b.dft": "toplevel", "dftcheck.toml": "mission-time=1\nmax-unreliability=1"})
    assert repo.checks("a.dfx", exit_code=3) == [("max-unreliability", "a.dfx", "unknown")]
    assert repo.checks("b.dft", exit_code=1) == [("max-unreliability", "b.dft", "failed")]


def test_a_pair_must_change_together(repo):
    repo.commit({"m/full.dft": model(), "m/small.dft": model(), "m/dftcheck.toml": 'pairs=[["full.dft","small.dft"]]'})
    repo.write({"m/small.dft": REDUNDANT})
    [check] = repo.gate("m/small.dft", exit_code=1)["checks"]
    assert (check["kind"], check["partner"], check["counterexample"]["right"]) == ("pair", "m/small.dft", "inf")
    repo.write({"m/full.dft": REDUNDANT})
    assert repo.checks(exit_code=0) == [("pair", "m/full.dft", "passed")]


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("law a: A + B = B + A;", "passed"),
        ("law a: A + B = B + A;\nlaw b: A + B = A;", "failed"),
        ("law a: A = B given NEVER = ALWAYS;", "failed"),
        ("law a: A +", "failed"),
        ("toplevel A;", "failed"),
    ],
)
def test_laws_must_hold(repo, text, outcome):
    repo.commit({"laws/a.dfx": text, "dftcheck.toml": 'laws = ["laws"]'})
    assert repo.checks(exit_code=int(outcome == "failed")) == [("laws", "laws/a.dfx", outcome)]


def test_parameters_come_from_the_command_line_or_the_policy(repo):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": PARAMETRIC})
    assert repo.statuses(exit_code=1) == {"a.dft": "invalid"}
    assert repo.statuses("--set", "x=0.1", exit_code=0) == {"a.dft": "equivalent"}
    repo.write({"dftcheck.toml": "parameters = {x = 0.1}"})
    assert repo.statuses(exit_code=0) == {"a.dft": "equivalent"}
    assert repo.statuses("--set", "x=0.2", exit_code=1) == {"a.dft": "different"}


@pytest.mark.parametrize(
    ("version", "values", "statuses", "exit_code"),
    [
        (2, "x = 1e-9", {"a.dft": "different"}, 1),
        (2, "x = 0.1", {"a.dft": "equivalent"}, 0),
        (1, "x = 1e-9", {}, 0),
    ],
)
def test_a_first_value_in_the_policy_is_compared_with_the_default(repo, version, values, statuses, exit_code):
    policy = f"version = {version}\n{RISE}max-fall = 0.2\n"
    repo.commit({"a.dft": "param x = 0.1;\n" + model(rate="x"), "dftcheck.toml": policy})
    repo.write({"dftcheck.toml": f"{policy}parameters = {{ {values} }}"})
    assert repo.statuses(exit_code=exit_code) == statuses
    if exit_code:
        repo.accept("a.dft")
        assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}


def test_the_base_borrows_only_the_values_that_it_has_no_default_for(repo):
    policy = f"version = 2\n{RISE}max-fall = 0.2\n"
    repo.commit({"a.dft": "param x = 0.1; param y;\n" + model(rate="x*y"), "dftcheck.toml": policy})
    repo.write({"dftcheck.toml": policy + "parameters = { y = 1 }"})
    assert repo.statuses(exit_code=0) == {}
    repo.write({"dftcheck.toml": policy + "parameters = { x = 1e-9, y = 1 }"})
    [entry] = repo.gate(exit_code=1)["models"]
    assert [edit["summary"] for edit in entry["edits"]] == ["x: 0.1 → 1e-09"]


def test_no_draft_passes_an_expression_before_its_unused_definitions_are_compared():
    old, new = (Version("a.dfx", f"toplevel A; let G = A {sign} B;".encode()) for sign in "+.")
    judgement = Judgement(Change("a.dfx", old, new, DEFAULTS[2], DEFAULTS[2]), ())
    assert [draft.result.passed for draft in judgement.work()] == [False]


FLAG_IN_FTAP = "T * A %F\nENDTREE\nPROCESS T\nIMPORT\n 0.1 A\n -1 %F\n*XEQ\n"
PRIVATE_FLAG = """<opsa-mef><define-fault-tree name="Loop">
<define-gate name="T"><and><event name="A"/><event name="{flag}"/></and></define-gate>
<define-basic-event name="A"><float value="0.1"/></define-basic-event>
<define-house-event name="{flag}" role="{role}"><constant value="true"/></define-house-event>
</define-fault-tree></opsa-mef>"""


@pytest.mark.parametrize(
    ("path", "text", "name"),
    [
        ("a.ftp", FLAG_IN_FTAP, "%F"),
        ("a.xml", PRIVATE_FLAG.format(flag="F", role="private"), "Loop.F"),
        ("a.xml", PRIVATE_FLAG.format(flag="K&#252;hler", role="public"), "Kühler"),
    ],
)
def test_a_new_value_counts_however_the_model_spells_its_name(repo, path, text, name):
    repo.commit({path: text, "dftcheck.toml": f'version = 2\nparameters = {{ "{name}" = 1 }}'})
    repo.write({"dftcheck.toml": f'version = 2\nparameters = {{ "{name}" = 0 }}'})
    assert repo.statuses(exit_code=1) == {path: "different"}


def test_a_new_value_in_the_policy_is_a_change_of_the_models_that_use_it(repo):
    repo.commit({"a.dft": PARAMETRIC, "b.dft": model(), "dftcheck.toml": "parameters = {x = 0.1}"})
    repo.write({"dftcheck.toml": "parameters = {x = 1}"})
    assert repo.statuses(exit_code=1) == {"a.dft": "different"}
    repo.accept("a.dft")
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}
    repo.write({"dftcheck.toml": "parameters = {x = 2}"})
    assert repo.statuses(exit_code=1) == {"a.dft": "different"}


@pytest.mark.parametrize(
    ("pattern", "path"),
    [("./m", "m/a.dft"), ("a.dft/", "a.dft"), ("#old", "#old/a.dft"), ("!a.dft", "!a.dft"), ("[v2]", "[v2]/a.dft")],
)
def test_released_patterns_that_gitignore_would_read_otherwise(pattern, path):
    assert Pattern("", pattern, Place(Source("p"))).matches(path)


def test_a_policy_that_is_looser_than_it_looks_gets_a_hint(repo):
    repo.write({".dftcheck.toml": "", "m/dftcheck.toml": "mission-time = 1\nmax-rise = 5"})
    hints = [warning["hint"] for warning in repo.gate(exit_code=0)["warnings"]]
    assert hints == ["name it dftcheck.toml", "max-rise = 5 allows a rise of 500%; 5% is 0.05"]


@pytest.mark.parametrize(
    ("measure", "value"),
    [
        ("unreliability", -math.expm1(-1)),
        ("unavailability", -math.expm1(-2) / 2),
        ("mean-unavailability", (1 + math.expm1(-2) / 2) / 2),
    ],
)
def test_the_ceiling_applies_to_the_measure(repo, measure, value):
    repo.commit({"a.dft": model("or", "A", rate="1 repair=1")})
    for factor, exit_code in (1.001, 0), (0.999, 1):
        repo.write({"dftcheck.toml": f'mission-time = 1\nmeasure = "{measure}"\nmax-unreliability = {value * factor}'})
        repo.gate(exit_code=exit_code)


@pytest.mark.parametrize(("ceiling", "exit_code"), [(0.1, 1), (0.25, 3), (0.3, 0)])
def test_bounds_decide_a_ceiling_only_from_one_side(repo, monkeypatch, ceiling, exit_code):
    from dftcheck.probability import analysis, results

    def too_large(*_):
        raise results.LimitReached("too large", "max-states", "T", 1, (results.Bounds(1, 0.2, 0.3),))

    monkeypatch.setattr(analysis, "measure_at", too_large)
    repo.commit({"a.dft": model(), "dftcheck.toml": f"mission-time = 1\nmax-unreliability = {ceiling}"})
    repo.gate(exit_code=exit_code)


@pytest.mark.parametrize(("match_events", "exit_code"), [("false", 1), ("true", 0)])
def test_a_pair_may_match_events(repo, match_events, exit_code):
    policy = f'pairs = [["a.dft", "b.dft"]]\nmatch-events = {match_events}'
    repo.commit({"a.dft": model(), "b.dft": model("and", "A", "C"), "dftcheck.toml": policy})
    [check] = repo.gate(exit_code=exit_code)["checks"]
    assert ("with B as C" in check["message"]) == (exit_code == 0)
