"""dftcheck beside SCRAM on static trees, as whole processes.

    python -m benchmarks.scram [PATH]...
    python -m benchmarks.scram --probability PATH...

A path is a model with one top, or a folder of `.dft` models. For cut sets it adds trees that it generates. SCRAM cannot
count without listing, so one run of it, which writes its report to a file, is set against both `--count` and the full
list as JSON. For probabilities, SCRAM lists only the cut sets of one event, which is the least that it can do.
"""

import argparse
import json
import random
import re
import resource
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row
from dftcheck.formats.loading import load_model
from tests.support.models import write_tree

MOST_LISTED = 1_000_000
# Below so many seconds, a run is mostly start-up.
SLOW = 0.2


def galileo(gates):
    names = dict.fromkeys(name for inputs in gates.values() for name in inputs.split()[1:] if name not in gates)
    statements = [f"toplevel {next(iter(gates))}", *map(" ".join, gates.items())]
    return ";\n".join([*statements, *(f"{name} lambda=0.01" for name in names), ""])


def redundant_trains(trains, parts):
    """Every train must fail. Neighbours share a support system, so the trains are no modules."""
    gates = {"top": "and " + " ".join(f"train{t}" for t in range(trains))}
    for t in range(trains):
        own = " ".join(f"part{t}_{p}" for p in range(parts))
        gates[f"train{t}"] = f"or {own} support{t} support{(t + 1) % trains}"
    return galileo(gates)


