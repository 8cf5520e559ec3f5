"""`diff` and `prove` on large edited models, each beside the time to read the two files.

    python -m benchmarks.edits [PLANT.xml]

It plants one slip among regroupings of generated 500-event trees, with every gate renamed. It proves 40 spare gates
on one pool, and a plant, against regrouped copies. It also compares the plant with a copy that lacks one input.
"""

import json
import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.generated_pairs import regrouped, spare_pool
from benchmarks.measure import DFTCHECK, measure, print_heading, print_row
from dftcheck.formats.loading import load_any_model
from dftcheck.model.elements import GateKind
from dftcheck.proof.comparing import compare
from tests.diff.planted import FAMILIES, planted
from tests.support.models import write_tree

EVENTS, SEEDS = 500, 5
READ = "import sys, dftcheck; [dftcheck.load(path) for path in sys.argv[1:]]"


def row(title, job, paths, blamed=None):
    """Whether the verdict is right. The two differ if there are names to be `blamed`."""
    reading = measure([sys.executable, "-c", READ, *paths])
    run = measure([DFTCHECK, job, *paths, "--format", "json"], limit=120)
    result = json.loads(run.stdout or "{}")
    suspects = [edit["element"] for edit in result.get("edits", ()) if not edit["harmless"]]
    named = "-" if not blamed else "yes" if suspects and suspects[0] in blamed else "no"
    figures = f"{run.seconds:.2f}", f"{run.megabytes:.0f}", f"{run.seconds / reading.seconds:.1f}"
    print_row(title, job, result.get("verdict"), named, len(suspects), *figures)
    return result.get("verdict") == ("different" if blamed else "equivalent")


def generated_rows(folder):
    paths = folder / "old.dft", folder / "new.dft"
    for family in FAMILIES:
        for seed in range(SEEDS):
            *trees, blamed = planted(family, EVENTS, seed)
            list(map(write_tree, trees, paths))
            yield row(f"{family}, seed {seed}", "diff", paths, blamed)
    list(map(write_tree, spare_pool(40), paths))
    yield row("40 spare gates on one pool", "prove", paths)


def plant_rows(folder, path):
    plant, rng = load_any_model(path), random.Random(0)
    whole, paths = plant.seen_from(plant.view().top), (folder / "old.xml", folder / "new.xml")
    write_tree(plant, paths[0])
    write_tree(regrouped(whole, 200).with_tops(plant.tops), paths[1])
    yield row("the plant, with 200 regroupings", "prove", paths)
    gates = [gate for gate in whole.gates.values() if gate.kind is GateKind.OR and gate.inputs[2:]]
    for gate in rng.sample(gates, len(gates)):
        dropped = replace(gate, inputs=gate.inputs[1:], input_places=())
        slipped = replace(plant, gates={**whole.gates, gate.name: dropped})
        if compare(plant, slipped).verdict == "different":
            write_tree(slipped, paths[1])
            yield row("the plant, with an input dropped", "diff", paths, {gate.name})
            return


def main(plants):
    print_heading("model", "job", "verdict", "slip named first", "suspects", "s", "MB", "÷ reading")
    with tempfile.TemporaryDirectory() as folder:
        rows = [*generated_rows(Path(folder)), *(row for path in plants for row in plant_rows(Path(folder), path))]
    sys.exit(not all(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
