"""Whether the differential run has teeth: plant bugs in a copy of the encoding, one at a time, and see each caught."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import print_heading, print_row

ROOT = Path(__file__).parents[1]
# What is wrong, the file, its text, and the text that takes its place.
BUGS = [
    (
        "a PAND is always strict",
        "semantics/failure_times.py",
        "pand(inputs, strict=gate.kind.is_strict)",
        "pand(inputs, strict=True)",
    ),
    ("a POR is never strict", "semantics/failure_times.py", "por(inputs, strict=gate.kind.is_strict)", "por(inputs)"),
    (
        "a tie for a spare goes the wrong way",
        "semantics/failure_times.py",
        "wins_ties, loses_ties =",
        "loses_ties, wins_ties =",
    ),
    ("a dependent under a seq does not wait", "semantics/failure_times.py", "terms.latest((time, turn))", "time"),
    ("a mutex lets two inputs fail", "semantics/failure_times.py", "terms.vote(2, inputs)", "terms.vote(3, inputs)"),
    (
        "a seq forbids ties",
        "semantics/failure_times.py",
        "terms.before(later, earlier)",
        "terms.not_after(later, earlier)",
    ),
    ("a dormant gate wakes its spare", "semantics/failure_times.py", "woken.get(gate.name, ALWAYS)", "ALWAYS"),
    ("a loop stops one round early", "semantics/fixed_point.py", "range(len(feedback))", "range(len(feedback) - 1)"),
    ("own failures may coincide", "proof/smt/smtlib.py", "if len(numbers) > 1:", "if False:"),
    ("a changed restriction goes unnoticed", "proof/trees/coupling.py", "ours ^ theirs", "ours - theirs"),
    ("a blocked Erlang event does not age", "proof/trees/tolerance.py", "(blocked and memoryless)", "blocked"),
    ("terms that look alike are merged", "proof/truth_tables.py", "tables[left] == tables[right]", "True"),
    ("an unproved lemma is used", "proof/sweeping.py", "self.refutes(script, _LEMMA_EFFORT)", "True"),
]


def first_disagreement(file, text, bug):
    """The number of the first pair that shows the bug, or None."""
    with tempfile.TemporaryDirectory() as folder:
        for part in "dftcheck", "grammars", "tests", "benchmarks":
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        target = Path(folder, "dftcheck", file)
        source = target.read_text("utf-8")
        assert source.count(text) == 1, f"{file} must hold {text!r} once"
        target.write_text(source.replace(text, bug), "utf-8")
        command = [sys.executable, "-m", "benchmarks.differential", "--first-wrong-proof", "--storm-trees", "0"]
        errors = subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr
    found = re.search(r"^pair (\d+):", errors, re.MULTILINE)
    return found and int(found[1]) + 1


def main():
    print_heading("planted bug", "caught at pair")
    missed = 0
    for description, *edit in BUGS:
        pair = first_disagreement(*edit)
        missed += pair is None
        print_row(description, pair or "MISSED")
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
