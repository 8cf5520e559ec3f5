"""Well-formed trees that the semantics gives no single meaning."""

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, groupby, pairwise
from typing import assert_never

from dftcheck.model.distributions import AT_TIME_ZERO, Onset
from dftcheck.model.elements import Dependency, GateFamily, GateKind, Restriction
from dftcheck.model.graphs import cycle_through, is_cyclic, reachable
from dftcheck.model.maintenance import maintenance_refusals
from dftcheck.model.negation import misplaced_negations
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.errors import Diagnostic, InputError

_EVER = (*AT_TIME_ZERO, Onset.TIMED)


def refusals(tree: Tree) -> list[Diagnostic]:
    """An error for everything in a well-formed tree that has no single meaning."""
    return [
        *misplaced_negations(tree),
        *maintenance_refusals(tree),
        *_strict_gates_in_loops(tree),
        *_undecided_claims(tree),
        *_dependencies_that_break_restrictions(tree),
        *_restrictions_broken_at_start(tree),
    ]


def _strict_gates_in_loops(tree: Tree) -> Iterator[Diagnostic]:
    """An error for each strict priority gate whose failure can, through a dependency, fail its own inputs."""
    strict = {name for name, gate in tree.gates.items() if gate.kind.is_strict}
    for stratum in tree.strata if strict else ():
        if is_cyclic(stratum, tree.causes.__getitem__):
            for name in sorted(strict.intersection(stratum)):
                loop = " → ".join(cycle_through(name, tree.effects.__getitem__))
                message = f'the strict gate "{name}" is inside a dependency loop'
                yield Diagnostic(message, tree.gates[name].place, f"use the inclusive gate, or break the loop {loop}")


def _undecided_claims(tree: Tree) -> Iterator[Diagnostic]:
    """An error where two spare gates compete for a spare, and have the same rank in the order of claims."""
    for group in (group for group in tree.rival_groups if len(group) > 1):
        for _, tied in groupby(group, tree.claim_rank):
            for first, second in combinations(tied, 2):
                if first.inputs[1:]:
                    message = f'nothing decides whether "{first.name}" or "{second.name}" claims a spare first'
                    yield Diagnostic(message, second.place, "give each spare gate a primary of its own")
                    return


def _dependencies_that_break_restrictions(tree: Tree) -> Iterator[Diagnostic]:
    """An error for each dependency that can force a failure which a SEQ or a MUTEX forbids."""
    for restriction in tree.restrictions if tree.dependencies else ():
        breaking: dict[Dependency, str] = {}
        for index, name in enumerate(restriction.inputs):
            dependents = reachable([name], tree.structural_causes) & tree.dependencies_on.keys()
            if restriction.kind.is_ordered:
                # These wait for a turn that comes no sooner than this input's.
                dependents -= tree.events.keys() & restriction.inputs[max(index - 1, 0) :]
            triggers = _may_fail_out_of_turn(tree, restriction, index) if dependents else set()
            for dependent in sorted(dependents):
                breaking |= {cause: dependent for cause in tree.dependencies_on[dependent] if cause.trigger in triggers}
        for dependency, dependent in breaking.items():
            message = f'"{dependency.name}" can break the {restriction.kind.value} "{restriction.name}"'
            hint = "only an event directly under a seq can wait for its turn; use an OR gate instead of the dependency"
            yield Diagnostic(f'{message} by failing "{dependent}"', dependency.place, hint)


def _may_fail_out_of_turn(tree: Tree, restriction: Restriction, index: int) -> set[str]:
    """The elements that may fail at a moment when the restriction's input at this position is not allowed to."""
    inputs = restriction.inputs
    if restriction.kind.is_ordered:
        can_break = index > 0 and inputs[index] in _may_fail(tree, _EVER, [inputs[index - 1]])
        return _may_fail(tree, _EVER, inputs[index - 1 :]) if can_break else set()
    possible = _may_fail(tree, _EVER).intersection(inputs)
    can_break = inputs[index] in possible and len(possible) > 1
    return _may_fail(tree, _EVER, [inputs[index]]) if can_break else set()


def _restrictions_broken_at_start(tree: Tree) -> Iterator[Diagnostic]:
    """An error for each restriction that the events which fail at time 0 can break."""
    early = _may_fail(tree, AT_TIME_ZERO) if tree.restrictions else set()
    for restriction in tree.restrictions:
        if restriction.kind.is_ordered:
            pairs = pairwise(restriction.inputs)
            broken = any(later in early and later in _may_fail(tree, AT_TIME_ZERO, [first]) for first, later in pairs)
        else:
            broken = len(early.intersection(restriction.inputs)) > 1
        if broken:
            message = f'events with "prob" can break the {restriction.kind.value} "{restriction.name}" at time 0'
            hint = "they fail together at time 0 and cannot wait; take them out from under the restriction"
            yield Diagnostic(message, restriction.place, hint)


def _may_fail(tree: Tree, onsets: tuple[Onset, ...], working: Iterable[str] = ()) -> set[str]:
    """The elements that may fail through events with these onsets, while the elements in `working` have not failed.

    The answer may include elements that cannot in fact fail, but never misses one.
    """

    def inputs_of_or(name: str) -> tuple[str, ...]:
        return tree.inputs_of(name) if name in tree.gates and tree.gates[name].kind is GateKind.OR else ()

    def fails_in_turn(name: str) -> bool:
        """Whether an element may fail, given those in `failed`."""
        if any(dependency.trigger in failed for dependency in tree.dependencies_on.get(name, ())):
            return failed.issuperset(tree.waits_for.get(name, ()))
        if name in tree.events:
            return False
        gate = tree.gates[name]
        match gate.kind.family:
            case GateFamily.SPARE if len(tree.rivals[name]) > 1:
                return gate.inputs[0] in failed
            case GateFamily.NEGATING:
                return True
            case GateFamily.POR:
                return gate.inputs[0] in failed
            case GateFamily.THRESHOLD | GateFamily.PAND | GateFamily.SPARE:
                return sum(map(failed.__contains__, gate.inputs)) >= gate.threshold
            case _:
                assert_never(gate.kind.family)

    working = reachable(working, inputs_of_or)
    if any(tree.events[name].onset is Onset.ALWAYS for name in working & tree.events.keys()):
        return set()
    failed: set[str] = set()
    newly_failed = set(tree.with_onset(*onsets)) - working
    while newly_failed:
        failed |= newly_failed
        newly_failed = set(
            filter(fails_in_turn, {effect for name in newly_failed for effect in tree.effects[name]} - failed - working)
        )
    return failed


def unknown_extensions(model: FaultModel, job: str, known: Collection[str] = ()) -> list[Diagnostic]:
    """An error for each extension that the model sets and a job does not know. `known` lists those that it does."""
    return [
        Diagnostic(f'{job} cannot take the {name.partition(".")[2].replace("_", " ")} of "{part.name}"', part.place)
        for name, part in model.uses_of_extensions.items()
        if name not in known
    ]


def refuse_unknown_extensions(model: FaultModel, job: str, known: Collection[str] = ()) -> None:
    """Raise `InputError` if the model sets a field that an engine or a writer would otherwise ignore."""
    if problems := unknown_extensions(model, job, known):
        raise InputError(*problems)
