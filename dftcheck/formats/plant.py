"""What the readers of SAPHIRE's and CAFTA's formats share: from gates, events and sequences to a model."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from dftcheck.formats.assembly import Assembly
from dftcheck.formats.caveats import likewise
from dftcheck.formats.numbers.figure_log import FigureKey, Unapplied
from dftcheck.formats.numbers.figures import BadFigure, read_number
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading, check_top
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Frequency, Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.event_trees import FAILURE, SUCCESS, Branch, SequenceOrigin
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source


class PlantBuilder:
    """Collects the elements and the tops that a reader finds, and builds the model.

    A reader first reserves every name that its file writes, so that no name which is made up here can be one of them.
    """

    def __init__(self, source: Source, parameters: Parameters, reading: Reading) -> None:
        self.assembly = Assembly(source)
        self.elements: dict[str, Event | Gate] = {}
        self._parameters, self._reading = parameters, reading
        self._taken: set[str] = set()
        self._negations: dict[str, str] = {}
        self._remarks: dict[tuple[str, str], list[Diagnostic]] = {}

    def reserve(self, names: Iterable[str]) -> None:
        self._taken.update(names)

    def new_name(self, *stems: str) -> str:
        """Reserve a name: the first stem that is free, or else the last with a number."""
        for name in stems:
            if name not in self._taken:
                break
        else:
            name = fresh_name(stems[-1], self._taken)
        self._taken.add(name)
        return name

    def add(self, element: Event | Gate) -> str:
        """Add an element to the model, and return its name."""
        self.assembly.add(element)
        self.elements.setdefault(element.name, element)
        return element.name

    def warn(self, message: str, place: Place, hint: str, rule: str) -> None:
        """Note a warning. Those that share a rule and a hint are shown as one, with their number."""
        self._remarks.setdefault((rule, hint), []).append(Diagnostic(message, place, hint, rule))

    def pass_over(self, owner: str, subject: str, text: str, place: Place, *, is_input: bool = False) -> None:
        """Note content that is not applied, with the fields of `Unapplied`. The gate reviews each edit of it."""
        if log := self._reading.figures:
            log.unapplied.append(Unapplied(owner, subject, text, place, is_input))

    def list_events(self, names: Iterable[str]) -> None:
        """Note the events that the file has figures for, whether or not anything reads them."""
        if log := self._reading.figures:
            log.listed_events.update(names)

    def negation(self, name: str, place: Place) -> str:
        """The name of the one NOT gate above an element."""
        if name not in self._negations:
            self._negations[name] = self.add(Gate(self.new_name(f"not-{name}"), GateKind.NOT, (name,), place=place))
        return self._negations[name]

    def figure(self, event: str, role: str, text: str, place: Place, label: str = "", kind: str = "event") -> float:
        """The value of a number that is written for an event. Raises `InputError` unless it is 0 or more."""
        try:
            value = read_number(text)
            if log := self._reading.figures:
                key = FigureKey(kind, event, role)
                value = read_number(log.note(key, text.strip(), place, label))
                log.derive(event, [key])
        except BadFigure as problem:
            raise InputError.at(place, f'in the {role} of "{event}", {problem.message}', problem.hint) from None
        if value < 0:
            raise InputError.at(place, f'the {role} of "{event}" is negative', "it must be 0 or more")
        return value

    def add_probability(self, name: str, text: str, place: Place, label: str = "") -> str:
        """Add an event whose probability is the number `text`, and return its name."""
        probability = self.figure(name, "prob", text, place, label)
        if probability > 1:
            hint = "it must be between 0 and 1; if it is a frequency, mark the event as an initiator"
            raise InputError.at(place, f'the probability of "{name}" is {probability:g}', hint)
        return self.add(Event(name, Constant(probability), place=place, label=label))

    def add_initiator(self, name: str, text: str, place: Place, label: str = "", unit: str = "year") -> str:
        """Add an initiator whose frequency is the number `text`, and return its name."""
        frequency = Frequency(self.figure(name, "frequency", text, place, label), unit)
        return self.add(Event(name, frequency, place=place, label=label))

    def add_flag(self, name: str, is_true: bool, place: Place, label: str = "") -> str:
        """Add a house event, which `--set` may switch, and return its name."""
        given = self._parameters.declare([name])[name]
        if given is not None and (log := self._reading.figures):
            log.overridden[name] = str(int(is_true)), place
        written = str(int(is_true)) if given is None else repr(given)
        state = self.figure(name, "setting", written, place, label, "house event")
        if state not in (0, 1):
            raise InputError.at(place, f'the house event "{name}" is given the value {state:g}', "set it to 1 or 0")
        return self.add(Event(name, Constant(state), place=place, label=label, is_house=True))

    def add_without_figures(self, name: str, place: Place, label: str = "") -> str:
        return self.add(Event(name, Unspecified(), dorm_written=False, place=place, label=label))

    def add_sequence(
        self,
        event_tree: str,
        number: str,
        initiator: str,
        systems: Sequence[tuple[str, bool]],
        place: Place,
        label: str = "",
    ) -> str:
        """Add the gate of a sequence, and return its name.

        `systems` has the top of each system on its path, and whether it fails. `initiator` is empty if there is none.
        """
        path = tuple(
            Branch(top, FAILURE, True, (top,)) if fails else Branch(top, SUCCESS, False, (self.negation(top, place),))
            for top, fails in systems
        )
        inputs = dict.fromkeys([*filter(None, [initiator]), *(branch.collected[0] for branch in path)])
        name, origin = self.new_name(f"{event_tree}.{number}"), SequenceOrigin(event_tree, initiator, (path,))
        return self.add(Gate(name, GateKind.AND, tuple(inputs), place=place, label=label, sequence=origin))

    def model(self, tops: Collection[str]) -> FaultModel:
        """Validate the elements, and return the model with these tops, or with the one that the user chose."""
        assembly, chosen = self.assembly, self._reading.top
        assembly.check()
        if not tops:
            raise InputError.at(Place(assembly.source, 0), "there is no fault tree", "a model needs at least one gate")
        for first, *others in self._remarks.values():
            assembly.warnings.append(replace(first, message=first.message + likewise([first, *others])))
        if chosen is not None:
            check_top(chosen, self.elements, assembly.source)
        top = chosen or next(iter(tops))
        whole = assembly.tree(top, self.elements[top].place)
        return whole.with_tops(list(tops)) if chosen is None else replace(whole.cut_to([top]), warnings=whole.warnings)
