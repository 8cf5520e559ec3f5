"""Which event, or which draw of a PDEP, in one model is which in the other."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from dftcheck.formats.text.decoding import composed
from dftcheck.model.algebra import AnyModel
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Event
from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS, extensions_of
from dftcheck.model.parts import split_components
from dftcheck.model.refusals import unknown_extensions
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.proof.results import Exposure, Maintenance
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.runtime.errors import InputError, NoAnswer, Place, Source, nearest_name_hint
from dftcheck.semantics.maintenance import RenewedCluster, renewed_clusters

PHASE_SUFFIXES = ("_a", "_d")
_NO_MAINTENANCE = Maintenance()
# The extensions that the prover may take, such as "Event.coverage". Listing one says that it changes only how likely
# its own event is to be failed, and never what follows from that failure. Its values are then compared as exposure.
KNOWN_EXTENSIONS: tuple[str, ...] = ()
# These have a meaning of their own in a proof, which `sums.py` gives.
_PLANT_EXTENSIONS = (*INITIATORS, *END_STATES)

# What the two models have in common is known by a label: an event's name after renaming, or a tuple for a draw.
Label = Hashable


@dataclass(frozen=True)
class Side:
    """One of two trees, with the label of each event and of each PDEP that has a draw."""

    tree: Tree
    labels: Mapping[str, Label]
    # Events and draws that are known to have no effect, so it does not matter which visits or deviates they share.
    idle: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        """Every proof about a tree starts here. A field that the prover does not know makes its verdict `unknown`."""
        known = (*KNOWN_EXTENSIONS, *_PLANT_EXTENSIONS, *STAGGERED_TESTS)
        if problems := unknown_extensions(self.tree, "the prover", known):
            raise NoAnswer(problems[0].message)

    @cached_property
    def events(self) -> Mapping[Label, Event]:
        """The tree's events and draws by label. A draw counts as an event that fails at time 0, or never."""
        draws = [Event(pdep.name, Constant(pdep.probability), place=pdep.place) for pdep in self.tree.draws.values()]
        events = sorted([*self.tree.events.values(), *draws], key=lambda event: str(self.labels[event.name]))
        return {self.labels[event.name]: event for event in events}

    @cached_property
    def _clusters(self) -> Mapping[str, RenewedCluster]:
        """For each event or draw that an inspection renews along with its whole cluster, that cluster."""
        return {name: cluster for cluster in renewed_clusters(self.tree) for name in (*cluster.events, *cluster.draws)}

    def maintenance(self, name: str) -> Maintenance:
        """The maintenance of the named event or draw, leaving out settings that have no effect."""
        if cluster := self._clusters.get(name):
            return Maintenance(interval=1, inspections=(cluster.inspection,), afresh=True)
        if name not in self.tree.maintained:
            return _NO_MAINTENANCE
        event, inspections = self.tree.events[name], tuple(self.tree.inspections_of.get(name, ()))
        phases = event.distribution.phases if isinstance(event.distribution, Exponential) else 1
        return Maintenance(event.repair, (event.interval or phases) if inspections else 0, inspections)

    def figures(self, label: Label) -> Exposure:
        """The distribution, maintenance and uncertainty of an event, as they are while it is active and not blocked."""
        event = self.events[label]
        return Exposure(
            event.distribution,
            maintenance=self.maintenance(event.name),
            uncertainty=event.uncertainty,
            # A frequency is compared as a distribution is, to 12 digits.
            extensions=extensions_of(replace(event, distribution=Constant(0.0)) if event.is_initiator else event),
        )


