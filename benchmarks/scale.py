"""How time and memory grow from 1,000 to 10,000 elements, and how long 100,000 take to read.

python -m benchmarks.scale [--repeats N]
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row
from dftcheck.formats.writing import SUFFIXES
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Event, Gate, GateKind
from tests.support.models import write_tree

SMALL, LARGE, HUGE = 1_000, 10_000, 100_000
TARGET_SECONDS = 20
PARSE = (sys.executable, "-c", "import sys; from dftcheck.formats.loading import load_model; load_model(sys.argv[1])")


def events(count):
    # Rates differ, so that no engine can gain from symmetry.
    return [Event(f"E{index}", Exponential((1 + index / count) / count)) for index in range(count)]


def chain(size, *, regrouped=False):
    """Each gate has one event and the next gate. Runs of three ORs alternate with an AND."""
    order = list(range(size + 1))
    if regrouped:
        for start in range(0, size - 3, 4):
            order[start : start + 3] = reversed(order[start : start + 3])
    gates = [
        Gate(
            f"G{level}",
            GateKind.AND if level % 4 == 3 else GateKind.OR,
            (f"E{order[level]}", f"G{level + 1}" if level + 1 < size else f"E{size}"),
        )
        for level in range(size)
    ]
    return build_tree("G0", gates + events(size + 1))


def wide_gate(size, *, regrouped=False):
    """One OR over every event. Regrouped, it is an OR over a hundred interleaved ORs."""
    leaves = events(size)
    names = tuple(event.name for event in leaves)
    groups = [Gate(f"G{index}", GateKind.OR, names[index::100]) for index in range(100 if regrouped else 0)]
    return build_tree("Top", [Gate("Top", GateKind.OR, tuple(g.name for g in groups) or names), *groups, *leaves])


def _write(shape, size, paths, regrouped):
    tree = shape(size, regrouped=regrouped)
    for path in paths:
        write_tree(tree, path)


def generate(shape, size, *paths, regrouped=False):
    """In another process: a child's peak memory starts at its parent's, so this one must stay small."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(_write, shape, size, paths, regrouped).result()


def jobs(shape, size, folder):
    model, twin = folder / f"{shape.__name__}{size}.dft", folder / f"{shape.__name__}{size}.regrouped.dft"
    generate(shape, size, model)
    generate(shape, size, twin, regrouped=True)
    return {
        "parse": [*PARSE, model],
        "prove": [DFTCHECK, "prove", model, twin],
        "analyze": [DFTCHECK, "analyze", model, "-t", 1],
    }


def cells(run):
    if run.exit_code != 0:
        return ["stopped" if run.exit_code is None else f"exit {run.exit_code}", "-"]
    return [f"{run.seconds:.2f}", f"{run.megabytes:.0f}"]


def growth(folder, repeats):
    """Print the table, and tell whether every job met the target."""
    print_heading("Shape", "Job", "1,000: s", "MB", "10,000: s", "MB", "Time ratio", "Memory ratio")
    met = True
    for title, shape in (("chain of gates", chain), ("inputs of one gate", wide_gate)):
        small_jobs, large_jobs = jobs(shape, SMALL, folder), jobs(shape, LARGE, folder)
        for job in small_jobs:
            small, large = (
                measure(j[job], limit=2 * TARGET_SECONDS, repeats=repeats) for j in (small_jobs, large_jobs)
            )
            is_done = small.exit_code == large.exit_code == 0
            ratios = (large.seconds / small.seconds, large.megabytes / small.megabytes)
            print_row(title, job, *cells(small), *cells(large), *(f"{r:.1f}" if is_done else "-" for r in ratios))
            met &= is_done and large.seconds <= TARGET_SECONDS
    return met


def reading(folder):
    print_heading("100,000 elements as", "File MB", "Parse s", "MB")
    paths = [folder / f"huge{suffix}" for suffix in SUFFIXES if suffix != ".ftp"]  # FTAP has no rates
    generate(chain, HUGE // 2, *paths)
    runs = []
    for path in paths:
        runs.append(measure([*PARSE, path], limit=60))
        print_row(path.suffix, f"{path.stat().st_size / 1e6:.1f}", *cells(runs[-1]))
    return all(run.exit_code == 0 for run in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1, help="take the fastest of this many runs")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        met = [growth(Path(folder), repeats), reading(Path(folder))]
    print(f"\nEvery job finished, and each of 10,000 within {TARGET_SECONDS} s: {'yes' if all(met) else 'NO'}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
