"""Whole plants beside SCRAM, as whole processes.

    python -m benchmarks.plants FILE... [--alone FILE]... [--gate EVENT]
    python -m benchmarks.plants --generated
    python -m benchmarks.plants --maintained

The FILEs are one plant, such as the 95 SAPHSOLVE files of the generic PWR. SCRAM gets the sequences of each as
Open-PSA, with the initiator and all flags folded away, and its time for all files is called S. dftcheck reads the
original files. A file given with `--alone` is analysed by itself, and set against the same S.

Memory is the peak of the largest process. With several files there is a worker on each core, and one parent.
"""

import argparse
import json
import math
import random
import re
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.log import POLICY, git
from benchmarks.measure import DFTCHECK, measure, print_heading, print_row
from dftcheck.cuts.leading.plant import summed_sequences
from dftcheck.formats.loading import load_any_model
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.tree import FaultModel
from dftcheck.probability.plants.shared_tops import Case, SharedTops
from dftcheck.structure.circuit import TRUE, gates_of
from dftcheck.structure.influence import Names
from tests.support.models import write_tree
from tests.support.plants import saphsolve

JOBS = {
    "All sequences": ["analyze"],
    "With importance": ["analyze", "--importance"],
    "100 leading cut sets": ["cutseq", "--limit", 100],
}
SUPPORTS, FRONT_LINES = 6, 12


def write_folded(path, target):
    """Write a file's sequences for SCRAM. Returns the frequency of each written top's initiator, by the top's name.

    Sequences that are certain once their initiator has occurred are not written, and stand under the empty name.
    """
    model = load_any_model(str(path))
    sequences = summed_sequences(model)
    shared = SharedTops(model, sequences)
    circuit, roots = shared.circuit([Case(name, start) for name in sequences for start in shared.initiators_of(name)])
    frequencies = {}
    for case, root in roots.items():
        frequencies[root] = frequencies.get(root, 0) + model.initiators[case.initiator].frequency
    weights = {"": frequencies.get(TRUE, 0)}
    if named := {root: f"logic{root}" for root in frequencies if root > TRUE}:
        gates = gates_of(circuit, named, Names())
        tops = {f"sequence{root}": Gate(f"sequence{root}", GateKind.OR, (name,)) for root, name in named.items()}
        read = {name for gate in gates.values() for name in gate.inputs}
        events = {name: event for name, event in model.events.items() if name in read}
        write_tree(FaultModel(events, gates | tops, tops={top: top for top in tops}), target)
        weights |= {f"sequence{root}": frequencies[root] for root in named}
    return weights


def run_scram(paths, scratch):
    """SCRAM on each file in turn: its wall time, CPU time and peak memory, and the sum of the frequencies."""
    runs, total = [], 0.0
    model, report = scratch / "folded.xml", scratch / "report.xml"
    for path in paths:
        weights = write_folded(path, model)
        total += weights.pop("")
        if weights:
            runs.append(measure(["scram", "--bdd", "--probability", "true", "-l", 1, "-o", report, model]))
            if runs[-1].exit_code != 0:
                sys.exit(f"SCRAM has no answer for {path}")
            found = dict(re.findall(r'<sum-of-products name="([^"]+)"[^>]*probability="([^"]+)"', report.read_text()))
            total += sum(weight * float(found[top]) for top, weight in weights.items())
    return (
        sum(run.seconds for run in runs),
        sum(run.cpu_seconds for run in runs),
        max(run.megabytes for run in runs),
        total,
    )


def run_dftcheck(arguments, paths, repeats):
    run = measure([DFTCHECK, *arguments, *paths, "--format", "json"], repeats=repeats)
    if run.exit_code != 0:
        sys.exit(f"dftcheck {arguments[0]} has no answer for {paths[0]}")
    return run


def run_gate(paths, event, scratch):
    """The gate on a repository of the plant's SAPHSOLVE files, after the event's probability has risen by 2% in all."""
    root = scratch / "repository"
    root.mkdir()
    (root / "dftcheck.toml").write_text(POLICY)
    copies = [Path(shutil.copy(path, root)) for path in paths]
    identity = "-c", "user.name=benchmark", "-c", "user.email=benchmark@example.invalid"
    for arguments in ["init"], ["add", "."], [*identity, "commit", "--message=The plant"]:
        git(root, *arguments)
    value = re.compile(rb'(?s)("name":\s*"%s",.*?"value":\s*)([-+.0-9Ee]+)' % re.escape(event.encode()))
    for copy in copies:
        copy.write_bytes(value.sub(lambda found: b"%s%.5E" % (found[1], float(found[2]) * 1.02), copy.read_bytes()))
    run = measure([DFTCHECK, "gate", "--base", "HEAD", "--format", "json", "--report", scratch / "gate.txt"], cwd=root)
    if run.exit_code not in (0, 1) or not json.loads(run.stdout)["models"]:
        sys.exit(f"the gate has no verdict, or no file has the event {event}")
    return run, (scratch / "gate.txt").read_text("utf-8")


