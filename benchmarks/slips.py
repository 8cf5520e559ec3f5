"""Seed one slip in a SAPHSOLVE file, and see whether `diff` names it first, and how long that takes.

    python -m benchmarks.slips plant/*.JSInp --slips 40

Each slip is made in the text of a random file, and the kinds of slip take turns. Half of the slips in a gate are made
in one tree, and half in every tree that has the gate. A slip that changes no top must be reported as harmless. The time
is the CPU time of the whole process. With `--through .xml`, the slipped file is first converted to that format.
The benchmark fails if a slip is not named first.
"""

import argparse
import json
import random
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import measure, print_heading, print_row

SUCCESS_BIT = 1 << 31


def copies_of_a_gate(plant, generator, suits):
    """The records of one gate that suits a slip: in one tree, or in all that have it."""
    gates = [gate for tree in plant["faulttreelist"] for gate in tree.get("gatelist") or ()]
    gate = generator.choice([gate for gate in gates if suits(gate)])
    return [gate] if generator.random() < 0.5 else [other for other in gates if other == gate]


def retype_gate(plant, generator):
    copies = copies_of_a_gate(plant, generator, lambda gate: gate["numinputs"] > 1)
    kind = "and" if copies[0]["gatetype"] == "or" else "or"
    for gate in copies:
        gate["gatetype"] = kind
    return f"G{copies[0]['gateid']}"


def drop_input(plant, generator):
    key = generator.choice(["gateinput", "eventinput"])

    def suits(gate):
        return gate["numinputs"] > 1 and gate.get(key) and "/" not in gate["gatetype"]

    copies = copies_of_a_gate(plant, generator, suits)
    index = generator.randrange(len(copies[0][key]))
    for gate in copies:
        del gate[key][index]
        gate["numinputs"] -= 1
    return f"G{copies[0]['gateid']}"


def replace_input(plant, generator):
    copies = copies_of_a_gate(plant, generator, lambda gate: gate.get("eventinput"))
    others = [int(event["id"]) for event in used_events(plant) if int(event["id"]) not in copies[0]["eventinput"]]
    other = generator.choice(others)
    for gate in copies:
        gate["eventinput"][0] = other
    return f"G{copies[0]['gateid']}"


def scale_figure(plant, generator):
    event = generator.choice(used_events(plant))
    event["value"] /= 10
    return event["name"]


def flip_branch(plant, generator):
    sequence = generator.choice(plant["sequencelist"])
    sequence["logiclist"][generator.randrange(len(sequence["logiclist"]))] ^= SUCCESS_BIT
    return f"{plant['header']['eventtree']['name']}.{sequence['seqid']}"


def move_top(plant, generator):
    tree = generator.choice([tree for tree in plant["faulttreelist"] if len(tree.get("gatelist") or ()) > 1])
    header = tree["ftheader"]
    header["gtid"] = generator.choice([g["gateid"] for g in tree["gatelist"] if g["gateid"] != header["gtid"]])
    return next(system["name"] for system in plant["sysgatelist"] if system["id"] == header["ftid"])


def used_events(plant):
    """The events that some gate reads, and that are neither certain nor impossible."""
    gates = (gate for tree in plant["faulttreelist"] for gate in tree.get("gatelist") or ())
    used = {number for gate in gates for number in gate.get("eventinput", ())}
    return [event for event in plant["eventlist"] if int(event["id"]) in used and 0 < event["value"] < 1]


SLIPS = retype_gate, drop_input, replace_input, scale_figure, flip_branch, move_top


def try_slip(path, slip, seed, folder, suffix):
    """Run `diff` on a file and its slipped copy. Returns the run, whether the slip came first, and the verdict."""
    document = json.loads(path.read_text(encoding="utf-8-sig"))
    element = slip(document["saphiresolveinput"], random.Random(seed))
    slipped = Path(folder, path.name)
    slipped.write_text(json.dumps(document, indent=1))
    if suffix:
        measure(["dftcheck", "convert", slipped, "-o", slipped := slipped.with_suffix(suffix)])
    run = measure(["dftcheck", "diff", path, slipped, "--format", "json"], limit=120)
    found = json.loads(run.stdout or '{"edits": [], "verdict": "no answer"}')
    suspects = [edit["element"].partition("[")[0] for edit in found["edits"] if not edit["harmless"]]
    is_right = suspects[:1] == [element] or (found["verdict"] == "equivalent" and not suspects)
    if not is_right:
        print(f"{path.name}, seed {seed}: {slip.__name__} in {element}, but diff has {suspects[:3]}", flush=True)
    return run, is_right, found["verdict"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--slips", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--through", metavar="SUFFIX")
    options = parser.parse_args()
    results = {slip: [] for slip in SLIPS}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first_seed, options.first_seed + options.slips):
            path, slip = random.Random(seed).choice(sorted(options.paths)), SLIPS[seed % len(SLIPS)]
            try:
                results[slip].append(try_slip(path, slip, seed, folder, options.through))
            except IndexError:
                print(f"{path.name}, seed {seed}: nothing suits {slip.__name__}", flush=True)
    print_heading("Slip", "Tried", "Proved harmless", "Named first", "Median CPU, s", "Most CPU, s")
    for slip, own in results.items():
        if own:
            seconds = [run.cpu_seconds for run, _, _ in own]
            harmless = sum(verdict == "equivalent" for _, _, verdict in own)
            named = sum(is_right for _, is_right, _ in own) - harmless
            times = f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"
            print_row(slip.__name__.replace("_", " "), len(own), harmless, named, *times)
    return int(not all(is_right for own in results.values() for _, is_right, _ in own))


if __name__ == "__main__":
    sys.exit(main())
