"""The questions that a claim comes down to, each about a state machine.

The checker derives them from the models. A certificate influences them only through its hints.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.certificate.claims import Claim, Rejected, Relation
from dftcheck.certificate.coupling import SIDES, Counterparts, Coupling, Options
from dftcheck.certificate.meaning import Behaviour, started, term_signals
from dftcheck.model.algebra import Algebra, Condition
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Event
from dftcheck.model.terms import Term
from dftcheck.model.tree import Tree


@dataclass(frozen=True)
class Question:
    """Whether some run of a state machine comes to a step in which `goal` is true.

    A step is possible where `assumed` holds, and leads on to a next state where `allowed` does too. `clashes` has, for
    each tied event, the part of the goal that says that its exposure differs between the trees.
    """

    circuit: Circuit
    assumed: Literal
    allowed: Literal
    goal: Literal
    # If None, the claim needs that no run reaches the goal. Otherwise a run must reach it from each of these starts:
    # the state in which only that latch is set or, for TRUE, the one in which none is.
    starts: Sequence[Literal] | None = None
    clashes: Mapping[str, Literal] = field(default_factory=dict)


@dataclass(frozen=True)
class Hints:
    """The choices that a certificate makes about its questions. A wrong hint cannot make a false claim pass."""

    # Which PDEP of the right tree shares its draw with which of the left. Any pairing is a coupling.
    draws: Mapping[str, str] = field(default_factory=dict)
    # For `safer`: the events that do not matter in the old tree.
    idle: Collection[str] = ()
    # For `safer`: this top is equivalent instead, and another is safer.
    same: bool = False


# A title for what is to be shown, and a function that builds its question from the events whose exposure may differ.
Ask = tuple[str, Callable[[Collection[str]], Question]]


def counterparts_of(
    trees: Sequence[Tree], labels: Sequence[Mapping[str, Hashable]], hints: Hints
) -> list[Counterparts]:
    """Group the events and PDEP draws of the trees that stand for each other.

    Events correspond if they have the same label, and draws if the hints pair them.
    """
    found: dict[Hashable, tuple[list[Event], list[Event]]] = {}
    for side, tree in enumerate(trees):
        for name in sorted(tree.events):
            found.setdefault(labels[side][name], ([], []))[side].append(tree.events[name])
        for pdep in sorted((d for d in tree.dependencies if 0 < d.probability < 1), key=lambda d: d.name):
            label = (0, hints.draws[pdep.name]) if side and pdep.name in hints.draws else (side, pdep.name)
            found.setdefault(label, ([], []))[side].append(Event(pdep.name, Constant(pdep.probability)))
    if len(set(hints.draws.values())) < len(hints.draws):
        raise Rejected("it pairs one PDEP twice")
    return list(found.values())


def _question(coupling: Coupling, tops: Sequence[Literal], wrong: Literal, recovers: bool) -> Question:
    """The question whether some step makes `wrong` true, or finds a tied event's exposure to differ.

    A run ends when `wrong` is true or, unless a top `recovers`, when all the tops have failed.
    """
    c = coupling.circuit
    assumed = c.all([coupling.assumed, -wrong, TRUE if recovers else -c.all(tops)])
    goal = c.any([c.all([coupling.allowed, c.after(wrong)]), *coupling.clashes.values()])
    return Question(c, assumed, coupling.allowed, goal, clashes=coupling.clashes)


def equivalence(left: Tree, right: Tree, events: Sequence[Counterparts], options: Options) -> Question:
    """The question whether the tops of two coupled trees can ever differ. For equivalent trees they cannot."""
    coupling = Coupling(left, right, events, options)
    tops = [tree.top for tree in coupling.trees]
    return _question(coupling, tops, coupling.circuit.differ(*tops), left.negates or right.negates)


def safer(old: Tree, new: Tree, events: Sequence[Counterparts], idle: Collection[str], claim: Claim) -> Iterator[Ask]:
    """The questions that together show the new tree to be safer than the old one, each with its title.

    `idle` names the events that are claimed not to matter in the old tree.
    """
    options = partial(Options, claim.logic_only)
    successors = {a.name: [b.name for b in theirs] for ours, theirs in events if theirs for a in ours}
    predecessors = {b.name: [a.name for a in ours] for ours, theirs in events if ours for b in theirs}
    needed = [name for name in sorted(old.events) if name not in idle]
    if lost := [name for name in needed if name not in successors]:
        raise Rejected(f'"{lost[0]}" is not in the new tree')

    def never_earlier(loose: Collection[str]) -> Question:
        """The question whether the new top can fail first, or an event whose exposure differs can matter."""
        coupling = Coupling(old, new, events, options(loose))
        c, (ours, theirs) = coupling.circuit, coupling.own
        tops = [tree.top for tree in coupling.trees]
        # No free event may matter: each tree must end alike on the own failures of the other run.
        borrowed = _failures_from_partners(c, successors, theirs), _failures_from_partners(c, predecessors, ours)
        for tree, own, other, side, top in zip((old, new), coupling.own, borrowed, SIDES, tops[:], strict=True):
            tops.append(top if own | other == own else Behaviour(c, tree, own | other, f"{side} again").top)
        wrong = c.any([c.all([tops[1], -tops[0]]), c.differ(tops[0], tops[2]), c.differ(tops[1], tops[3])])
        return _question(coupling, tops, wrong, old.negates or new.negates)

    def sometimes_later(_: Collection[str]) -> Question:
        """The question whether some run fails the old top while the new one works."""
        coupling = Coupling(old, new, events, options([event.name for ours, _ in events for event in ours]))
        tops = [tree.top for tree in coupling.trees]
        return replace(_question(coupling, tops, coupling.circuit.all([tops[0], -tops[1]]), True), starts=[TRUE])

    def with_itself(tree: Tree, loose: Collection[str], free: Collection[str]) -> Question:
        """The question whether a tree can differ from its copy if the `free` events fail apart in the two."""
        names = {name: name for name in tree.events}
        twice = counterparts_of((tree, tree), (names, names), Hints({d.name: d.name for d in tree.dependencies}))
        return equivalence(tree, tree, twice, options(loose, free))

    def still_matter(_: Collection[str]) -> Question:
        """The question whether each needed event, once set free, can make the new tree differ from its copy."""
        question = with_itself(new, new.events, ())
        names = sorted({successor for name in needed for successor in successors[name]})
        return replace(question, starts=[question.circuit.latch("free", "left", name) for name in names])

    def redundant(_: Collection[str]) -> Question:
        """The question whether the old tree can differ from the new one whose added events have failed at time 0."""
        coupling = Coupling(old, None, [(ours, () if ours else theirs) for ours, theirs in events], Options())
        c, (ours, theirs) = coupling.circuit, coupling.own
        own = theirs | dict.fromkeys(new.events, started(c)) | _failures_from_partners(c, predecessors, ours)
        tops = [coupling.trees[0].top, Behaviour(c, new, own, "right").top]
        return _question(coupling, tops, c.differ(*tops), old.negates or new.negates)

    yield "that the new top never fails earlier, with the same exposure", never_earlier
    yield "that the new top can fail later", sometimes_later
    yield "that the idle events did not matter", lambda loose: with_itself(old, loose, old.events.keys() & idle)
    yield "that all other events still matter", still_matter
    if claim.relation is Relation.REDUNDANT:
        yield "that only redundancy was added", redundant


def _failures_from_partners(
    c: Circuit, partners: Mapping[str, Sequence[str]], own: Mapping[str, Literal]
) -> dict[str, Literal]:
    """The own failures of one tree's events, taken from the run of the other: each fails with any of its partners."""
    return {name: c.any(own[other] for other in others) for name, others in partners.items()}


