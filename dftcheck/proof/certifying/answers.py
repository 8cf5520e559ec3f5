"""Answering one question of the checker."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from dftcheck.certificate.checker import successful_runs
from dftcheck.certificate.circuit import FALSE, TRUE, Circuit, Literal
from dftcheck.certificate.claims import Rejected
from dftcheck.certificate.document import Answer
from dftcheck.certificate.questions import Question
from dftcheck.proof.certifying.guesses import Guesser
from dftcheck.proof.certifying.induction import (
    Ic3,
    Run,
    equal_signals,
    equalities,
    latches_in,
    order_signals,
    records_order,
)
from dftcheck.proof.certifying.sat import Clause, Solver
from dftcheck.proof.certifying.sweeping import sweep
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import InternalFault

_QUICK_CONFLICTS = 200


def answer_to(ask: Callable[[Collection[str]], Question], guesser: Guesser, budget: Budget) -> Answer:
    """Find the invariant and lemmas, or the runs, that answer one question of the checker.

    `ask` builds the question, given the events whose exposure may differ between the trees. That list starts empty, and
    grows until the exposure of all other events is proved equal. Raises `Rejected` if the answer is not the one that
    the claim needs.
    """
    may_differ: list[str] = []
    while True:
        question = ask(may_differ)
        if question.starts is not None:
            return _stored_answer(question.circuit, may_differ, runs=_runs(question, guesser, budget))
        if question.goal == FALSE:
            return _stored_answer(question.circuit, may_differ)
        with Solver(question.circuit, [[question.assumed]], logged=True) as solver:
            if solver.proves([-question.goal], _QUICK_CONFLICTS):
                return _stored_answer(question.circuit, may_differ, lemmas=solver.lemmas())
            invariant, facts = _equalities(question, solver)
            doubtful = [name for name, clash in question.clashes.items() if not solver.proves([-clash])]
            if not doubtful:
                return _unreachability_answer(question, may_differ, solver, invariant, facts, budget)
        may_differ += doubtful


def _equalities(question: Question, solver: Solver) -> tuple[list[Clause], list[Clause]]:
    """Find the signals that are equal in every reachable state, and add that to the solver.

    Returns the invariant that says so, and all the facts that the solver then has.
    """
    circuit, latches = question.circuit, latches_in(question)
    facts = [[question.assumed], *sweep(solver, [question.allowed, question.goal], {})]
    if solver.proves([-question.goal], _QUICK_CONFLICTS):
        return [], facts
    # Nothing happens before time 0.
    started = circuit.numbers.get(("latch", "started"))
    invariant = [[started, -latch] for latch in latches if latch != started] if started in latches else []
    classes = equal_signals(
        question, facts + invariant, [*latches, *order_signals(circuit, latches), *_group_failures(circuit, latches)]
    )
    invariant += equalities(classes)
    for clause in invariant:
        solver.add(clause)
    equal_to = {
        latch: _representative(circuit, members) for members in classes for latch in members if latch in circuit.sets
    }
    roots = [question.allowed, question.goal, *(circuit.after(literal) for members in classes for literal in members)]
    return invariant, facts + invariant + (sweep(solver, roots, equal_to) if classes else [])


def _group_failures(circuit: Circuit, latches: Sequence[int]) -> list[int]:
    """For each group of events that stands for one event of the other tree, the node for any of them having failed.

    Such a group is the events that one `chosen` input can fail.
    """
    groups: dict[tuple[object, int], list[int]] = {}
    for latch in latches:
        name = tuple(circuit.nodes[latch])
        if name[1] != "failed":
            continue
        for number in circuit.cone([circuit.sets[latch]]):
            if tuple(circuit.nodes[number])[:2] == ("input", "chosen"):
                groups.setdefault((name[2], number), []).append(latch)
    return [abs(circuit.any(group)) for group in groups.values() if len(group) > 1]


def _representative(circuit: Circuit, members: Sequence[Literal]) -> Literal:
    """The member of a class of equal signals whose value the class's latches take in a random simulation."""
    has_failure_latch = any(member in circuit.sets and not records_order(circuit, member) for member in members)
    is_always_false = members[0] == FALSE
    return members[-1] if has_failure_latch and not is_always_false else members[0]