def beside_scram(paths, alone, event, scratch, repeats):
    seconds, cpu_seconds, megabytes, theirs = run_scram(paths, scratch)
    print_heading("job", "wall s", "CPU s", "MB", "wall ÷ S", "CPU ÷ S")
    print_row("SCRAM", f"{seconds:.1f}", f"{cpu_seconds:.1f}", f"{megabytes:.0f}", 1, 1)
    jobs = [(title, arguments, paths) for title, arguments in JOBS.items()]
    for title, arguments, own in jobs + [(path.name, ["analyze"], [path]) for path in alone]:
        run = run_dftcheck(arguments, own, repeats)
        ratios = f"{run.seconds / seconds:.2f}", f"{run.cpu_seconds / cpu_seconds:.2f}"
        print_row(title, f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:.0f}", *ratios)
        if title == "All sequences":
            ours = json.loads(run.stdout)["total"]["frequency"][0]["value"]
    if event:
        run, report = run_gate(paths, event, scratch)
        ratios = f"{run.seconds / seconds:.2f}", f"{run.cpu_seconds / cpu_seconds:.2f}"
        print_row("The gate", f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:.0f}", *ratios)
        print(f"\n{report}")
    print(f"\nIn all: {ours:.6g} by dftcheck, and {theirs:.6g} by SCRAM.")
    return math.isclose(ours, theirs, rel_tol=1e-4)


def generated_file(number, components):
    """One event tree of 21 sequences. Its systems have two or three trains, which share supports and common causes.

    Each train has so many components. In each file, other supports and components are flagged as failed or absent.
    """
    rng = random.Random(number)
    chances, supports, systems = {}, {}, {}

    def parts(train):
        """The gates of one train's own components, and their names."""
        gates = {}
        for place in range(components):
            modes = [f"{train}-{place}-{mode}" for mode in ("start", "run", "flag")]
            figures = random.Random(modes[0])
            chances.update(zip(modes, (10 ** figures.uniform(-5, -3), 10 ** figures.uniform(-5, -3), 0), strict=True))
            gates[f"{train}-{place}"] = ("or", modes)
        return gates

    for support, side in ((support, side) for support in range(SUPPORTS) for side in "AB"):
        own = parts(name := f"support{support}{side}")
        chances[f"{name}-lost"], chances[f"support{support}-common"] = float(rng.random() < 0.02), 1e-6
        needs = [f"support{(support - 1) // 2}{side}"] if support else []
        gates = {name: ("or", [*own, *needs, f"{name}-lost", f"support{support}-common"]), **own}
        supports[name] = gates | (supports[needs[0]] if needs else {})
    for system in range(FRONT_LINES):
        layout = random.Random(system)
        trains, needed = {}, layout.sample(range(SUPPORTS), 2)
        below = {}
        for side in "ABA"[: layout.choice([2, 3])]:
            own = parts(name := f"system{system}-{len(trains)}")
            needs = [f"support{support}{side}" for support in needed]
            trains[name] = ("or", [*own, *needs, f"system{system}-common"])
            below |= own | supports[needs[0]] | supports[needs[1]]
        chances[f"system{system}-common"] = 1e-5
        systems[f"SYS{system}"] = {f"system{system}": ("and", list(trains)), **trains, **below}
    asked = rng.sample(list(systems), 7)
    sequences = [
        [name if place in (first, second) else f"/{name}" for place, name in enumerate(asked[: second + 1])]
        for second in range(7)
        for first in range(second)
    ]
    return saphsolve(
        f"ET{number}", 10 ** rng.uniform(-4, 0), {name: systems[name] for name in asked}, sequences, chances
    )


