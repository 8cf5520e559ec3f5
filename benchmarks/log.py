"""`dftcheck log` over 100 commits of a model with 200 events, against the target of 30 seconds.

python -m benchmarks.log
"""

import json
import os
import random
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.gate import unit
from benchmarks.measure import DFTCHECK, measure, print_heading, print_row

COMMITS = 100
UNITS = 20  # of 10 events each
TARGET_SECONDS = 30
POLICY = "version = 2\nmission-time = 8760\nmax-rise = 0.05\nmax-fall = 0.2\nmax-factor = 2\nmax-drift = 0.2\n"
RENAMED_IN = 50
ACCEPTED_IN = (25, 75)


class Model:
    """A dynamic tree of alike subsystems, with the edits that each has had."""

    def __init__(self):
        self.rng = random.Random(1)
        self.edits = dict.fromkeys(range(UNITS))
        self.rates = {event: self.rng.randint(1, 99) * 1e-8 for n in range(UNITS) for event in unit(n, None)[1]}

    def text(self):
        lines = ["toplevel System", "System or " + " ".join(f"Unit{number}" for number in range(UNITS))]
        for number, edit in self.edits.items():
            gates, events = unit(number, edit)
            lines += gates + [f"{event} lambda={self.rates[event]:.6g} dorm=0.5" for event in events]
        return "".join(f"{line};\n" for line in lines)

    def edit(self, number):
        """Make the edit of the commit with this number, and return the status that the log must give it.

        One commit in ten refactors a subsystem, one in ten breaks its logic, and the rest change a rate.
        """
        if number % 10 == 0:
            self.edits[number // 10] = "refactored"
            return "equivalent"
        if number % 10 == 5:
            self.edits[10 + number // 10] = "worsened"
            return "accepted" if number in ACCEPTED_IN else "different"
        self.rates[self.rng.choice(sorted(self.rates))] *= self.rng.choice((0.9, 1.1))
        return "different"


def git(root, *arguments):
    subprocess.run(["git", *arguments], cwd=root, check=True, capture_output=True)


def make_history(root):
    """Commit the model and its edits, and return how many commits must have each status."""
    model, path = Model(), "plant.dft"
    statuses = Counter(["added"])
    git(root, "init")
    (root / "dftcheck.toml").write_text(POLICY)
    for number in range(COMMITS):
        if number == RENAMED_IN:
            git(root, "mv", path, path := "station.dft")
        if number:
            statuses[model.edit(number)] += 1
        (root / path).write_text(model.text())
        if number in ACCEPTED_IN:
            accept = [DFTCHECK, "accept", path, "--base", "HEAD", "--reason", "One valve is now enough"]
            subprocess.run(accept, cwd=root, check=True, capture_output=True)
        git(root, "add", ".")
        git(root, "commit", f"--message=Edit {number}")
    return statuses


def cpu_seconds_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    os.environ |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    for role in ("AUTHOR", "COMMITTER"):
        os.environ |= {f"GIT_{role}_NAME": "benchmark", f"GIT_{role}_EMAIL": "benchmark@example.invalid"}
    print(f"{COMMITS} commits of a model with {len(Model().rates)} events, on {os.cpu_count()} cores.")
    with tempfile.TemporaryDirectory() as folder:
        expected = make_history(Path(folder))
        gate = measure([DFTCHECK, "gate", "--base", "HEAD~1"], cwd=folder)
        before = cpu_seconds_of_children()
        log = measure([DFTCHECK, "log", "station.dft", "--format", "json"], cwd=folder)
        cpu_seconds = cpu_seconds_of_children() - before
    entries = json.loads(log.stdout)["entries"]
    statuses = Counter(entry["status"] for entry in entries)
    if statuses != expected or not all(entry["figures"] for entry in entries):
        sys.exit(f"wrong answers: {dict(statuses)} for {dict(expected)}, or an entry has no figure")
    print_heading("Log (s)", "Its CPU time (s)", "One gate (s)", "Ratio", f"Under {TARGET_SECONDS} s")
    times = (f"{value:.1f}" for value in (log.seconds, cpu_seconds, gate.seconds, log.seconds / gate.seconds))
    print_row(*times, "yes" if log.seconds < TARGET_SECONDS else "no")


if __name__ == "__main__":
    main()
