"""`dftcheck analyze` beside Storm, whole process, on any models: python -m benchmarks.storm FOLDER[@TIME]…

Storm runs through stormpy with symmetry reduction, and with modularisation unless that gives an error; the failed
attempt is not counted. Where it is stopped, the limit counts as its time, so that speed-up is a lower bound. Where the
values differ, Storm is asked again without symmetry reduction. stormpy 2.0.0 has no switch for its BDD mode.
"""

import argparse
import json
import math
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.measure import DFTCHECK, Run, measure, print_heading, print_row

HARD_SECONDS = 10
TINY_SECONDS = 0.5


class Answer(NamedTuple):
    values: list[float] | None  # the unreliability, then the MTTF if asked for; None after an error or at the limit
    run: Run

    @property
    def was_stopped(self):
        return self.run.exit_code is None


def run_storm(path, time, *, mttf=False, symmetry=True, limit=60.0, repeats=1):
    script = Path(__file__).with_name("storm_process.py")
    command = [sys.executable, "-P", script, path, time, *["symmetry"] * symmetry, *["mttf"] * mttf]
    run = _fastest([*command, "modules"], limit, repeats)
    if run.exit_code not in (0, None):
        run = _fastest(command, limit, repeats)
    # Storm logs to standard output too.
    return Answer(json.loads(run.stdout.splitlines()[-1]) if run.exit_code == 0 else None, run)


def run_dftcheck(path, time, *, mttf, limit, repeats):
    run = _fastest([DFTCHECK, "analyze", path, "-t", time, *["--mttf"] * mttf, "--format", "json"], limit, repeats)
    if run.exit_code != 0:
        return Answer(None, run)
    result = json.loads(run.stdout)
    return Answer([result["unreliability"][0]["value"], *([float(result["mttf"])] if mttf else [])], run)


def _fastest(command, limit, repeats):
    """Only short runs are noisy enough to be worth repeating."""
    first = measure(command, limit=limit)
    if first.exit_code != 0 or first.seconds > 1 or repeats == 1:
        return first
    return min(first, measure(command, limit=limit, repeats=repeats - 1), key=lambda run: run.seconds)


def _agree(ours, theirs):
    return bool(theirs) and all(math.isclose(a, b, rel_tol=1e-5) for a, b in zip(ours, theirs, strict=True))


def _agreement(path, time, ours, theirs, options):
    if not (ours.values and theirs.values):
        return "-"
    if _agree(ours.values, theirs.values):
        return "same"
    again = run_storm(path, time, mttf=options.mttf, symmetry=False, limit=options.limit)
    figures = ", ".join(f"{value:.6g}" for value in theirs.values)
    return f"{figures}, but the same without symmetry" if _agree(ours.values, again.values) else f"differs: {figures}"


def _models(specs, default_time):
    for spec in specs:
        place, _, time = spec.partition("@")
        if not Path(place).exists():
            sys.exit(f"{place}: no such file or folder")
        found = [Path(place)] if Path(place).is_file() else sorted(Path(place).rglob("*"))
        yield from ((path, float(time or default_time)) for path in found if path.suffix in (".dft", ".json"))


def _seconds(answer):
    if answer.values:
        return f"{answer.run.seconds:.2f}"
    return f"over {answer.run.seconds:.0f}" if answer.was_stopped else "error"


def _summarise(timings):
    print_heading("Models", "Count", "Storm's time ÷ dftcheck's, geometric mean", "Least", "Most")
    for title, low, high in (
        (f"Storm needs over {HARD_SECONDS} s", HARD_SECONDS, math.inf),
        ("In between", TINY_SECONDS, HARD_SECONDS),
        (f"Storm needs under {TINY_SECONDS} s", 0, TINY_SECONDS),
    ):
        if ratios := [theirs / ours for theirs, ours in timings if low <= theirs < high]:
            print_row(title, len(ratios), *(f"{figure(ratios):.2f}" for figure in (geometric_mean, min, max)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*", default=["examples@100"], help="files or folders, each with its own @TIME")
    parser.add_argument("--time", type=float, default=1.0, help="the mission time where none is given (default 1)")
    parser.add_argument("--mttf", action="store_true", help="ask both tools for the MTTF too")
    parser.add_argument("--limit", type=float, default=60.0, help="stop a run after so many seconds (default 60)")
    parser.add_argument("--repeats", type=int, default=3, help="take the best of so many short runs (default 3)")
    options = parser.parse_args()
    timings = []
    print_heading("Model", "t", "Unreliability", "dftcheck s", "MB", "Storm s", "MB", "Speed-up", "Storm's value")
    for path, time in list(_models(options.models, options.time)):
        settings = {"mttf": options.mttf, "limit": options.limit, "repeats": options.repeats}
        ours, theirs = run_dftcheck(path, time, **settings), run_storm(path, time, **settings)
        speed_up = "-"
        if all(answer.values or answer.was_stopped for answer in (ours, theirs)):
            timings.append((theirs.run.seconds, ours.run.seconds))
            speed_up = f"{'over ' * theirs.was_stopped}{theirs.run.seconds / ours.run.seconds:.2f}"
        costs = (cell for answer in (ours, theirs) for cell in (_seconds(answer), f"{answer.run.megabytes:.0f}"))
        value = f"{ours.values[0]:.6g}" if ours.values else "-"
        print_row(path.name, f"{time:g}", value, *costs, speed_up, _agreement(path, time, ours, theirs, options))
    _summarise(timings)


if __name__ == "__main__":
    main()