def tangle(seed, events, width):
    """Layers of gates that each read random elements of the layer below."""
    rng = random.Random(seed)
    below, gates = [f"e{index}" for index in range(events)], {}
    for depth, (kind, inputs, count) in enumerate([("or", 4, width), ("2of3", 3, width // 2), ("and", 2, width // 4)]):
        layer = {f"g{depth}_{index}": " ".join([kind, *rng.sample(below, inputs)]) for index in range(count)}
        below, gates = list(layer), layer | gates
    return galileo({"top": " ".join(["or", *below])} | gates)


def generated(folder):
    texts = {
        "trains_4_8": redundant_trains(4, 8),
        "trains_6_9": redundant_trains(6, 9),
        "tangle_60": tangle(1, 60, 24),
        "tangle_120": tangle(2, 120, 32),
        "tangle_160": tangle(3, 160, 44),
    }
    for name, text in texts.items():
        (folder / f"{name}.dft").write_text(text)
        yield folder / f"{name}.dft"


def seconds(run):
    return f"{run.seconds:.2f}" if run.exit_code == 0 else "stopped" if run.exit_code is None else "failed"


def ratio(run, peer):
    return f"{run.seconds / peer.seconds:.2f}" if run.exit_code == peer.exit_code == 0 else "-"


def compare(path, tree, scratch, options):
    """Print one row. False where the two tools disagree."""
    model, report = scratch / "model.xml", scratch / "report.xml"
    write_tree(tree, model)
    # Unless told otherwise, SCRAM drops cut sets of more than 20 events.
    peer = clocked(["scram", "--bdd", "--limit-order", len(tree.events), "-o", report, model], **options)
    count = clocked([DFTCHECK, "cutseq", path, "--count", "--format", "json"], **options)
    cut_sets = json.loads(count.stdout)["cut_sets"] if count.exit_code == 0 else None
    agrees = "-"
    if peer.exit_code == 0 and cut_sets is not None:
        with report.open() as file:
            agrees = "yes" if int(re.search(r' products="(\d+)"', file.read(1 << 20))[1]) == cut_sets else "NO"
    cells = [path.stem, "-" if cut_sets is None else f"{cut_sets:,}", agrees, seconds(peer), f"{peer.megabytes:.0f}"]
    cells += [seconds(count), ratio(count, peer)]
    if cut_sets is not None and cut_sets <= MOST_LISTED:
        # Into a file, as for SCRAM. A list that this process read would count towards the memory of later runs.
        command = shlex.join([DFTCHECK, "cutseq", str(path.resolve()), "--all", "--format", "json"])
        listing = clocked(["sh", "-c", f"exec {command} > list.json"], cwd=scratch, **options)
        print_row(*cells, seconds(listing), ratio(listing, peer), f"{listing.megabytes:.0f}")
    else:
        print_row(*cells, "-", "-", "-")
    return agrees != "NO"


def clocked(command, *, cpu, **options):
    """With `cpu`, the mean of user and system time stands for the time on the wall, for a machine that is busy."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = measure(command, **options)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return run._replace(seconds=used / options["repeats"]) if cpu and run.exit_code is not None else run


def clocked_in_turn(*commands, repeats, **options):
    """The fastest run of each command. They take turns, so that a drift in the machine's speed meets all alike."""
    rounds = [[clocked(command, repeats=1, **options) for command in commands] for _ in range(repeats)]
    return [min(runs, key=lambda run: (run.exit_code != 0, run.seconds)) for runs in zip(*rounds, strict=True)]


def compare_probability(path, tree, scratch, options):
    """Print one row. Returns whether the two tools agree, SCRAM's time, and its ratio to ours if both finish."""
    model, report = path, scratch / "report.xml"
    if path.suffix != ".xml":
        write_tree(tree, model := scratch / "model.xml")
    flags = ["--bdd", "--probability", "true", "-l", 1, "--mission-time", 1]
    peer, own = clocked_in_turn(
        ["scram", *flags, "-o", report, model],
        [DFTCHECK, "analyze", model, "-t", 1, "--unavailability", "--format", "json"],
        **options,
    )
    value, agrees = "-", "-"
    if own.exit_code == 0:
        (point,) = json.loads(own.stdout)["unavailability"]
        low, high = point.get("low", point["value"]), point["value"]
        value = f"{high:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
        if peer.exit_code == 0:
            theirs = float(re.search(r'<sum-of-products [^>]*probability="([^"]+)"', report.read_text())[1])
            agrees = "yes" if low * (1 - 1e-5) <= theirs <= high * (1 + 1e-5) else "NO"
    sizes = [f"{run.megabytes:.0f}" for run in (peer, own)]
    print_row(path.stem, value, agrees, seconds(peer), sizes[0], seconds(own), sizes[1], ratio(peer, own))
    return agrees != "NO", peer.seconds, peer.seconds / own.seconds if peer.exit_code == own.exit_code == 0 else None


def probabilities(trees, scratch, options):
    print_heading("model", "probability", "same", "SCRAM s", "SCRAM MB", "dftcheck s", "MB", "SCRAM / dftcheck")
    rows = [compare_probability(path, tree, scratch, options) for path, tree in trees]
    print_heading("SCRAM needs", "models that both solve", "speed-up, geometric mean", "least", "most")
    for title, is_slow in ((f"{SLOW} s or more", True), ("less", False)):
        if gains := [gain for _, time, gain in rows if gain and (time >= SLOW) == is_slow]:
            print_row(title, len(gains), *(f"{summary(gains):.2f}" for summary in (geometric_mean, min, max)))
    return [agrees for agrees, _, _ in rows]


def cut_sets(trees, scratch, options):
    print_heading(
        *("model", "cut sets", "same count", "SCRAM s", "SCRAM MB"),
        *("count s", "count / SCRAM", "list s", "list / SCRAM", "list MB"),
    )
    return [compare(path, tree, scratch, options) for path, tree in trees]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH")
    parser.add_argument("--probability", action="store_true", help="compare probabilities, not cut sets")
    parser.add_argument("--cpu", action="store_true", help="compare processor time, not time on the wall")
    parser.add_argument("--repeats", type=int, default=1, help="keep the fastest of so many runs")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run")
    arguments = parser.parse_args()
    if not shutil.which("scram"):
        parser.error("scram is not installed")
    options = {"repeats": arguments.repeats, "limit": arguments.limit, "cpu": arguments.cpu}
    with tempfile.TemporaryDirectory() as scratch:
        paths = [] if arguments.probability else list(generated(Path(scratch)))
        paths += [
            file for path in arguments.paths for file in (sorted(path.glob("*.dft")) if path.is_dir() else [path])
        ]
        trees = ((path, load_model(str(path))) for path in paths)
        boolean = ((path, tree) for path, tree in trees if tree.is_boolean)
        agreed = (probabilities if arguments.probability else cut_sets)(boolean, Path(scratch), options)
    sys.exit(not all(agreed))


if __name__ == "__main__":
    main()
