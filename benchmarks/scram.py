"""`dftcheck cutseq` beside SCRAM on static trees, as whole processes.

    python -m benchmarks.scram [FOLDER]...

It generates trees of its own, and adds the static `.dft` models of each folder. SCRAM cannot count without listing, so
one run of it, which writes its report to a file, is set against both `--count` and the full list as JSON.
"""

import argparse
import json
import random
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row
from dftcheck.cuts.listing.checking import is_static
from dftcheck.formats.loading import load_model
from tests.support.models import write_tree

MOST_LISTED = 1_000_000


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
    peer = measure(["scram", "--bdd", "--limit-order", len(tree.events), "-o", report, model], **options)
    count = measure([DFTCHECK, "cutseq", path, "--count", "--format", "json"], **options)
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
        listing = measure(["sh", "-c", f"exec {command} > list.json"], cwd=scratch, **options)
        print_row(*cells, seconds(listing), ratio(listing, peer), f"{listing.megabytes:.0f}")
    else:
        print_row(*cells, "-", "-", "-")
    return agrees != "NO"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=1, help="keep the fastest of so many runs")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run")
    arguments = parser.parse_args()
    if not shutil.which("scram"):
        parser.error("scram is not installed")
    print_heading(
        *("model", "cut sets", "same count", "SCRAM s", "SCRAM MB"),
        *("count s", "count / SCRAM", "list s", "list / SCRAM", "list MB"),
    )
    options = {"repeats": arguments.repeats, "limit": arguments.limit}
    with tempfile.TemporaryDirectory() as scratch:
        paths = [*generated(Path(scratch)), *(path for f in arguments.folders for path in sorted(f.glob("*.dft")))]
        trees = ((path, load_model(str(path))) for path in paths)
        agreed = [compare(path, tree, Path(scratch), options) for path, tree in trees if is_static(tree)]
    sys.exit(not all(agreed))


if __name__ == "__main__":
    main()
