"""From a claim and its models to questions about state machines. A certificate has no say in them but its hints."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.certificate.claims import Claim, NotCovered, Rejected, Relation, require_covered
from dftcheck.certificate.coupling import SIDES, Counterparts, Coupling, Options
from dftcheck.certificate.meaning import Behaviour, started, term_signals
from dftcheck.model.algebra import Algebra, AnyModel, Condition
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Event
from dftcheck.model.forest import Forest
from dftcheck.model.terms import Term
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Place

# What the two models call an event, by its name in each. Equal labels stand for each other.
Labels = tuple[Mapping[str, Hashable], Mapping[str, Hashable]]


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


# What is to be shown, and the question for it given the loose events.
Ask = tuple[str, Callable[[Collection[str]], Question]]


@dataclass(frozen=True)
class Part:
    """One law, or one pair of tops."""

    name: str
    asks: Callable[[Hints], list[Ask]]
    trees: Sequence[Tree] = ()
    labels: Labels = ({}, {})


def parts(claim: Claim, models: Sequence[AnyModel]) -> list[Part]:
    for model in models:
        _require_covered(model)
    if claim.relation is Relation.LAWS:
        if len(models) > 1 or not isinstance(laws := models[0], Algebra) or not laws.laws:
            raise Rejected("it is about the laws of one .dfx file")
        return [_law(laws, law.name, law.left, law.right, (*laws.assumptions, *law.conditions)) for law in laws.laws]
    if len(models) != 2:
        raise Rejected("it is about two models")
    left, right = models
    labels = _labels(claim, left, right)
    if isinstance(left, Tree) and isinstance(right, Tree):
        return [_trees("", claim, left, right, labels)]
    if claim.relation.is_safer:
        raise NotCovered.at(Place(right.source), "certificates cover safer only for two trees with one top each")
    if isinstance(left, Forest) or isinstance(right, Forest):
        if not (isinstance(left, Forest) and isinstance(right, Forest)) or left.trees.keys() != right.trees.keys():
            raise Rejected("the models do not have the same tops")
        return [_trees(top, claim, left.trees[top], right.trees[top], labels) for top in sorted(left.trees)]
    if claim.matches:
        raise NotCovered.at(Place(right.source), "certificates do not cover matched events in an expression")
    if isinstance(left, Algebra) and isinstance(right, Algebra):
        sides = [
            (m, m.structure_function(), m.assumptions, names) for m, names in zip((left, right), labels, strict=True)
        ]
        return [Part("", lambda _: _equation(sides))]
    (tree, ours), (algebra, theirs) = sorted(zip(models, labels, strict=True), key=lambda s: isinstance(s[0], Algebra))
    assert isinstance(tree, Tree) and isinstance(algebra, Algebra)
    return [Part("", lambda _: [("the same timing", lambda _: _tree_and_expression(tree, ours, algebra, theirs))])]


def _trees_in(model: AnyModel) -> Collection[Tree]:
    return model.trees.values() if isinstance(model, Forest) else [model] if isinstance(model, Tree) else []


def _require_covered(model: AnyModel) -> None:
    require_covered(model, "this model", Place(model.source))
    for tree in _trees_in(model):
        require_covered(tree, "this model", Place(model.source))
        for element in tree.elements:
            for part in (element, element.distribution) if isinstance(element, Event) else (element,):
                require_covered(part, f'"{element.name}"', element.place)
    if isinstance(model, Algebra):
        for statement in (*model.laws, *model.assumptions, *(c for law in model.laws for c in law.conditions)):
            require_covered(statement, "this file", Place(model.source))


def _labels(claim: Claim, *models: AnyModel) -> Labels:
    """A rename applies to the left model, or to the right if only that has the old name."""
    real = {name for model in models for tree in _trees_in(model) for name in tree.events}
    labels: tuple[dict[str, Hashable], dict[str, Hashable]] = {}, {}
    for model, own in zip(models, labels, strict=True):
        own |= {name: name for tree in _trees_in(model) for name in tree.events}
        if isinstance(model, Algebra):
            roots = [model.structure_function(), *(t for c in model.assumptions for t in (*c.never, *c.distinct))]
            own |= {model.terms[term].name: model.terms[term].name for term in model.terms.variables(roots)}
    for old, new in claim.renames.items():
        for model, own in zip(models, labels, strict=True):
            suffixes = [s for s in ("_a", "_d") if isinstance(model, Algebra) and old + s not in real]
            if found := {old + suffix: new + suffix for suffix in ("", *suffixes) if old + suffix in own}:
                own |= found
                break
    if any(len(set(own.values())) < len(own) for own in labels):
        raise Rejected("its renames make two events one")
    for number, match in enumerate(claim.matches):
        for names, own in zip(match, labels, strict=True):
            for name in names:
                if not isinstance(own.get(name), str):
                    raise Rejected(f'it matches "{name}" twice, or there is no such event')
                own[name] = number
    return labels


def _counterparts(trees: Sequence[Tree], labels: Sequence[Mapping[str, Hashable]], hints: Hints) -> list[Counterparts]:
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


def _equivalence(left: Tree, right: Tree, events: Sequence[Counterparts], options: Options) -> Question:
    coupling = Coupling(left, right, events, options)
    tops = [tree.top for tree in coupling.trees]
    return _question(coupling, tops, coupling.circuit.differ(*tops), left.negates or right.negates)


def _trees(name: str, claim: Claim, left: Tree, right: Tree, labels: Labels) -> Part:
    for match in claim.matches:
        if any(
            0 < len(tree.events.keys() & names) < len(names) for tree, names in zip((left, right), match, strict=True)
        ):
            raise Rejected(f'only some of the events that it matches with "{match.left[0]}" are below "{name}"')

    def asks(hints: Hints) -> list[Ask]:
        events, options = _counterparts((left, right), labels, hints), partial(Options, claim.logic_only)
        if claim.relation.is_safer:
            return list(_safer(left, right, events, hints.idle, claim))
        return [("the same timing and exposure", lambda loose: _equivalence(left, right, events, options(loose)))]

    return Part(name, asks, (left, right), labels)


def _safer(old: Tree, new: Tree, events: Sequence[Counterparts], idle: Collection[str], claim: Claim) -> Iterator[Ask]:
    options = partial(Options, claim.logic_only)
    if any(len(group) > 1 for counterparts in events for group in counterparts):
        raise NotCovered.at(Place(new.source), "certificates do not cover safer together with split or merged events")
    successors = {ours[0].name: theirs[0].name for ours, theirs in events if ours and theirs}
    needed = [name for name in sorted(old.events) if name not in idle]
    if lost := [name for name in needed if name not in successors]:
        raise Rejected(f'"{lost[0]}" is not in the new tree')

    def never_earlier(loose: Collection[str]) -> Question:
        coupling = Coupling(old, new, events, options(loose))
        c, (ours, theirs) = coupling.circuit, coupling.own
        tops = [tree.top for tree in coupling.trees]
        # No free event may matter: each tree must end alike on the own failures of the other run.
        borrowed = {a: theirs[b] for a, b in successors.items()}, {b: ours[a] for a, b in successors.items()}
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
        twice = _counterparts((tree, tree), (names, names), Hints({d.name: d.name for d in tree.dependencies}))
        return _equivalence(tree, tree, twice, options(loose, free))

    def still_matter(_: Collection[str]) -> Question:
        """An event matters if setting it free can part a tree from its copy."""
        question = with_itself(new, new.events, ())
        return replace(question, starts=[question.circuit.latch("free", "left", successors[name]) for name in needed])

    def redundant(_: Collection[str]) -> Question:
        """In each timing that the old tree allows, the new one fails with it, if its new events failed at time 0."""
        coupling = Coupling(old, None, [(ours, () if ours else theirs) for ours, theirs in events], Options())
        c, (ours, theirs) = coupling.circuit, coupling.own
        own = theirs | dict.fromkeys(new.events, started(c)) | {b: ours[a] for a, b in successors.items()}
        tops = [coupling.trees[0].top, Behaviour(c, new, own, "right").top]
        return _question(coupling, tops, c.differ(*tops), old.negates or new.negates)

    yield "that the new top never fails earlier, with the same exposure", never_earlier
    yield "that the new top can fail later", sometimes_later
    yield "that the idle events did not matter", lambda loose: with_itself(old, loose, old.events.keys() & idle)
    yield "that all other events still matter", still_matter
    if claim.relation is Relation.REDUNDANT:
        yield "that only redundancy was added", redundant


def _tree_and_expression(
    tree: Tree, ours: Mapping[str, Hashable], algebra: Algebra, theirs: Mapping[str, Hashable]
) -> Question:
    names = {label: name for name, label in ours.items()}
    phases = {f"{label}{suffix}": (name, suffix) for label, name in names.items() for suffix in ("_a", "_d")}
    strangers = sorted(name for name, label in theirs.items() if label not in names and label not in phases)
    events = [*_counterparts([tree], [ours], Hints()), *(((), [Event(name, Exponential(1))]) for name in strangers)]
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


def _law(laws: Algebra, name: str, left: Term, right: Term, conditions: Sequence[Condition]) -> Part:
    return Part(name, lambda _: _equation([(laws, left, conditions, {}), (laws, right, (), {})]))


def _equation(sides: Sequence[tuple[Algebra, Term, Sequence[Condition], Mapping[str, Hashable]]]) -> list[Ask]:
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