def event_labels(left: AnyModel, right: AnyModel, renames: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """For each model, a map from its event names to labels. Events with the same label stand for each other.

    A label is the name after renaming. A rename applies to the left model, or to the right if only that has the old
    name. The models themselves keep their names, since these decide which spare gate claims first.
    """
    names = _names(left), _names(right)
    labels = {name: name for name in names[0]}, {name: name for name in names[1]}
    for old, new in (map(composed, entry) for entry in renames.items()):
        real = {name for model in (left, right) if isinstance(model, FaultModel) for name in model.events}
        for model, own in zip((left, right), labels, strict=True):
            phases = () if isinstance(model, FaultModel) else PHASE_SUFFIXES
            suffixes = ["", *(suffix for suffix in phases if old + suffix not in real)]
            if found := {old + suffix: new + suffix for suffix in suffixes if old + suffix in own}:
                own.update(found)
                break
        else:
            if any(old in split_components(model) for model in (left, right) if isinstance(model, FaultModel)):
                message = f'"{old}" is split into parts, which have names of their own, so it cannot be renamed'
                raise InputError.at(Place(left.source), message, "use --match-events, which pairs the parts")
            hint = nearest_name_hint(old, [*names[0], *names[1]])
            raise InputError.at(Place(left.source), f'there is no event "{old}" to rename in either model', hint)
    _check_distinct(labels[0], left.source)
    _check_distinct(labels[1], right.source)
    return labels


def _names(model: AnyModel) -> list[str]:
    """The names of a tree's events, or of the variables in an expression and its assumptions."""
    if isinstance(model, FaultModel):
        return list(model.events)
    roots = [term for condition in model.assumptions for term in (*condition.never, *condition.distinct)]
    return [model.terms[term].name for term in model.terms.variables([model.structure_function(), *roots])]


def _check_distinct(labels: Mapping[str, str], source: Source) -> None:
    """Raise `InputError` if renaming has given two events of one model the same label."""
    first: dict[str, str] = {}
    for name, label in labels.items():
        if first.setdefault(label, name) != name:
            message = f'renaming would make "{first[label]}" and "{name}" one event'
            raise InputError.at(Place(source), message, f'rename "{label}" as well')


def lone_side(tree: Tree, labels: Mapping[str, str], side: str = "") -> Side:
    """A side for the tree in which no PDEP's draw is paired yet. `side` keeps its draws apart from the other tree's."""
    return Side(tree, {**labels, **{name: ("draw", side, name) for name in tree.draws}})


def matchings(left: Side, right: Side, tolerance: Tolerance, *, strangers: bool = True) -> Iterator[tuple[Side, Side]]:
    """The ways to pair the PDEP draws of two trees, the likeliest first, each as two sides with matching labels.

    PDEP names, like gate names, mean nothing. The first way pairs them by their triggers and dependents. The rest are
    all the ways to pair those of equal probability. With `strangers`, the first also pairs PDEPs whose probabilities
    differ and that do not have both trigger and dependents in common.
    """
    ours, theirs = _Draws(left, tolerance), _Draws(right, tolerance)
    by_place = _by_place(ours, theirs, strangers)
    yield _paired(left, right, by_place)
    # Depth first: each entry is the pairs so far, and the draws on the left that are still open.
    pending: list[tuple[dict[str, str], list[str]]] = [({}, list(ours.chance))]
    while pending:
        pairs, unpaired = pending.pop()
        if not unpaired:
            if not pairs.items() <= by_place.items():
                yield _paired(left, right, pairs)
            continue
        name, *rest = unpaired
        candidates = theirs.unpaired_with(ours.chance[name], pairs.values())
        # This draw may stay without a partner only if the later ones are enough to take all the candidates.
        later_with_same_chance = sum(ours.chance[other] == ours.chance[name] for other in rest)
        if len(candidates) <= later_with_same_chance:
            pending.append((pairs, rest))
        # The likeliest partner goes last, so that it is tried first.
        candidates.sort(key=lambda candidate: candidate == by_place.get(name))
        pending += [(pairs | {name: candidate}, rest) for candidate in candidates]


class _Draws:
    """The probability of each PDEP of one tree, and its place: the events below its trigger and its dependents."""

    def __init__(self, side: Side, tolerance: Tolerance) -> None:
        def events_below(names: Collection[str]) -> frozenset[Label]:
            return frozenset(side.labels[name] for name in side.tree.below(names) if name in side.tree.events)

        pdeps = side.tree.draws.values()
        self.chance = {pdep.name: tolerance.of_distribution(Constant(pdep.probability)) for pdep in pdeps}
        self.place = {pdep.name: (events_below([pdep.trigger]), events_below(pdep.dependents)) for pdep in pdeps}

    def unpaired_with(self, chance: Hashable, taken: Collection[str]) -> list[str]:
        """The names of the PDEPs that have this probability and are not yet taken."""
        return [name for name, own in self.chance.items() if own == chance and name not in taken]

    def recognition_keys(self, name: str, strangers: bool) -> list[Hashable]:
        """The keys by which a PDEP may be recognised in the other tree, from the surest to the weakest."""
        chance, (trigger, dependents) = self.chance[name], self.place[name]
        sure = [(chance, trigger, dependents), (trigger, dependents), (chance, dependents), (chance, trigger)]
        return [*sure, chance, dependents, trigger, None] if strangers else [*sure, chance]


def _by_place(ours: _Draws, theirs: _Draws, strangers: bool) -> dict[str, str]:
    """Pair left PDEPs with right ones by name, greedily: first those that agree in the surest key, and so on."""
    our_keys = {name: ours.recognition_keys(name, strangers) for name in ours.chance}
    their_keys = {name: theirs.recognition_keys(name, strangers) for name in theirs.chance}
    pairs: dict[str, str] = {}
    for position in range(max(map(len, our_keys.values()), default=0)):
        taken = set(pairs.values())
        # For each key, the right PDEPs that have it and are still free, with the first in the file at the end.
        free_with_key: dict[Hashable, list[str]] = {}
        for name, keys in reversed(their_keys.items()):
            if name not in taken:
                free_with_key.setdefault(keys[position], []).append(name)
        for name, keys in our_keys.items():
            if name not in pairs and (candidates := free_with_key.get(keys[position])):
                pairs[name] = candidates.pop()
    return pairs


def _paired(left: Side, right: Side, pairs: Mapping[str, str]) -> tuple[Side, Side]:
    """The two sides, with each paired draw on the right given the label of its partner on the left."""
    labels = {theirs: left.labels[ours] for ours, theirs in pairs.items()}
    return left, replace(right, labels={**right.labels, **labels}) if labels else right