def tree_and_expression(
    tree: Tree, ours: Mapping[str, Hashable], algebra: Algebra, theirs: Mapping[str, Hashable]
) -> Question:
    """The question whether a tree's top can fail at another time than an expression says.

    `ours` and `theirs` give the label of each name in the tree and in the expression.
    """
    names = {label: name for name, label in ours.items()}
    phases = {f"{label}{suffix}": (name, suffix) for label, name in names.items() for suffix in ("_a", "_d")}
    strangers = sorted(name for name, label in theirs.items() if label not in names and label not in phases)
    events = [*counterparts_of([tree], [ours], Hints()), *(((), [Event(name, Exponential(1))]) for name in strangers)]
    coupling = Coupling(tree, None, events, Options())
    c, behaviour = coupling.circuit, coupling.trees[0]

    def variable(spelt: str) -> Literal:
        """The signal for a variable of the expression: an own failure, or one while active (`_a`) or dormant (`_d`)."""
        if spelt in coupling.own[1]:
            return coupling.own[1][spelt]
        name, suffix = (names[theirs[spelt]], "") if theirs[spelt] in names else phases[str(theirs[spelt])]
        own, active = behaviour.own[name], behaviour.active[name]
        woke_first = TRUE if active == TRUE else c.earlier(c.all([active, -own]))
        return c.all([own, {"": TRUE, "_a": woke_first, "_d": -woke_first}[suffix]])

    tops = [behaviour.top, *term_signals(c, algebra.terms, [algebra.structure_function()], variable)]
    return _question(coupling, tops, c.differ(*tops), tree.negates)


def equation(sides: Sequence[tuple[Algebra, Term, Sequence[Condition], Mapping[str, Hashable]]]) -> list[Ask]:
    """The two questions about an equation: whether its sides can differ, and whether any timing meets its conditions.

    Any variables may fail together, unless a condition says otherwise.
    """
    c, tops, never, ties = Circuit(), [], [], []
    for algebra, term, conditions, labels in sides:

        def variable(name: str, labels: Mapping[str, Hashable] = labels) -> Literal:
            label = str(labels.get(name, name))
            return c.latch("failed", label, set_by=c.input("fails", label))

        signals = partial(term_signals, c, algebra.terms, variable=variable)
        tops += signals([term])
        for condition in conditions:
            never += signals(condition.never)
            ties.append(c.at_least(2, [c.all([-signal, c.after(signal)]) for signal in signals(condition.distinct)]))
    allowed = c.all([-c.after(c.any(never)), -c.any(ties)])
    same = Question(c, -c.any([*tops, *never]), allowed, c.all([allowed, c.after(c.differ(*tops))]))
    # If the conditions allow some instant at time 0, they allow the timing in which nothing fails after it.
    possible = Question(c, TRUE, allowed, allowed, starts=[TRUE])
    return [("the same timing", lambda _: same), ("that some timing meets the conditions", lambda _: possible)]