def growth(scratch, repeats):
    """A generated plant with as many files and sequences as the generic PWR, and two of ten times its size."""
    print_heading("files", "sequences", "components in a train", "input MB", "wall s", "CPU s", "MB")
    for count, components in (95, 5), (950, 5), (95, 50):
        paths = [scratch / f"{number}.JSInp" for number in range(count)]
        size = sum(path.write_text(generated_file(number, components)) for number, path in enumerate(paths))
        run = run_dftcheck(["analyze"], paths, repeats)
        sequences = json.loads(run.stdout)["total"]["sequences"]
        print_row(
            count,
            f"{sequences:,}",
            components,
            size >> 20,
            f"{run.seconds:.1f}",
            f"{run.cpu_seconds:.1f}",
            f"{run.megabytes:.0f}",
        )


def tested_events(count):
    """Galileo for so many events with three test intervals, in groups of five of which each can fail the top."""
    rng, groups = random.Random(1), range(0, count, 5)
    lines = ["toplevel T", f"T or {' '.join(f'G{first}' for first in groups)}"]
    for first in groups:
        lines += f"G{first} and E{first} O{first}", f"O{first} or {' '.join(f'E{first + n}' for n in range(1, 5))}"
    lines += [f"E{n} lambda={rng.uniform(1e-7, 1e-5):.4g} interval=1" for n in range(count)]
    for first, period in enumerate((730, 2190, 8760)):
        lines.append(f"I{first} insp{period} {' '.join(f'E{n}' for n in range(first, count, 3))}")
    return ";\n".join([*lines, ""])


def repaired_events(count):
    """Galileo for two trains that have so many repaired events together, no two of them alike."""
    rng = random.Random(1)
    lines = ["toplevel T", "T and A B"]
    lines += [f"{train} or {' '.join(f'E{n}' for n in range(first, count, 2))}" for first, train in enumerate("AB")]
    lines += [f"E{n} lambda={rng.uniform(1e-10, 1e-8):.6g} repair={rng.uniform(0.01, 0.1):.4g}" for n in range(count)]
    return ";\n".join([*lines, ""])


def repaired_votes(count, width, needed):
    """Galileo for so many repaired events, no two alike, under votes in series. Each vote has `width` of them."""
    rng, firsts = random.Random(1), range(0, count, width)
    lines = ["toplevel T", f"T or {' '.join(f'V{first}' for first in firsts)}"]
    lines += [f"V{first} {needed}of{width} {' '.join(f'E{first + n}' for n in range(width))}" for first in firsts]
    lines += [f"E{n} lambda={rng.uniform(5e-7, 2e-6):.6g} repair={rng.uniform(0.05, 0.2):.4g}" for n in range(count)]
    return ";\n".join([*lines, ""])


def maintained(scratch, repeats):
    """What importance adds to a mean unavailability, and what bounds cost where no joint chain can be built."""
    print_heading("model", "options", "wall s", "CPU s", "MB")
    mean = ["-t", 87600, "--mean-unavailability"]
    for title, text, options in (
        ("500 tested events", tested_events(500), mean),
        ("500 tested events", tested_events(500), [*mean, "--importance"]),
        ("50,000 repaired events in two trains", repaired_events(50_000), ["-t", 1000]),
        ("50,000 repaired events in one vote", repaired_votes(50_000, 50_000, 5), ["-t", 1000]),
        ("50,000 repaired events in pairs in series", repaired_votes(50_000, 2, 2), ["-t", 1000]),
    ):
        (path := scratch / "model.dft").write_text(text)
        run = run_dftcheck(["analyze", *options], [path], repeats)
        print_row(
            title, " ".join(map(str, options)), f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:.0f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--alone", action="append", default=[], type=Path, metavar="FILE")
    parser.add_argument("--gate", metavar="EVENT", help="also run the gate, after an edit of this event in every file")
    parser.add_argument("--generated", action="store_true", help="measure how time and memory grow with size")
    parser.add_argument("--maintained", action="store_true", help="measure large generated models with maintenance")
    parser.add_argument("--repeats", type=int, default=1, help="keep the fastest of so many runs of dftcheck")
    arguments = parser.parse_args()
    if not arguments.paths and not arguments.generated and not arguments.maintained:
        parser.error("give the files of a plant, --generated or --maintained")
    if arguments.paths and not shutil.which("scram"):
        parser.error("scram is not installed")
    with tempfile.TemporaryDirectory() as scratch:
        agrees = not arguments.paths or beside_scram(
            arguments.paths, arguments.alone, arguments.gate, Path(scratch), arguments.repeats
        )
        if arguments.generated:
            growth(Path(scratch), arguments.repeats)
        if arguments.maintained:
            maintained(Path(scratch), arguments.repeats)
    sys.exit(not agrees)


if __name__ == "__main__":
    main()
