"""`prove` against nested min and max for every gate, on generated pairs of equivalent trees.

All are timed in this process, after their imports. The nested encoding starts from the same interned terms, and is
asked about timing alone. It runs twice: with the side conditions that a complete prover needs, and bare, without any,
which happens to be enough for these pairs.
"""

import argparse
import time

import z3

from benchmarks.generated_pairs import FAMILIES
from benchmarks.measure import print_heading, print_row
from dftcheck.model.terms import ALWAYS, NEVER, Op, Terms
from dftcheck.proof.equivalence import prove
from dftcheck.semantics.failure_times import failure_times


def _not_after(a, b):
    return z3.Or(b[1], z3.And(z3.Not(a[1]), a[0] <= b[0]))


def _choose(condition, a, b):
    return z3.If(condition, a[0], b[0]), z3.If(condition, a[1], b[1])


def _kth(votes, operands, always, never):
    """The k-th smallest, by nested min and max."""
    reached = [always, *[never] * votes]
    for index, operand in enumerate(operands):
        for count in range(min(index + 1, votes), max(index - (len(operands) - votes), 0), -1):
            earlier = reached[count - 1]
            later = operand if earlier is always else _choose(_not_after(earlier, operand), operand, earlier)
            best = reached[count]
            reached[count] = later if best is never else _choose(_not_after(best, later), best, later)
    return reached[votes]


def nested_proof(left, right, limit, with_conditions):
    """Whether it finished in time. A time is a real and a flag for infinity."""
    terms = Terms()
    trees = [failure_times(terms, tree, {name: terms.variable(name) for name in tree.events}) for tree in (left, right)]
    tops = [tree.top for tree in trees]
    forbidden = [term for tree in trees for term in tree.forbidden] if with_conditions else []
    solver = z3.Solver()
    solver.set(timeout=int(limit * 1000))
    times = {ALWAYS: (z3.RealVal(0), z3.BoolVal(False)), NEVER: (z3.RealVal(0), z3.BoolVal(True))}
    for term in terms.cone(tops + forbidden):
        node = terms[term]
        operands = [times[operand] for operand in node.operands]
        if node.op is Op.VARIABLE:
            times[term] = z3.Real(f"t{term}"), z3.Bool(f"inf{term}")
            solver.add(times[term][0] >= 0)
        elif node.op in (Op.BEFORE, Op.NOT_AFTER):
            ahead = _not_after(*operands) if node.op is Op.NOT_AFTER else z3.Not(_not_after(*operands[::-1]))
            times[term] = _choose(ahead, operands[0], times[NEVER])
        elif operands:
            times[term] = _kth(node.threshold, operands, times[ALWAYS], times[NEVER])
    if with_conditions:
        solver.add(z3.Distinct([times[term][0] for term in terms.variables(tops)]))
        solver.add([times[term][1] for term in forbidden])
    a, b = (times[top] for top in tops)
    solver.add(z3.Not(z3.And(_not_after(a, b), _not_after(b, a))))
    answer = solver.check()
    assert answer != z3.sat, "the nested encoding finds a difference"
    return answer == z3.unsat


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs="+", default=[25, 100, 250, 1000])
    parser.add_argument("--most-ratio", type=float, default=100, help="stop the nested encoding at this ratio")
    parser.add_argument("--most-seconds", type=float, default=60, help="and after this long at the latest")
    options = parser.parse_args()
    prove(*FAMILIES[0](25))
    print_heading("family", "events", "prove, s", "growth from a tenth", "ratio to nested", "ratio to bare nested")
    for family in FAMILIES:
        seconds = {}
        for events in options.events:
            pair = family(events)
            comparison, seconds[events] = min((timed(prove, *pair) for _ in range(3)), key=lambda run: run[1])
            assert comparison.verdict == "equivalent"
            limit = min(options.most_seconds, options.most_ratio * seconds[events])
            runs = [timed(nested_proof, *pair, limit, with_conditions) for with_conditions in (True, False)]
            ratios = (f"{'' if finished else 'over '}{nested / seconds[events]:.0f}" for finished, nested in runs)
            growth = f"{seconds[events] / seconds[events // 10]:.1f}" if events // 10 in seconds else ""
            print_row(family.__name__, events, f"{seconds[events]:.3f}", growth, *ratios)


if __name__ == "__main__":
    main()
