"""Whatever an entry point reports under a limit on states, time or diagram size must contain the exact value."""

import io
import json
import random
import tempfile
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import dftcheck
from dftcheck.ci.checks import check_ceiling
from dftcheck.ci.policy import Settings
from dftcheck.ci.results import Outcome
from dftcheck.cli.commands import cutseq, reduce
from dftcheck.cuts.listing import likelihood
from dftcheck.diff.effects import probability_changes
from dftcheck.diff.review.extras import CurvesJob
from dftcheck.formats.writing import tree_text
from dftcheck.probability import analysis, settings
from dftcheck.probability.compared import compared_probabilities
from dftcheck.probability.components import static_logic
from dftcheck.probability.request import Request
from dftcheck.probability.results import LimitReached, Measure, Quantity
from dftcheck.probability.static import too_large
from dftcheck.runtime import budget
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.structure.bdd import TooLarge
from tests.support.models import tree as tree_of
from tests.support.random_trees import dense_tree, random_recovering_tree, random_tree

TIME = 1.37
_ERROR = 1e-7


def _renewed_cluster_beside_repair(rng):
    """A cluster that is explored only in part, in a joint chain that may be too large as well."""
    spares = "PQRS"[: rng.randint(2, 4)]
    events = {name: f"lambda={rng.uniform(0.1, 2):.2f} dorm={rng.choice([0.3, 1])} interval=1" for name in spares}
    top = rng.choice(["T and Y B", "T and N B; N not Y", "T xor Y B", "T or G C; G and Y B"])
    listed = " ".join(spares)
    gates = f"{top}; Y {rng.choice(['wsp', 'pand'])} {listed}; I {rng.choice(['insp0.5', '2insp3'])} {listed}"
    return tree_of(gates, B="lambda=0.5 repair=2", **events)


KINDS = {
    "dynamic": lambda rng: random_tree(rng, 6),
    "dense": lambda rng: dense_tree(rng, 6),
    "negated": lambda rng: random_recovering_tree(rng, 5, negation=True, maintenance=False),
    "maintained": lambda rng: random_recovering_tree(rng, 4, negation=False, maintenance=True),
    "negated and maintained": lambda rng: random_recovering_tree(rng, 4, negation=True, maintenance=True),
    "renewed cluster": _renewed_cluster_beside_repair,
}


@contextmanager
def _state_limit(states):
    """As defaults, so that they also hold for the entry points that take no limit."""
    with (
        patch.object(analysis, "MOST_STATES", states),
        patch.object(settings, "_MOST_JOINT_STATES", states),
        patch.object(likelihood, "_MOST_STATES", states),
    ):
        yield


@contextmanager
def _time_limit(readings):
    """A clock that moves on each time it is read, so that time runs out at the same place in every run."""
    with patch.object(budget, "time", SimpleNamespace(monotonic=count().__next__)), budget.time_limit(readings):
        yield


@contextmanager
def _diagram_limit(width):
    def refuse(module):
        raise TooLarge(module.name)

    with ExitStack() as stack:
        stack.enter_context(patch.object(static_logic, "solution_of", refuse))
        stack.enter_context(patch.object(too_large, "_WIDTHS", (width,)))
        yield


def _json_of_command(command, tree, *arguments):
    """What a command prints for the tree with `-t` and `--format json`. Its errors are raised, and not printed."""
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.dft")
        model.write_text(tree_text(tree, ".dft")[0], "utf-8")
        arguments = [str(model), "-t", str(TIME), "--format", "json", *(a.format(folder=folder) for a in arguments)]
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
            command.main(arguments, standalone_mode=False)
    return json.loads(output.getvalue())


def _entry_points(tree, measure, exact):
    """For each way to ask for the measure, a function that gives the range which it claims the value to be in."""
    quantity = Quantity[measure.name]

    def command():
        found = analysis.answer(tree, Request((TIME,), (quantity,), bounds=True))
        return found.points(quantity)[0].proved_range()

    def api():
        return dftcheck.analyze(tree, TIME, **{quantity.value: True}).points(quantity)[0].proved_range()

    def diff():
        (change,) = probability_changes(tree, tree, measure, [TIME])
        return change.before, change.after

    def prove():
        (row,) = compared_probabilities(tree, tree, times=[TIME], equal=True, max_states=None, progress=None)
        return row.left, row.right

    def reduced():
        found = _json_of_command(reduce.command, tree, "-o", "{folder}/reduced.dft")
        values = [found[side]["unreliability"][0]["value"] for side in ("before", "after")]
        return max(values), min(values)  # this holds the exact value only if both are that value

    def gate(ceiling):
        outcome = check_ceiling(tree, ceiling, Settings(mission_time=TIME, measure=measure)).outcome
        return {Outcome.PASSED: (0, ceiling), Outcome.FAILED: (ceiling, 1)}.get(outcome, (0, 1))

    entries = {"analyze": command, "the API": api, "diff": diff}
    entries |= {"a low ceiling": lambda: gate(0.999 * exact), "a high ceiling": lambda: gate(1.001 * exact)}
    if measure is Measure.UNRELIABILITY:
        entries |= {"prove -t": prove, "reduce -t": reduced}
    return entries


