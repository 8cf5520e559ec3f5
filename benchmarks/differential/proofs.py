"""Pairs of trees through the prover, exhaustive stepping and the probabilities.

Each pair is proved a second time with false lemmas on offer.
"""

import time
from contextlib import nullcontext
from dataclasses import replace

from benchmarks.differential.findings import fate_of_false_proof, finding
from dftcheck.certificate.claims import Claim
from dftcheck.model.distributions import Constant, Exponential, Onset
from dftcheck.model.elements import Inspection
from dftcheck.model.graphs import is_cyclic
from dftcheck.model.maintenance import repaired_members
from dftcheck.proof.equivalence import prove
from tests.certificate.certificates import certificate
from tests.support.differential import (
    agree,
    check_probabilities,
    check_proof,
    is_equivalent,
    misled,
    random_pair,
    unreliability,
)
from tests.support.exhaustive import exhaustive_verdict
from tests.support.random_trees import dense_tree, random_recovering_tree, random_tree

SLOW_SECONDS = 2


def features(tree):
    kinds = [gate.kind for gate in tree.gates.values()]
    spare_inputs = [name for gate in tree.spare_gates for name in gate.inputs]
    present = {
        "nested spares": not tree.rivals.keys().isdisjoint(tree.below(spare_inputs)),
        "shared spares": len(set(spare_inputs)) < len(spare_inputs),
        "dependency loops": tree.dependencies and any(is_cyclic(part, tree.causes.get) for part in tree.strata),
        "PDEP": any(dependency.has_draw for dependency in tree.dependencies),
        "constants": any(hasattr(event.distribution, "probability") for event in tree.events.values()),
        "negation": tree.negates,
        "maintenance": tree.maintained,
        "strict gates": any(kind.is_strict for kind in kinds),
        "restrictions over gates": not tree.gates.keys().isdisjoint(tree.restrictions_on),
    }
    return [f"with {name}" for name, found in present.items() if found]


def plain_pair(seed):
    # Exhaustive stepping takes ten times as long for two more events.
    return random_pair(seed, 7 if seed % 25 == 0 else 5)


def recovering_pair(seed):
    return random_pair(seed, 5 if seed % 25 == 0 else 4, random_recovering_tree)


def judge_pair(seed):
    left, right, is_rewrite = plain_pair(seed)
    answer, faults = check_proof(left, right, is_rewrite)
    return finding([answer, *features(left)], faults + check_probabilities(left, right, answer), left, right)


def judge_recovering_pair(seed):
    left, right, is_rewrite = recovering_pair(seed)
    answer, faults = check_proof(left, right, is_rewrite)
    return finding([answer, *features(left)], faults, left, right)


def judge_certificate(seed):
    """A true proof must get a certificate, and a false one, which only a faulty prover gives, must not."""
    left, right, _ = random_pair(4 * seed + 1 + seed % 3, 5)
    with misled(left) if seed % 2 else nullcontext():
        if prove(left, right).verdict != "equivalent":
            return ["skipped: not proved"], []
    if exhaustive_verdict(left, right) == "equivalent":
        # The other nine are only there to find false proofs.
        is_certified = seed % 10 == 0 and certificate(left, right) is not None
        faults = ["a true proof gets no certificate"] * (seed % 10 == 0 and not is_certified)
        return finding(["certified" if is_certified else "true"], faults, left, right)
    if is_equivalent(left, right):
        return ["true, with draws that do not pair"], []
    return finding(["false"], [fate_of_false_proof(left, right)], left, right)


def judge_dense_pair(seed):
    """Most have too many draws for exhaustive stepping, so the probabilities judge them."""
    left, right, is_rewrite = random_pair(seed, 7, dense_tree)
    start = time.process_time()
    comparison = prove(left, right)
    labels = [comparison.reason or comparison.verdict]
    labels += [f"slower than {SLOW_SECONDS} s"] * (time.process_time() - start > SLOW_SECONDS)
    faults = [f"a rewrite is called {labels[0]}"] if is_rewrite and labels[0] != "equivalent" else []
    if comparison.verdict != "different" and not agree(*(values := [unreliability(left), unreliability(right)])):
        faults.append(f"the prover says {comparison.verdict}, and the probabilities are {values}")
    return finding([*labels, *features(left)], faults, left, right)


def _without_figures(tree):
    """With one figure for all that `--logic-only` does not tell apart."""

    def plain(event):
        laws = {Onset.TIMED: Exponential(1), Onset.AT_START: Constant(0.5)}
        law, dorm = laws.get(event.onset, event.distribution), 0.5 if 0 < event.dorm < 1 else event.dorm
        visited = event.name in tree.inspections_of
        return replace(event, distribution=law, dorm=dorm, repair=float(bool(event.repair)), interval=int(visited))

    return replace(
        tree,
        events={name: plain(event) for name, event in tree.events.items()},
        dependencies=tuple(replace(d, probability=0.3) if d.has_draw else d for d in tree.dependencies),
        inspections=(Inspection("visit", tuple(tree.inspections_of), period=1),) * bool(tree.inspections_of),
    )


def judge_logic_only(seed):
    left, right, _ = random_pair(
        4 * seed + 1 + seed % 3, 4 + seed % 2, random_tree if seed % 2 else random_recovering_tree
    )
    if repaired_members(left) or repaired_members(right):
        # Under a dynamic gate it is logic which events share a visit, and `_without_figures` gives them all the same.
        return ["skipped: repaired event by event under a dynamic gate"], []
    verdict = prove(left, right, logic_only=True).verdict
    expected = is_equivalent(_without_figures(left), _without_figures(right))
    faults = [f"the prover says {verdict}, and stepping does not"] if (verdict == "equivalent") != expected else []
    if faults and verdict == "equivalent":
        faults.append(fate_of_false_proof(left, right, Claim(logic_only=True)))
    labels = [verdict, *["equivalent by logic alone"] * (expected and prove(left, right).verdict == "different")]
    return finding(labels, faults, left, right)
