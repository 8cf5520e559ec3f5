"""`analyze` against Monte Carlo runs of the reference stepper: python -m benchmarks.simulation MODEL… [--time T]

This checks models that are too large for the plain chain. It exits 1 if a value lies over four standard errors away.
"""

import argparse
import math
import random
import sys
from functools import lru_cache
from pathlib import Path

from benchmarks.measure import print_heading, print_row
from dftcheck.formats.loading import load_model, require_tree
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.probability.analysis import analyze
from dftcheck.semantics.stepper import Stepper


def count_failures(tree, time, runs, rng):
    """In how many runs the top fails by this time."""
    stepper = Stepper(tree)
    laws = {name: event.distribution for name, event in tree.events.items()}
    constants = {name: law.probability for name, law in laws.items() if isinstance(law, Constant)}
    draws = {dependency.name: dependency.probability for dependency in tree.dependencies if dependency.has_draw}
    timed = {name: law for name, law in laws.items() if isinstance(law, Exponential)}
    if len(constants) + len(timed) < len(laws):
        sys.exit("only exponential, Erlang and constant events can be simulated")
    start, step = lru_cache(10_000)(stepper.start), lru_cache(100_000)(stepper.step)

    @lru_cache(100_000)
    def rates(state):
        return [
            0 if name in state.failed else law.rate * stepper.rate_factor(state, name) for name, law in timed.items()
        ]

    def fails():
        state = start(
            *(tuple(name for name, p in chances.items() if rng.random() < p) for chances in (constants, draws))
        )
        clock, passed = 0.0, {}
        while tree.top not in state.failed:
            total = sum(rates(state))
            if not total or (clock := clock + rng.expovariate(total)) > time:
                return False
            (name,) = rng.choices(list(timed), rates(state))
            passed[name] = passed.get(name, 0) + 1
            if passed[name] >= timed[name].phases:
                state = step(state, name) or state  # a blocked failure does not happen, and is tried again
        return True

    return sum(fails() for _ in range(runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*", default=["examples/mcs.dft", "examples/hecs.dft"])
    parser.add_argument("--time", type=float, default=100.0, help="the mission time (default 100)")
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_heading("Model", "t", "analyze", f"Simulated, {options.runs:,} runs", "Standard errors apart")
    all_agree = True
    for path in options.models:
        tree = require_tree(load_model(path), "simulation")
        exact = analyze(tree, [options.time]).unreliability[0].value
        share = count_failures(tree, options.time, options.runs, random.Random(options.seed)) / options.runs
        error = math.sqrt(exact * (1 - exact) / options.runs) or sys.float_info.min
        all_agree &= abs(share - exact) <= 4 * error
        distance = f"{abs(share - exact) / error:.1f}"
        print_row(Path(path).name, f"{options.time:g}", f"{exact:.6g}", f"{share:.6g} ± {error:.2g}", distance)
    sys.exit(0 if all_agree else 1)


if __name__ == "__main__":
    main()
