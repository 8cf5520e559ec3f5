"""Checks of the prover on trees that are repaired event by event, and the laws of the algebra as such trees."""

import math
from itertools import count

from lark import Lark, Transformer

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import reachable, subsets
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from dftcheck.semantics.replay import replay
from dftcheck.semantics.stepper import Stepper
from tests.support.exhaustive import exhaustive_verdict
from tests.support.models import EXAMPLES, ROOT

MEASURES = ("unreliability", "unavailability", "mean_unavailability")


def measures(tree, **options):
    analysis = analyze(tree, [1.3], unavailability=True, mean_unavailability=True, **options)
    return {measure: getattr(analysis, measure)[0] for measure in MEASURES}


def unequal_measures(first, second, subject):
    for measure in MEASURES:
        values = first[measure].value, second[measure].value
        if not math.isclose(*values, rel_tol=1e-7, abs_tol=1e-30):
            yield f"{subject} have the {measure} {values[0]} and {values[1]}"


def check_repaired_proof(left, right):
    """The prover's answer, and how it disagrees with the measures, with `replay` and with exhaustive stepping."""
    comparison = prove(left, right)
    faults = []
    if comparison.verdict == "equivalent":
        faults += unequal_measures(measures(left), measures(right), "equivalent trees")
    if found := comparison.counterexample:
        runs = (outcome.sequel or outcome.run for outcome in (found.left, found.right))
        ends = [replay(tree, run.names).final.failed for tree, run in zip((left, right), runs, strict=True)]
        if (left.top in ends[0]) == (right.top in ends[1]):
            faults.append("the counterexample leaves both tops in one state")
    expected = exhaustive_verdict(left, right)
    if comparison.verdict != "unknown" and (expected == "equivalent") != (comparison.verdict == "equivalent"):
        faults.append(f"the prover says {comparison.verdict}, and stepping says {expected}")
    return comparison.reason or comparison.verdict, faults


class _Gates(Transformer):
    """Turns one side of a law into gates over repaired events, operator by operator and with no simplification."""

    def __init__(self):
        super().__init__()
        self.elements = [Event(name, Exponential(1.0), repair=1.0) for name in "ABCT"]
        self.elements += [Event("NEVER", Constant(0)), Event("ALWAYS", Constant(1))]
        self._numbers = count()

    def _add(self, kind, *inputs):
        self.elements.append(Gate(f"g{next(self._numbers)}", kind, inputs))
        return self.elements[-1].name

    def reference(self, names):
        return str(names[0])

    def sum(self, inputs):
        return self._add(GateKind.OR, *inputs)

    def product(self, inputs):
        return self._add(GateKind.AND, *inputs)

    def call(self, parts):
        return self._add({"PAND": GateKind.PAND, "FDEP": GateKind.OR}[parts[0]], *parts[1:])

    def comparison(self, parts):
        first, order, second = parts
        if order == "~":
            return self.product([self._add(GateKind.POR, first, second), self._add(GateKind.POR, second, first)])
        return self._add(GateKind.STRICT_POR if order == "<" else GateKind.POR, first, second)


def laws_as_trees():
    """The two sides of each law of the examples that has no conditions, by its name."""
    parser = Lark((ROOT / "grammars" / "algebra.lark").read_text("utf-8"), parser="lalr")
    found = {}
    for law in parser.parse((EXAMPLES / "laws" / "laws.dfx").read_text("utf-8")).children:
        name, *sides, conditions = law.children
        if conditions is None:
            builders = [_Gates(), _Gates()]
            tops = [builder.transform(side) for builder, side in zip(builders, sides, strict=True)]
            found[str(name)] = [build_tree(top, builder.elements) for top, builder in zip(tops, builders, strict=True)]
    return found


def tops_can_differ(left, right, *, together, repairs=True):
    """Whether any run of failures and repairs on the stepper leaves one top failed and the other working.

    With `together`, several events may fail or be repaired at one instant, as the variables of a law may.
    """
    steppers = Stepper(left), Stepper(right)
    names = sorted((left.below([left.top]) | right.below([right.top])) & left.maintained)

    def groups(among):
        return [group for group in subsets(among) if len(group) == 1 or (together and group)]

    def successors(states):
        pairs = list(zip(steppers, states, strict=True))
        for group in groups([name for name in names if name not in states[0].own]):
            yield tuple(stepper.instant(state, group) for stepper, state in pairs)
        for group in groups([name for name in names if name in states[0].own]) if repairs else ():
            yield tuple(stepper.renew(state, group) for stepper, state in pairs)

    states = reachable([tuple(stepper.start() for stepper in steppers)], successors)
    return any((left.top in ours.failed) != (right.top in theirs.failed) for ours, theirs in states)
