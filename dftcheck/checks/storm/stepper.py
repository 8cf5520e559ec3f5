"""Storm's reading of a tree, as observed by running it. `races.Cause` lists where that differs from the reference."""

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace

from dftcheck.model.elements import GateKind
from dftcheck.model.tree import Tree
from dftcheck.semantics.stepper import State, Stepper, has_trigger

# A state in which nothing more follows, and the order in which dependents failed on the way to it.
Outcome = tuple[State, tuple[str, ...]]

_INCLUSIVE = {GateKind.STRICT_PAND: GateKind.PAND, GateKind.STRICT_POR: GateKind.POR}


class StormStepper:
    """Steps a tree as Storm does. `on_step` is called at each step, so that the caller can charge its budget."""

    def __init__(self, tree: Tree, on_step: Callable[[], None]) -> None:
        self.tree = tree
        gates = {name: replace(gate, kind=_INCLUSIVE.get(gate.kind, gate.kind)) for name, gate in tree.gates.items()}
        # Without dependencies, one instant of the reference stepper is one step of Storm.
        self._direct = Stepper(replace(tree, gates=gates, dependencies=()))
        self._on_step = on_step
        self._left_of: dict[str, list[str]] = {}
        for rule in tree.restrictions:
            for earlier, later in rule.clauses if rule.kind.is_ordered else ():
                # Storm holds back only events, and reads an Erlang event as a gate over its phases.
                if later in tree.events and not tree.events[later].has_phases:
                    self._left_of.setdefault(later, []).append(earlier)

    def step(self, state: State, event: str) -> State | None:
        """The state after an own failure and before any dependent follows, or None where it cannot happen."""
        after = self._direct.step(state, event) if self._has_turn(state, event) else None
        return after and self._with_passed_spares_woken(state, after)

    def _with_passed_spares_woken(self, before: State, after: State) -> State:
        """Return `after` with the failed spares activated that a gate has skipped on its way to a working one."""
        if after.held == before.held:
            return after
        passed = [
            unit
            for gate, old, new in zip(self.tree.spare_gates, before.held, after.held, strict=True)
            if old != new and gate.name not in after.dormant
            for unit in gate.inputs[: None if new is None else gate.inputs.index(new)]
            # It does not do so for a spare that gates share.
            if unit in after.failed and len(self.tree.parents[unit]) == 1
        ]
        return replace(after, dormant=after.dormant - self.tree.unit(passed))

    def _has_turn(self, state: State, name: str) -> bool:
        """Whether the inputs to the left of this event, in each seq, have failed."""
        return state.failed.issuperset(self._left_of.get(name, ()))

    def outcomes(self, state: State, racing: Sequence[str], due: Set[str] = frozenset()) -> Iterator[Outcome]:
        """Every way in which the dependents, and the `due` events, can follow.

        Only the `racing` ones are tried in every order, the given order first.
        """
        seen = {state}
        path: list[tuple[Iterator[Outcome], tuple[str, ...]]] = [(iter([(state, ())]), ())]
        while path:
            branches, order = path[-1]
            for reached, failed in branches:
                if not (ready := self._ready(reached, due)):
                    yield reached, order + failed
                    continue
                path.append((self._branches(reached, ready, racing, seen), order + failed))
                break
            else:
                path.pop()

    def _ready(self, state: State, due: Set[str]) -> set[str]:
        """The dependents and `due` events that Storm can fail next."""
        triggered = {
            name for name in self.tree.dependencies_on if has_trigger(self.tree, name, state.failed, state.draws)
        }
        ready = {name for name in (triggered | due) - state.failed if self._has_turn(state, name)}
        if not self.tree.restrictions:
            return ready
        return {name for name in ready if not self._direct.broken(state, self._after(state, [name]))}

    def _branches(self, state: State, ready: set[str], racing: Sequence[str], seen: set[State]) -> Iterator[Outcome]:
        """Yield the possible next steps. Events whose order does not matter go first, all at once."""
        if not_racing := ready.difference(racing):
            yield self._after(state, sorted(not_racing)), ()
            return
        for name in filter(ready.__contains__, racing):
            after = self._after(state, [name])
            if after not in seen:
                seen.add(after)
                yield after, (name,)

    def _after(self, state: State, names: list[str]) -> State:
        """The state after these elements have failed in one step of Storm."""
        self._on_step()
        return self._with_passed_spares_woken(state, self._direct.instant(state, names))
