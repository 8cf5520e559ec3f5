"""`diff`, `cutseq` and `reduce` against exhaustive stepping."""

import math
import random
from dataclasses import replace

from benchmarks.differential.findings import finding
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.diff.edits import diff
from dftcheck.model.distributions import Exponential
from dftcheck.reduction.reducer import reduce
from tests.cuts.brute_force import minimal_sequences
from tests.support.differential import TIME, is_equivalent, unreliability
from tests.support.edits import disguised, rewritten, slipped
from tests.support.random_trees import random_recovering_tree, random_tree


def _some_tree(seed, most_events):
    return (random_tree if seed % 2 else random_recovering_tree)(random.Random(seed), most_events)


def _with_events(tree, source, names):
    return replace(tree, events={**tree.events, **{name: source.events[name] for name in names}})


def judge_diff(seed):
    """The new tree is a rewritten one with up to two rates changed, and every other time a further slip."""
    rng = random.Random(seed)
    old = random_tree(rng, 5)
    new = rewritten(rng, slipped(rng, old) if seed % 2 else old)
    timed = [name for name, event in new.events.items() if event.erlang and event == old.events[name]]
    changed = rng.sample(timed, min(len(timed), rng.randint(0, 2)))
    faster = {name: replace(new.events[name], distribution=Exponential(5 + n)) for n, name in enumerate(changed)}
    new = disguised(rng, replace(new, events={**new.events, **faster}))
    found, faults = diff(old, new, time=TIME), []
    rates = {edit.element: edit for edit in found.edits if edit.element in changed}
    if found.verdict != "unknown" and (found.verdict == "equivalent") != is_equivalent(old, new):
        faults.append(f"diff says {found.verdict}, and stepping does not")
    if found.verdict != "unknown" and (found.verdict == "equivalent") != all(edit.harmless for edit in found.edits):
        faults.append(f"the verdict is {found.verdict}, with the edits {found.edits}")
    if missing := sorted(changed - rates.keys()):
        faults.append(f"the rates of {missing} are not listed")
    harmless = [name for name, edit in rates.items() if edit.harmless]
    if found.verdict == "different" and seed % 2 == 0 and not is_equivalent(new, _with_events(new, old, harmless)):
        faults.append(f"the rates of {harmless} are called harmless")
    for name, edit in rates.items():
        before, after = (unreliability(tree, plain=True) for tree in (old, _with_events(old, new, [name])))
        if edit.rise is not None and before and not math.isclose(1 + edit.rise, after / before, rel_tol=1e-6):
            faults.append(f"{name} is said to give a rise of {edit.rise}, and gives {after / before - 1}")
    labels = [found.verdict, *(f"rate edits, {'harmless' if e.harmless else 'blamed'}" for e in rates.values())]
    return finding(labels, faults, old, new)


def judge_cut_sequences(seed):
    tree = _some_tree(seed, 6)
    listed = sorted(sequence for row in cut_sequences(tree, expand=True).rows for sequence in row.sequences)
    expected = sorted(minimal_sequences(tree))
    faults = [f"cutseq lists {listed}, and stepping {expected}"] if listed != expected else []
    return finding(["with sequences" if expected else "without any"], faults, tree)


def judge_reduction(seed):
    tree = _some_tree(seed, 5)
    reduced = reduce(tree).tree
    faults = [] if is_equivalent(tree, reduced) else ["stepping tells the reduced tree from the original"]
    faults += ["the tree has grown"] * (len(reduced.elements) > len(tree.elements))
    return finding(["smaller" if len(reduced.elements) < len(tree.elements) else "as large"], faults, tree, reduced)
