"""Whether the differential run has teeth: plant bugs in a copy of the package, one at a time, and see each caught.

Where a bug gives a false proof, `verify` must reject it with the bug still in place. Give words to choose some bugs.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.differential.findings import FALSE_PROOF
from benchmarks.measure import print_heading, print_row

ROOT = Path(__file__).parents[1]
# What is wrong, the file, its text, and the text that takes its place.
_IN_EQUIVALENCE = [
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
        "wins_ties, loses_ties = (self",
        "loses_ties, wins_ties = (self",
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
# By the section of the differential run that must catch them.
BUGS = {
    "pairs": _IN_EQUIVALENCE,
    "limits": [
        (
            "a cluster that is explored in part counts as whole",
            *(
                "probability/components/behaviours.py",
                "UnmaintainedCluster) and cluster.is_truncated",
                "UnmaintainedCluster) and False",
            ),
        ),
        (
            "the upper bound forgets unexplored states",
            *(
                "probability/measures/bounds.py",
                "unreliability(unexplored_fail=True)",
                "unreliability(unexplored_fail=False)",
            ),
        ),
    ],
    "repaired": [
        (
            "a failed unit goes dormant at once",
            *("probability/statespace/repaired_gates.py", "planes.failed[unit] if unit in graph.gates else 0", "0"),
        ),
        (
            "a PAND forgets an input that failed too early",
            *("probability/statespace/repaired_gates.py", "(planes.failed[later] & was_too_early) | ties", "ties"),
        ),
        ("a pool has one spare too few", "structure/pools.py", "len(spares) + count)", "len(spares) + count - 1)"),
        (
            "the simulation lets no gate follow its events",
            *("probability/simulation/batches.py", "runs.settle_repaired_gates()", "pass"),
        ),
    ],
    "repaired-pairs": [
        (
            "separate repair is proved by failure times",
            *("proof/repair/difference.py", "if not has_repaired_part(left, right):", "if True:"),
            *("semantics/failure_times.py", "if repair := separate_repair_in_words(tree):", "if repair := False:"),
        ),
        (
            "blocks with other figures count as the same",
            *("proof/repair/blocks.py", " or not labels.isdisjoint(self.likeness.unlike)", ""),
        ),
        (
            "an event never fails in one tree alone",
            *("proof/repair/joint_runs.py", "not (only_tied or self._is_coupled(state, label))", "False"),
        ),
    ],
    "repaired-safer": [
        (
            "only the first reading of a block is tried",
            *("proof/repair/safety.py", "islice(product(*choices), MOST_CASES)", "islice(product(*choices), 1)"),
        ),
    ],
    "repaired-reductions": [
        (
            "a rewrite under repair is not proved",
            *("proof/rewrites.py", "    comparison = compare(", "    return\n    comparison = compare("),
            *("reduction/reducer.py", "prove(self.tree, candidate)", "prove(candidate, candidate)"),
        ),
    ],
    "maintained-certificates": [
        ("the checker overlooks a repair rate", "certificate/maintenance.py", "_exact(event.repair),", "_exact(0),"),
    ],
    "logic-only": [
        (
            "a warm spare counts as hot",
            "proof/trees/tolerance.py",
            "and 0 < factor < 1 else",
            "and 0 < factor <= 1 else",
        ),
    ],
    "safer": [
        ("a tree that fails earlier is safer", "proof/trees/safety.py", "queries = [new_fails_first]", "queries = []"),
        ("an event may cease to matter", "proof/trees/safety.py", "if lost and (mattered", "if False and (mattered"),
        (
            "any new event is redundancy",
            "proof/trees/safety.py",
            "    degraded = Side(",
            "    return True\n    degraded = Side(",
        ),
    ],
    "matches": [
        (
            "merged events keep the last dorm",
            "proof/events/merging.py",
            "else dormant / math.fsum(rates)",
            "else events[-1].dorm",
        ),
        (
            "merged probabilities are added",
            "proof/events/merging.py",
            "Constant(chance)",
            "Constant(sum(e.chance for e in events))",
        ),
        (
            "events under an AND are merged",
            "proof/events/merging.py",
            "gate.connective is not GateKind.OR",
            "not gate.kind.is_static",
        ),
    ],
    "diffs": [
        (
            "an edit is harmless without a proof",
            "diff/searching/isolation.py",
            "self._versions.suffice(others)",
            "True",
        ),
        (
            "an edit gets the effect of all",
            "diff/searching/edit_search.py",
            "_new if len(models) == 1",
            "_new if models",
        ),
    ],
    "mutants": [
        (
            "other settings are never tried",
            "ci/reviewing/every_setting.py",
            "if all(map(self._allowed.admits, rises)):",
            "if rises:",
        ),
        (
            "many flags let an edit pass",
            "ci/reviewing/every_setting.py",
            "if not others.are_few and self._is_small_beside_lowest_value(old_tree, others, present):",
            "if not others.are_few:",
        ),
        (
            "figures that cancel are harmless",
            "ci/reviewing/steps.py",
            "if _change_an_element(old, edits) else",
            "if False else",
        ),
        (
            "max-factor is ten times too high",
            "ci/reviewing/limits.py",
            "settings.max_factor * (1 + ROUNDING)",
            "settings.max_factor * 10",
        ),
        (
            "unreached gates are not compared",
            "ci/reviewing/scope.py",
            "{**self.pairs.shared, **self.unreached}",
            "self.pairs.shared",
        ),
        (
            "unrepaired events dilute a test interval",
            "ci/reviewing/measuring.py",
            "mission_time / time if",
            "1.0 if",
        ),
        (
            "small edits are not added up",
            "ci/reviewing/review.py",
            "is_needed = not any(edit.objection for edit in self.edits)",
            "is_needed = False",
        ),
    ],
    "cutseqs": [
        (
            "an AND of parts is folded as an OR",
            "cuts/search/folding.py",
            "1 if gate.kind is GateKind.OR else len(names)",
            "1",
        ),
        ("a shared event is folded", "cuts/search/folding.py", "self.uses[name] == 1 and event.onset", "event.onset"),
    ],
    "reductions": [
        (
            "a rewrite is not proved",
            *("proof/rewrites.py", "    comparison = compare(", "    return\n    comparison = compare("),
            *("reduction/reducer.py", "prove(self.tree, candidate)", "prove(candidate, candidate)"),
        ),
    ],
}
# The sections that offer a false proof to the checker.
CHECKED_IN = {"pairs": "certificates", "logic-only": "logic-only", "safer": "safer", "matches": "matches"}


@contextmanager
def planted(*edits):
    with tempfile.TemporaryDirectory() as folder:
        for part in "dftcheck", "grammars", "tests", "benchmarks":
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        for file, text, bug in zip(edits[::3], edits[1::3], edits[2::3], strict=True):
            target = Path(folder, "dftcheck", file)
            source = target.read_text("utf-8")
            assert source.count(text) == 1, f"{file} must hold {text!r} once"
            target.write_text(source.replace(text, bug), "utf-8")
        yield folder


def disagreements(folder, section, until):
    command = [sys.executable, "-m", "benchmarks.differential", "--only", section, "--until", until]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr


def main(words):
    print_heading("planted bug", "caught by section and seed", "a false proof is")
    failures = 0
    for section, bugs in BUGS.items():
        for description, *edits in bugs:
            if words and not any(word in f"{section} {description}" for word in words):
                continue
            with planted(*edits) as folder:
                faults = disagreements(folder, section, "")
                faults += disagreements(folder, CHECKED_IN[section], FALSE_PROOF) if section in CHECKED_IN else ""
            caught = re.search(r"^([\w-]+ \d+): ", faults, re.MULTILINE)
            fates = set(re.findall(rf"{FALSE_PROOF} (\w+)", faults))
            failures += not caught or bool(fates - {"rejected"})
            print_row(description, caught[1] if caught else "MISSED", " and ".join(sorted(fates)) or "none is found")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main(sys.argv[1:])
