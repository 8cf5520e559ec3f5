"""Maintained trees beside the plain joint chain: python -m benchmarks.maintenance FOLDER_OR_MODEL… [--time T]

Give it the folder of the Quantitative Verification Benchmark Set's Galileo files. Storm does not read their
inspections, so the baseline is `analyze --plain`: one chain from the reference stepper, as a model checker would build
it. Both are asked for the unreliability and the steady state. It exits 1 if they disagree.
"""

import argparse
import json
import math
import random
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row
from tests.support.repaired_trees import LATENT_MONITOR, pool

RARE_SPARE = "toplevel T;\nT csp A B;\nA shape=2 rate=1000;\nB shape=2 rate=1000 dorm=0;\n"
RARE_TIME = 9


def analyzed(path, *arguments, limit):
    """The run, and its result if it has one."""
    run = measure([DFTCHECK, "analyze", path, *arguments, "--format", "json"], limit=limit)
    return run, json.loads(run.stdout) if run.exit_code == 0 else None


def _seconds(run):
    if run.exit_code == 0:
        return f"{run.seconds:.2f}"
    return f"over {run.seconds:.0f}" if run.exit_code is None else f"too large, after {run.seconds:.0f}"


def compare(paths, time, limit):
    """Whether the two agree wherever both answer."""
    print_heading(
        "Model", f"Unreliability at {time:g}", "Steady state", "Seconds", "Plain chain, seconds", "Its values"
    )
    all_agree = True
    for path in paths:
        (fast, ours), (slow, plain) = (
            analyzed(path, "-t", time, "--unreliability", "--steady-state", *flag, limit=limit)
            for flag in ([], ["--plain"])
        )
        values, others = (
            found and (found["unreliability"][0]["value"], found["steady_state"]) for found in (ours, plain)
        )
        verdict = "-"
        if values and others:
            agree = all(math.isclose(*pair, rel_tol=1e-7) for pair in zip(values, others, strict=True))
            all_agree, verdict = all_agree and agree, "same" if agree else "{:.7g}, {:.7g}".format(*others)
        print_row(
            path.name,
            *([f"{value:.7g}" for value in values] if values else "--"),
            _seconds(fast),
            _seconds(slow),
            verdict,
        )
    return all_agree


def ring(events):
    """It fails while two neighbours are failed. No two events are alike, and no gate is a module."""
    rng = random.Random(0)
    lines = ["toplevel T;", f"T or {' '.join(f'G{n}' for n in range(events))};"]
    for n in range(events):
        lines += [
            f"G{n} and E{n} E{(n + 1) % events};",
            f"E{n} lambda={rng.uniform(1e-5, 1e-4)} repair={rng.uniform(0.02, 0.2)};",
        ]
    return "\n".join(lines)


def generated(limit):
    print_heading("Generated model", "Result", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.dft")
        for title, text, key, arguments in (
            ("1,000 repaired events, unavailability", ring(1000), "unavailability", ["-t", 8760, "--unavailability"]),
            ("Weibull cold spare, simulated", RARE_SPARE, "unreliability", ["-t", RARE_TIME, "--simulate"]),
        ):
            path.write_text(text)
            run, found = analyzed(path, *arguments, limit=limit)
            point = found[key][0] if found else {}
            figures = ", ".join(f"{name} {point[name]:.4g}" for name in ("value", "low", "high") if name in point)
            print_row(title, figures or "-", _seconds(run), f"{run.megabytes:.0f}")


def separately_repaired(limit):
    """Two large trees whose events are maintained one by one under dynamic gates. Returns whether both ways agree."""
    print_heading("Repaired under dynamic gates", "Unavailability", "Unreliability", "Seconds", "Plain chain, seconds")
    all_agree = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.dft")
        for title, text, time in (
            ("20 like units on 3 shared spares, at 8,760", pool(20, 3), 8760),
            ("Latent monitor, 100,000 flights of one hour", LATENT_MONITOR, 100_000),
        ):
            path.write_text(text)
            (fast, ours), (slow, plain) = (analyzed(path, "-t", time, *flag, limit=limit) for flag in ([], ["--plain"]))
            values, others = (
                [found[key][0]["value"] for key in ("unavailability", "unreliability")] if found else []
                for found in (ours, plain)
            )
            all_agree &= bool(values) and all(
                math.isclose(a, b, rel_tol=1e-7) for a, b in zip(values, others, strict=False)
            )
            print_row(title, *([f"{value:.7g}" for value in values] or "--"), _seconds(fast), _seconds(slow))
    return all_agree


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*", type=Path, default=[Path("examples/overfill.dft")])
    parser.add_argument("--time", type=float, default=1.0, help="the mission time (default 1)")
    parser.add_argument("--limit", type=float, default=60.0, help="stop a run after so many seconds (default 60)")
    options = parser.parse_args()
    for missing in (place for place in options.models if not place.exists()):
        sys.exit(f"{missing}: no such file or folder")
    paths = [path for place in options.models for path in (sorted(place.rglob("*.dft")) if place.is_dir() else [place])]
    all_agree = compare(paths, options.time, options.limit)
    generated(options.limit)
    all_agree &= separately_repaired(options.limit)
    sys.exit(0 if all_agree else 1)


if __name__ == "__main__":
    main()
