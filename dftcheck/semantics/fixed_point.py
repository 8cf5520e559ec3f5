"""The least fixed point of equations between failure times, as closed terms. Dependency loops need it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

from dftcheck.model.graphs import is_cyclic, postorder, strong_components
from dftcheck.model.terms import NEVER, Term, Terms
from dftcheck.runtime.budget import check_time

Solution = Mapping[Hashable, Term]


class Equation(NamedTuple):
    """An unknown time as a function of others.

    Whether it has failed by some instant must depend on nothing later and, inside a loop, more failures within that
    instant must never undo it.
    """

    unknowns: Sequence[Hashable]
    value: Callable[[Solution], Term]
    # An earlier failure of an unknown never makes this one later.
    monotone: bool
    # Many cycles pass through it, so a loop is best cut here.
    is_hub: bool = False


def solve(terms: Terms, equations: Mapping[Hashable, Equation]) -> Solution:
    """Return a term for each unknown: the least solution of the equations, in which no failure causes itself."""

    def unknowns(key: Hashable) -> Sequence[Hashable]:
        return equations[key].unknowns

    solution: dict[Hashable, Term] = {}
    for component in strong_components(equations, unknowns):
        if is_cyclic(component, unknowns):
            _solve_loop(terms, {key: equations[key] for key in component}, solution)
        else:
            solution[component[0]] = equations[component[0]].value(solution)
    return solution


def _solve_loop(terms: Terms, loop: Mapping[Hashable, Equation], solution: dict[Hashable, Term]) -> None:
    """Solve equations that depend on each other, and add their terms to `solution`.

    The loop is cut at some feedback unknowns, which start at NEVER. Each round settles at least one of them.
    """
    uncut = {key for key, equation in loop.items() if not equation.is_hub}
    order = postorder(loop, lambda key: [unknown for unknown in loop[key].unknowns if unknown in uncut])
    position = {key: index for index, key in enumerate(order)}
    back_edges = (
        unknown for key in order for unknown in loop[key].unknowns if position.get(unknown, -1) >= position[key]
    )
    feedback = dict.fromkeys([*(key for key in order if key not in uncut), *back_edges], NEVER)
    monotone = all(equation.monotone for equation in loop.values())

    def solve_from_feedback() -> None:
        check_time()
        solution.update(feedback)
        for key in order:
            if key not in feedback:
                solution[key] = loop[key].value(solution)

    for _ in range(len(feedback)):
        solve_from_feedback()
        proposed = {key: loop[key].value(solution) for key in feedback}
        if not monotone:
            # Only the earliest new failure is certain: it may disarm a gate that the later ones rely on.
            earliest_new = terms.earliest(terms.before(proposed[key], feedback[key]) for key in feedback)
            proposed = {key: terms.not_after(time, earliest_new) for key, time in proposed.items()}
        feedback = proposed
    solve_from_feedback()
