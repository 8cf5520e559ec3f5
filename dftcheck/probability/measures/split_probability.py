"""A note on events that are a fixed share of a probability, as the parts of an Open-PSA common-cause group are.

With β = 0.1 over an exponential, the common part is 0.1 · (1 − exp(−λt)). That is close to an event of rate 0.1 · λ
while λt is small. But it levels off at 0.1, so in the long run the top may never fail.
"""

from collections.abc import Iterator

import numpy as np

from dftcheck.model.distributions import Curve
from dftcheck.model.formulas import Formula
from dftcheck.model.formulas.evaluation import evaluate
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import Tree
from dftcheck.probability.request import Request
from dftcheck.probability.results import Quantity
from dftcheck.structure.influence import Scope, bearing_on_top

_LONG_RUN = 1e15
# From this probability on, splitting the rate gives a small share over 5% more than splitting the probability.
_NOTICEABLE_PROBABILITY = 0.1


def split_probability_notes(tree: Tree, request: Request) -> Iterator[str]:
    """A note if the request reaches times at which splitting the probability, and not the rate, shows."""
    curves = {name: e.distribution for name, e in tree.events.items() if isinstance(e.distribution, Curve)}
    is_long_run = Quantity.STEADY_STATE in request.quantities or Quantity.MTTF in request.quantities
    times = [*request.times, _LONG_RUN] if is_long_run else list(request.times)
    affected = {name for name, curve in curves.items() if _unsplit_probability(curve, times) > _NOTICEABLE_PROBABILITY}
    if affected and (names := sorted(affected.intersection(bearing_on_top(tree, Scope.BEHAVIOUR)))):
        yield (
            f"the probability of {quoted_names(names)} is a fixed share of a distribution, so it never reaches 1."
            " Open-PSA splits the probability of a common-cause group, not its rate, which lowers the figures at long"
            " times and can make the MTTF infinite. To split the rate, give each part an <exponential> of its own"
        )


def _unsplit_probability(curve: Curve, times: list[float]) -> float:
    """The highest Q at these times, if the curve is some Q(t) times a share below 1. Otherwise 0."""
    steps = curve.formula.steps
    if steps[-1].operator != "mul" or not times:
        return 0.0
    depends_on_time: list[bool] = []
    for step in steps:
        depends_on_time.append(step.operator == "time" or any(depends_on_time[n] for n in step.operands))
    share = 1.0
    for operand in steps[-1].operands:
        if not depends_on_time[operand]:
            share *= float(np.max(evaluate(Formula(steps[: operand + 1]), np.zeros(1))))
    return float(np.max(evaluate(curve.formula, np.array(times)))) / share if 0 < share < 1 else 0.0