def _end_of_curve(tree):
    """The last point of the curve on the HTML page, as a range. The page shows each point as a value."""
    job = CurvesJob([tree], [TIME]).work()
    try:
        while True:
            next(job)
    except StopIteration as finished:
        (shown,) = finished.value.analyses
        return shown.curve[-1].value, shown.curve[-1].value


def _ranked_rows(tree):
    """The probability of each row that `cutseq -t` lists, under the rest of the row as text."""
    rows = _json_of_command(cutseq.command, tree, "--all")["rows"]
    return {json.dumps({key: row[key] for key in row if key != "probability"}): row["probability"] for row in rows}


def _judge_ranking(tree, limits):
    """Labels and false claims for `cutseq -t`. Under a limit it must give up, or rank just as it does without one."""
    try:
        exact = _ranked_rows(tree)
    except InternalFault:
        raise
    except (NoAnswer, InputError):
        return [], []
    labels, faults = [], []
    for limit_name, limit, size in limits:
        try:
            with limit(size):
                found = _ranked_rows(tree)
        except InternalFault:
            raise
        except NoAnswer:
            continue
        labels.append("a result from cutseq -t")
        if list(found) != list(exact) or any(abs(found[row] - exact[row]) > _ERROR * exact[row] for row in exact):
            faults.append(f"the rows are {exact}; with {limit_name} {size}, cutseq -t gives {found}")
    return labels, faults


def _claim(entry, limit):
    """The range that is reported, be it with a result or with a limit. None if there is none."""
    try:
        with limit:
            return entry()
    except LimitReached as reached:
        return (reached.bounds[0].lower, reached.bounds[0].upper) if reached.bounds else None
    except InternalFault:
        raise
    except NoAnswer:
        return None


def judge_limits(seed):
    """Labels that say what was reported for one random tree under each limit, and the claims that were false."""
    rng = random.Random(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    measures = [*[Measure.UNRELIABILITY] * 3, Measure.UNAVAILABILITY, Measure.MEAN_UNAVAILABILITY]
    tree, measure = KINDS[kind](rng), rng.choice(measures)
    try:
        (exact,) = analysis.measure_at(tree, measure, [TIME], max_states=2_000)
    except InternalFault:
        raise
    except NoAnswer:
        return ["skipped: no exact value"], []
    limits = [
        ("states", _state_limit, rng.randint(1, 3)),
        ("states", _state_limit, rng.randint(4, 12)),
        ("time", _time_limit, int(2 ** rng.uniform(2, 9))),
        ("diagram size", _diagram_limit, rng.choice([2, 3, 8])),
    ]
    labels, faults = _judge_ranking(tree, limits)
    labels.append(f"{kind} trees")
    checks = [(name, entry, measure, exact) for name, entry in _entry_points(tree, measure, exact).items()]
    # The page draws the unavailability, which is the unreliability too unless the top recovers.
    with suppress(LimitReached):
        (drawn,) = analysis.measure_at(tree, Measure.UNAVAILABILITY, [TIME], max_states=2_000)
        checks.append(("the HTML page", lambda: _end_of_curve(tree), Measure.UNAVAILABILITY, drawn))
    for name, entry, measure, exact in checks:
        for limit_name, limit, size in limits:
            if (claim := _claim(entry, limit(size))) is None:
                continue
            low, high = claim
            labels.append(f"a result from {name}")
            if name == "analyze" and low < high:
                labels.append(f"bounds under a limit on {limit_name}")
            if not low * (1 - _ERROR) - 1e-30 <= exact <= high * (1 + _ERROR) + 1e-30:
                faults.append(f"the {measure} is {exact}; with {limit_name} {size}, {name} gives {low} to {high}")
    return labels, faults
