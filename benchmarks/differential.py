"""Random trees through every engine, looking for a disagreement. It exits with 1 if there is one.

Each pair goes through the prover (a second time with false lemmas on offer), exhaustive stepping, the plain chain and
the clusters. Then single trees go through stormpy, unless they get one of the warnings that Storm answers differently.
Storm runs without symmetry reduction and observes every element, since both of those short cuts can change its result.
"""

import argparse
import math
import multiprocessing
import os
import random
import signal
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from benchmarks.measure import print_heading, print_row
from dftcheck.checks.storm.differences import THOROUGH_EFFORT, storm_warnings
from dftcheck.formats.galileo.writer import galileo_text
from dftcheck.model.graphs import is_cyclic
from tests.support.differential import TIME, check_probabilities, check_proof, random_pair, unreliability
from tests.support.random_trees import random_tree

STORM_SECONDS = 5


def features(tree):
    kinds = [gate.kind for gate in tree.gates.values()]
    spare_inputs = [name for gate in tree.spare_gates for name in gate.inputs]
    present = {
        "nested spares": not tree.rivals.keys().isdisjoint(tree.below(spare_inputs)),
        "shared spares": len(set(spare_inputs)) < len(spare_inputs),
        "dependency loops": tree.dependencies and any(is_cyclic(part, tree.causes.get) for part in tree.strata),
        "PDEP": any(dependency.has_draw for dependency in tree.dependencies),
        "constants": any(hasattr(event.distribution, "probability") for event in tree.events.values()),
        "strict gates": any(kind.is_strict for kind in kinds),
        "restrictions over gates": not tree.gates.keys().isdisjoint(tree.restrictions_on),
    }
    return [f"with {name}" for name, found in present.items() if found]


def judge_pair(seed, probabilities):
    # Exhaustive stepping takes ten times as long for two more events.
    left, right, is_rewrite = random_pair(seed, 7 if seed % 25 == 0 else 5)
    answer, faults = check_proof(left, right, is_rewrite)
    if probabilities:
        try:
            faults += check_probabilities(left, right, answer)
        except Exception as error:
            faults.append(f"analyze raises {error!r}")
    trees = f"\n{galileo_text(left).text}\n{galileo_text(right).text}"
    return [str(answer), *features(left)], [f"pair {seed}: {fault}{trees}" for fault in faults]


def storm_unreliability(text):
    """None where Storm gives none. It runs in a process of its own, since some trees crash it or hang it."""
    from benchmarks.storm_process import answers

    with tempfile.TemporaryDirectory() as folder:
        model, result = Path(folder, "model.dft"), Path(folder, "result")
        model.write_text(text)
        if (child := os.fork()) == 0:
            try:
                signal.alarm(STORM_SECONDS)
                for stream in 1, 2:
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                result.write_text(repr(answers(str(model), TIME, "observe-all")[0]))
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        return float(result.read_text()) if result.exists() else None


def judge_against_storm(seed):
    tree = random_tree(random.Random(seed), 7)
    if storm_warnings(tree, THOROUGH_EFFORT):
        return ["skipped: warned that Storm differs"], []
    theirs = storm_unreliability(galileo_text(tree).text)
    if theirs is None or math.isnan(theirs):
        return ["skipped: Storm gives no value"], []
    ours = unreliability(tree)
    fault = f"tree {seed}: Storm gives {theirs} and dftcheck {ours}\n{galileo_text(tree).text}"
    return ["compared"], [] if math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-6) else [fault]


def tally(title, results, is_done):
    counts = Counter(disagreements=0)
    for labels, faults in results:
        counts.update([*labels, "in all"] + ["disagreements"] * bool(faults))
        print(*faults, sep="\n", end="", file=sys.stderr, flush=True)
        if is_done(counts):
            break
    print_heading(title, "count")
    for label in sorted(counts):
        print_row(label, f"{counts[label]:,}")
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=20_000)
    parser.add_argument("--storm-trees", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--first-wrong-proof", action="store_true", help="skip probabilities, and stop at a fault")
    options = parser.parse_args()
    disagreements = 0
    if options.pairs:
        with multiprocessing.Pool() as pool:
            judge = partial(judge_pair, probabilities=not options.first_wrong_proof)
            results = pool.imap(judge, range(options.seed, options.seed + options.pairs), 4)
            counts = tally("pairs", results, lambda counts: options.first_wrong_proof and counts["disagreements"])
        print_row("share of unknown", f"{counts['unknown'] / counts['in all']:.2%}")
        disagreements += counts["disagreements"]
    if options.storm_trees:
        results = map(judge_against_storm, range(options.seed, options.seed + 10 * options.storm_trees))
        counts = tally("trees against Storm", results, lambda counts: counts["compared"] == options.storm_trees)
        disagreements += counts["disagreements"] + options.storm_trees - counts["compared"]
    sys.exit(disagreements > 0)


if __name__ == "__main__":
    main()
