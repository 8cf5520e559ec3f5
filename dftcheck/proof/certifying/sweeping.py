"""SAT sweeping (Kuehlmann et al. 2002) as lemmas: prove inner nodes equal from the bottom up, so that each is easy."""

import random
from collections.abc import Mapping, Sequence

from dftcheck.certificate.circuit import Circuit, Literal
from dftcheck.proof.certifying.sat import Clause, Solver

_DENSITIES = (0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.7, 0.85, 0.95)
_CASES_PER_DENSITY = 64
_CONFLICTS = 300
_COUNTEREXAMPLES_PER_ROUND = 24
# After so many, the candidates that are left are mostly rare nodes that only look first_with_signature.
_MOST_COUNTEREXAMPLES = 1500


def sweep(solver: Solver, roots: Sequence[Literal], equal_to: Mapping[int, Literal]) -> list[Clause]:
    """Prove nodes below the roots equal where random cases suggest it, and return the clauses that say so.

    The solver keeps those clauses as lemmas. Each failed proof adds its counterexample to the cases. `equal_to` gives
    latches that the solver already knows to be equal to a literal.
    """
    circuit = solver.circuit
    cone = sorted(circuit.cone(roots))
    leaves = [number for number in cone if not isinstance(circuit.nodes[number], frozenset)]
    solver.load(cone)
    cases, case_count = _random_cases(circuit, leaves, equal_to)
    merged: dict[int, Literal] = {}
    proved: list[Clause] = []
    position = refuted = 0
    # Each round evaluates the circuit in all cases so far. A literal's signature is its value in each, one bit a case.
    while position < len(cone) and refuted < _MOST_COUNTEREXAMPLES:
        values, mask = circuit.values(cases), (1 << case_count) - 1
        signature = {literal: values[literal] & mask for number in cone for literal in (number, -number)}
        first_with_signature = {
            signature[sign * n]: sign * n for n in reversed(cone[:position]) if n not in merged for sign in (1, -1)
        }
        refuted_this_round = 0
        while position < len(cone) and refuted_this_round < _COUNTEREXAMPLES_PER_ROUND:
            number = cone[position]
            position += 1
            other = first_with_signature.setdefault(signature[number], number)
            first_with_signature.setdefault(signature[-number], -number)
            if other == number:
                continue
            implications = [[number, -other], [-number, other]]
            answer = solver.proves(implications[0], _CONFLICTS) and solver.proves(implications[1], _CONFLICTS)
            if answer:
                merged[number] = other
                proved += implications
            elif answer is False:
                for leaf in filter(solver.holds, leaves):
                    cases[leaf] |= 1 << case_count
                case_count += 1
                refuted_this_round += 1
                refuted += 1
    return proved


def _random_cases(
    circuit: Circuit, leaves: Sequence[int], equal_to: Mapping[int, Literal]
) -> tuple[dict[int, int], int]:
    """Random values for the leaves, as a bit mask for each with one bit a case, and the number of cases."""
    rng = random.Random(0)
    chances = [density for density in _DENSITIES for _ in range(_CASES_PER_DENSITY)]
    cases = {leaf: sum(1 << bit for bit, chance in enumerate(chances) if rng.random() < chance) for leaf in leaves}
    mask = (1 << len(chances)) - 1
    # Where an event has a latch in each tree, no step is taken, so that the two stay equal.
    cases |= {
        leaf: 0 for leaf in leaves if next(iter(circuit.nodes[leaf])) == "input" and "moves" in circuit.nodes[leaf]
    }
    # Give equal latches equal values. A second round serves those whose value depends on another such latch.
    for _ in range(2 if equal_to else 0):
        values = circuit.values(cases)
        cases |= {latch: values[literal] & mask for latch, literal in equal_to.items()}
    return cases, len(chances)
