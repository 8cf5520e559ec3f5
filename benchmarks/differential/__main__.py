"""Random models through every engine, looking for a disagreement. It exits with 1 if there is one."""

import argparse
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from benchmarks.differential import claims, coverage, maintenance, open_psa, proofs, repair, storm, tools
from benchmarks.measure import print_heading, print_row
from tests.support.exhaustive import TooManyStates
from tests.support.limits import judge_limits
from tests.support.mutants import all_mutants
from tests.support.review_judge import judge_mutant

_BATCH = 200


class Section(NamedTuple):
    title: str
    # From a seed to labels and faults. A seed whose first label starts with "skipped" does not count.
    judge: Callable
    size: int
    # From the counts of all labels to faults, for what no single seed can show.
    judge_counts: Callable = lambda counts: ()


SECTIONS = {
    "pairs": Section("pairs against stepping and probabilities", proofs.judge_pair, 5_000),
    "recovering-pairs": Section("pairs that recover against stepping", proofs.judge_recovering_pair, 1_500),
    "certificates": Section("proofs against the checker", proofs.judge_certificate, 3_000),
    "dense-pairs": Section("dense pairs against probabilities", proofs.judge_dense_pair, 500),
    "logic-only": Section("--logic-only against stepping", proofs.judge_logic_only, 1_500),
    "safer": Section("safer against stepping and probabilities", claims.judge_safer, 1_500),
    "matches": Section("matched events against probabilities", claims.judge_matches, 1_000),
    "diffs": Section("diff against stepping and probabilities", tools.judge_diff, 500),
    "mutants": Section("the gate against enumeration, the plain chain and stepping", judge_mutant, len(all_mutants())),
    "cutseqs": Section("cutseq against stepping", tools.judge_cut_sequences, 1_000),
    "reductions": Section("reduce against stepping", tools.judge_reduction, 500),
    "maintained": Section("maintained trees three ways", maintenance.judge_three_ways, 300),
    "repaired": Section("separate repair under dynamic gates three ways", repair.judge_three_ways, 200),
    "repaired-pairs": Section("separately repaired pairs against stepping and measures", repair.judge_pair, 600),
    "maintained-certificates": Section("maintained static pairs against the checker", repair.judge_certificate, 300),
    "repaired-safer": Section("safer under separate repair against measures", repair.judge_safer, 200),
    "repaired-reductions": Section("reduce under separate repair against measures", repair.judge_reduction, 100),
    "limits": Section("bounds under limits against exact values", judge_limits, 1_000),
    "coverage": Section(
        "simulated intervals against exact values", coverage.judge_interval, 5_700, coverage.shortfalls
    ),
    "open-psa": Section("Open-PSA against SCRAM and enumeration", open_psa.judge_model, 1_000),
    "storm-trees": Section("trees against Storm", storm.judge_against_storm, 300),
}


def judged(judge, seed):
    try:
        return judge(seed)
    except TooManyStates:
        return ["skipped: too many states for stepping"], []
    except Exception:
        return ["raised an error"], [traceback.format_exc()]


def results(pool, judge, seeds):
    """In the order of the seeds, with only a batch under way at a time."""
    for start in range(0, len(seeds), _BATCH):
        batch = seeds[start : start + _BATCH]
        yield from zip(batch, pool.map(partial(judged, judge), batch, chunksize=4), strict=True)


def run_section(name, size, options):
    """The number of disagreements. Seeds that are missing for the size count as such."""
    counts, start = Counter(disagreements=0), time.monotonic()
    pool = ProcessPoolExecutor(options.jobs)
    for seed, (labels, faults) in results(pool, SECTIONS[name].judge, range(options.seed, options.seed + 10 * size)):
        counts.update([*labels, *["judged"] * (not labels[0].startswith("skipped")), *["disagreements"] * bool(faults)])
        for fault in faults:
            print(f"{name} {seed}: {fault}", file=sys.stderr, flush=True)
        if counts["judged"] == size or any(options.until in fault for fault in faults if options.until is not None):
            break
    pool.shutdown(cancel_futures=True)
    for fault in SECTIONS[name].judge_counts(counts):
        counts["disagreements"] += 1
        print(f"{name}: {fault}", file=sys.stderr, flush=True)
    print_heading(SECTIONS[name].title, "count")
    for label in sorted(counts):
        print_row(label, f"{counts[label]:,}")
    print_row("seconds", f"{time.monotonic() - start:.0f}")
    return counts["disagreements"] + size - counts["judged"]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.differential", description=__doc__)
    for name, section in SECTIONS.items():
        parser.add_argument(f"--{name}", type=int, default=section.size, metavar="N", help=section.title)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, metavar="SECTION")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, help="the number of processes; one for each core by default")
    parser.add_argument("--until", metavar="TEXT", help="end each section at the first disagreement with this text")
    options = parser.parse_args()
    sizes = {name: getattr(options, name.replace("-", "_")) for name in options.only}
    sys.exit(sum(run_section(name, size, options) for name, size in sizes.items() if size) > 0)


if __name__ == "__main__":
    main()
