"""The questions that a claim comes down to, each about a state machine. A certificate has no say but its hints."""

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
    """A step is possible where `assumed` holds, and leads on to a next state where `allowed` does too."""

    circuit: Circuit
    assumed: Literal
    allowed: Literal
    goal: Literal
    # None: no run may have a step with the goal. Else one must, from each of these latches alone; TRUE is no latch.
    starts: Sequence[Literal] | None = None
    clashes: Mapping[str, Literal] = field(default_factory=dict)


@dataclass(frozen=True)
class Hints:
    # Which PDEP of the right tree shares its draw with which of the left. Any pairing is a coupling.
    draws: Mapping[str, str] = field(default_factory=dict)
    # For `safer`: the events that do not matter in the old tree.
    idle: Collection[str] = ()
    # For `safer`: this top is equivalent instead, and another is safer.
    same: bool = False


# What is to be shown, and the question for it given the loose events.
Ask = tuple[str, Callable[[Collection[str]], Question]]


def counterparts_of(
    trees: Sequence[Tree], labels: Sequence[Mapping[str, Hashable]], hints: Hints
) -> list[Counterparts]:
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
    """Is there a step that makes `wrong` true? A run ends with it, or when all the tops have failed for good."""
    c = coupling.circuit
    assumed = c.all([coupling.assumed, -wrong, TRUE if recovers else -c.all(tops)])
    goal = c.any([c.all([coupling.allowed, c.after(wrong)]), *coupling.clashes.values()])
    return Question(c, assumed, coupling.allowed, goal, clashes=coupling.clashes)


def equivalence(left: Tree, right: Tree, events: Sequence[Counterparts], options: Options) -> Question:
    coupling = Coupling(left, right, events, options)
    tops = [tree.top for tree in coupling.trees]
    return _question(coupling, tops, coupling.circuit.differ(*tops), left.negates or right.negates)


def safer(old: Tree, new: Tree, events: Sequence[Counterparts], idle: Collection[str], claim: Claim) -> Iterator[Ask]:
    options = partial(Options, claim.logic_only)
    successors = {a.name: [b.name for b in theirs] for ours, theirs in events if theirs for a in ours}
    predecessors = {b.name: [a.name for a in ours] for ours, theirs in events if ours for b in theirs}
    needed = [name for name in sorted(old.events) if name not in idle]
    if lost := [name for name in needed if name not in successors]:
        raise Rejected(f'"{lost[0]}" is not in the new tree')

    def never_earlier(loose: Collection[str]) -> Question:
        coupling = Coupling(old, new, events, options(loose))
        c, (ours, theirs) = coupling.circuit, coupling.own
        tops = [tree.top for tree in coupling.trees]
        # No free event may matter: each tree must end alike on the own failures of the other run.
        borrowed = _borrowed(c, successors, theirs), _borrowed(c, predecessors, ours)
        for tree, own, other, side, top in zip((old, new), coupling.own, borrowed, SIDES, tops[:], strict=True):
            tops.append(top if own | other == own else Behaviour(c, tree, own | other, f"{side} again").top)
        wrong = c.any([c.all([tops[1], -tops[0]]), c.differ(tops[0], tops[2]), c.differ(tops[1], tops[3])])
        return _question(coupling, tops, wrong, old.negates or new.negates)

    def sometimes_later(_: Collection[str]) -> Question:
        coupling = Coupling(old, new, events, options([event.name for ours, _ in events for event in ours]))
        tops = [tree.top for tree in coupling.trees]
        return replace(_question(coupling, tops, coupling.circuit.all([tops[0], -tops[1]]), True), starts=[TRUE])

    def with_itself(tree: Tree, loose: Collection[str], free: Collection[str]) -> Question:
        names = {name: name for name in tree.events}
        twice = counterparts_of((tree, tree), (names, names), Hints({d.name: d.name for d in tree.dependencies}))
        return equivalence(tree, tree, twice, options(loose, free))

    def still_matter(_: Collection[str]) -> Question:
        """An event matters if setting it free can part a tree from its copy."""
        question = with_itself(new, new.events, ())
        names = sorted({successor for name in needed for successor in successors[name]})
        return replace(question, starts=[question.circuit.latch("free", "left", name) for name in names])

    def redundant(_: Collection[str]) -> Question:
        """In each timing that the old tree allows, the new one fails with it, if its new events failed at time 0."""
        coupling = Coupling(old, None, [(ours, () if ours else theirs) for ours, theirs in events], Options())
        c, (ours, theirs) = coupling.circuit, coupling.own
        own = theirs | dict.fromkeys(new.events, started(c)) | _borrowed(c, predecessors, ours)
        tops = [coupling.trees[0].top, Behaviour(c, new, own, "right").top]
        return _question(coupling, tops, c.differ(*tops), old.negates or new.negates)

    yield "that the new top never fails earlier, with the same exposure", never_earlier
    yield "that the new top can fail later", sometimes_later
    yield "that the idle events did not matter", lambda loose: with_itself(old, loose, old.events.keys() & idle)
    yield "that all other events still matter", still_matter
    if claim.relation is Relation.REDUNDANT:
        yield "that only redundancy was added", redundant


def _borrowed(c: Circuit, partners: Mapping[str, Sequence[str]], own: Mapping[str, Literal]) -> dict[str, Literal]:
    return {name: c.any(own[other] for other in others) for name, others in partners.items()}


def tree_and_expression(
    tree: Tree, ours: Mapping[str, Hashable], algebra: Algebra, theirs: Mapping[str, Hashable]
) -> Question:
    names = {label: name for name, label in ours.items()}
    phases = {f"{label}{suffix}": (name, suffix) for label, name in names.items() for suffix in ("_a", "_d")}
    strangers = sorted(name for name, label in theirs.items() if label not in names and label not in phases)
    events = [*counterparts_of([tree], [ours], Hints()), *(((), [Event(name, Exponential(1))]) for name in strangers)]
    coupling = Coupling(tree, None, events, Options())
    c, behaviour = coupling.circuit, coupling.trees[0]

    def variable(spelt: str) -> Literal:
        if spelt in coupling.own[1]:
            return coupling.own[1][spelt]
        name, suffix = (names[theirs[spelt]], "") if theirs[spelt] in names else phases[str(theirs[spelt])]
        own, active = behaviour.own[name], behaviour.active[name]
        woke_first = TRUE if active == TRUE else c.earlier(c.all([active, -own]))
        return c.all([own, {"": TRUE, "_a": woke_first, "_d": -woke_first}[suffix]])

    tops = [behaviour.top, *term_signals(c, algebra.terms, [algebra.structure_function()], variable)]
    return _question(coupling, tops, c.differ(*tops), tree.negates)


def equation(sides: Sequence[tuple[Algebra, Term, Sequence[Condition], Mapping[str, Hashable]]]) -> list[Ask]:
    """Any variables may fail together, unless a condition says otherwise."""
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