def _unreachability_answer(
    question: Question,
    may_differ: list[str],
    solver: Solver,
    invariant: list[Clause],
    facts: list[Clause],
    budget: Budget,
) -> Answer:
    """The answer that shows the goal to be unreachable, with the invariant strengthened by IC3 if it is too weak.

    Raises `Rejected` if IC3 finds a run to the goal instead.
    """
    circuit = question.circuit
    if not solver.proves([-question.goal]):
        more, run = _search(question, facts, TRUE, budget)
        if run:
            raise Rejected("the claim is false")
        for clause in more:
            solver.add(clause)
        invariant = invariant + more
    # Proving these makes the solver record the lemmas that the checker needs for them.
    kept_by_every_step = [[-question.allowed, *map(circuit.after, clause)] for clause in invariant]
    for obligation in [[-question.goal], *kept_by_every_step]:
        if not solver.proves(obligation):
            raise InternalFault("the invariant of the certificate is not inductive")
    return _stored_answer(circuit, may_differ, invariant, solver.lemmas())


def _search(question: Question, facts: list[Clause], start: Literal, budget: Budget) -> tuple[list[Clause], Run | None]:
    """Run IC3 from the state in which only the latch `start` is set. Returns an invariant, or a run to the goal."""
    circuit = question.circuit
    with Solver(circuit, facts) as solver, Solver(circuit) as lifter:
        return Ic3(question, solver, lifter, order_signals(circuit, latches_in(question)), start, budget).search()


def _runs(question: Question, guesser: Guesser, budget: Budget) -> list[Run]:
    """A run to the goal from each start of the question: a guessed one if that works, or else one found by IC3."""
    runs: dict[Literal, Run] = {}
    starts = question.starts or ()
    while (guesses := guesser(question.circuit, [start for start in starts if start not in runs])) is not None:
        from_guessed_starts = replace(question, starts=[start for start, _ in guesses])
        success_bits = successful_runs(from_guessed_starts, [run for _, run in guesses])
        runs |= {start: run for bit, (start, run) in enumerate(guesses) if success_bits >> bit & 1}
    for start in starts:
        if start not in runs:
            _, run = _search(question, [[question.assumed]], start, budget)
            if not run:
                raise Rejected("the claim is false")
            runs[start] = run
    return [runs[start] for start in starts]


def _stored_answer(
    circuit: Circuit,
    may_differ: list[str],
    invariant: Sequence[Clause] = (),
    lemmas: Sequence[Clause] = (),
    runs: Sequence[Run] = (),
) -> Answer:
    """An answer as the certificate stores it: with the nodes that it mentions, renumbered from 1."""
    steps = [step for run in runs for step in run]
    pending = [literal for clause in (*invariant, *lemmas, *steps) for literal in clause]
    used: dict[int, None] = {}
    while pending:
        fresh = circuit.cone(pending, used)
        used |= dict.fromkeys(fresh)
        # An `earlier` latch is known by the literal that sets it, so that is stored too.
        pending = [circuit.sets[number] for number in fresh if tuple(circuit.nodes[number])[:1] == ("earlier",)]
    new_literal = {sign * number: sign * place for place, number in enumerate(sorted(used), 1) for sign in (1, -1)}

    def renumbered(clauses: Sequence[Clause]) -> list[list[int]]:
        return [[new_literal[literal] for literal in clause] for clause in clauses]

    # A gate is stored as its operands, and an input or a latch as the parts of its name.
    contents = (circuit.operands(number) or circuit.nodes[number] for number in sorted(used))
    nodes = [[part if isinstance(part, str) else new_literal[part] for part in content] for content in contents]
    return Answer(sorted(may_differ), nodes, renumbered(invariant), renumbered(lemmas), list(map(renumbered, runs)))
