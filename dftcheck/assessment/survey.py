"""The first pass of a report over one model: the value of every top, and the lists of events and warnings."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.assessment.cuts import listed_single_points
from dftcheck.assessment.drawing import unsettled_part
from dftcheck.assessment.faults import marking_faults, reason_for_gap
from dftcheck.assessment.results import EventEntry, ParameterEntry, Survey, TopFigure, Trait
from dftcheck.assessment.subjects import Subject
from dftcheck.checks.files import PROVED_WARNINGS, check_model
from dftcheck.ci.fingerprint import fingerprint, model_fingerprint
from dftcheck.ci.repository.snapshots import Version
from dftcheck.cuts.leading.plant import leading_cut_sets, summed_sequences
from dftcheck.cuts.results import Row
from dftcheck.cuts.single_failures import single_failures
from dftcheck.diff.effects import usual_measure
from dftcheck.diff.review.components import with_components_whole
from dftcheck.diff.review.sketch import Symbol, sequence_remarks, sketch_of
from dftcheck.formats.loading import require_hours
from dftcheck.formats.numbers.figure_log import Figure
from dftcheck.formats.origins import written_figures
from dftcheck.model.algebra import AnyModel
from dftcheck.model.distributions import Onset, PeriodicTest, Unspecified, constant_rate
from dftcheck.model.elements import GateFamily
from dftcheck.model.negation import constant_states
from dftcheck.model.parts import latent_failures
from dftcheck.model.tree import FaultModel
from dftcheck.probability.analysis import TopAnalyser
from dftcheck.probability.element_values import Value, reason_of, request_for, value_of
from dftcheck.probability.plants.totals import analyze_model, labels_of
from dftcheck.probability.request import Request
from dftcheck.probability.results import Analysis, Measure, Quantity, Unanswered
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, NoAnswer, Place
from dftcheck.runtime.files import portable_path
from dftcheck.runtime.workers import Draft, Unfinished
from dftcheck.structure.sharing import shared_diagrams

# The cut sets that each file of a plant lists. It is more than the report shows, as those of files may be merged.
LEADING_OF_EACH_FILE = 60
# The warnings that take a proof are looked for up to this many elements, however long that takes.
_MOST_ELEMENTS_PROVED = 300
_NO_TIME_LIMIT = 1e9
# A simulation has a fixed seed and so many runs, so it always gives the same estimate.
_RUNS = 200_000


@dataclass(frozen=True)
class SurveyJob:
    """A job for a worker: to survey one model. Its result is the errors of a model that is not valid."""

    subject: Subject
    # The time and the measure that the user has asked for. Where one is None, the policy's is used.
    time: float | None
    measure: Measure | None
    is_time_in_hours: bool = False

    def work(self) -> Generator[Draft[Survey], None, Survey | tuple[Diagnostic, ...]]:
        try:
            model = self.subject.load()
            if self.is_time_in_hours:
                require_hours(model)
        except InputError as error:
            return error.problems
        survey = _described(self.subject, model)
        if not isinstance(model, FaultModel):
            return survey
        settings = self.subject.settings
        time = settings.mission_time if settings and self.time is None else self.time
        measure = self.measure or (settings and settings.measure) or usual_measure(model)
        survey = replace(survey, time=time, measure=measure, limits=settings.limits if settings else {})
        yield Draft(survey, "its figures are missing")
        with shared_diagrams(), marking_faults():
            is_plant = any(model.initiators_of(name) for name in model.sequences)
            survey = with_frequencies(survey, model) if is_plant else _with_values(survey, model)
            return _with_warnings(survey, model)

    def cut_short(self, end: Unfinished[Survey | tuple[Diagnostic, ...]]) -> Survey:
        survey = end.draft.result if end.draft else None
        return replace(survey if isinstance(survey, Survey) else Survey(self.subject.path), why_missing=end.why)


def _described(subject: Subject, model: AnyModel) -> Survey:
    """All of a survey that needs no analysis."""
    version = subject.content if isinstance(subject.content, Version) else None
    if not isinstance(model, FaultModel):
        own = version or Version(subject.path, model.source.text.encode())
        return Survey(subject.path, fingerprint(own), warnings=model.warnings, is_expression=True)
    origin = model.origin
    other_files = [*origin.further, *origin.included.values()] if origin else []
    figures = _written_figures(model)
    declared = {figure.key.owner for figure in figures if figure.key.kind != "event"} | model.events.keys()
    used = model.below(model.tops.values()) if model.is_boolean else model.events.keys()
    return Survey(
        subject.path,
        fingerprint(version) if version else model_fingerprint(model),
        other_files=sorted({portable_path(file.path) for file in other_files}),
        given_values={name: value for name, value in origin.parameters.items() if name in declared} if origin else {},
        is_constant=not any(name in used for name in (*model.with_onset(Onset.TIMED), *model.maintained)),
        event_trees=list(model.event_trees.values()),
        sequence_remarks=sequence_remarks(model),
        events=_events(model, figures),
        parameters=[_parameter(figure) for figure in figures if figure.key.kind in ("parameter", "common-cause group")],
        latent=latent_failures(model),
        traits=frozenset(_traits(model)),
    )


def _written_figures(model: FaultModel) -> list[Figure]:
    """The numbers in a model's files. A model that was built in Python has none."""
    return list(written_figures(model).values()) if model.origin else []


def _written_at(place: Place | None) -> str:
    if place is None:
        return ""
    path = portable_path(place.source.path)
    return path if place.offset is None else f"{path}:{place.line}"


def _parameter(figure: Figure) -> ParameterEntry:
    """A figure as the user wrote it. Its role is left out where it is simply the value."""
    role = "" if figure.key.role == "value" else figure.key.role.removeprefix("value > ").replace(" > ", ", ")
    value = figure.written or f"{float(figure.value):.12g}"
    return ParameterEntry(figure.key.owner, role, value, figure.label, figure.source, _written_at(figure.place))


def _events(model: FaultModel, figures: list[Figure]) -> list[EventEntry]:
    """The events that the model's picture has, with their figures as it shows them, and their sources."""
    sources: dict[str, dict[str, None]] = {}
    for figure in figures:
        if figure.key.kind == "parameter" or figure.source:
            text = f"{figure.key.owner}: {figure.source}" if figure.source else f"parameter {figure.key.owner}"
            for name in figure.elements:
                sources.setdefault(name, {})[text] = None
    sketch = sketch_of(model)
    whole = with_components_whole(sketch, model).nodes
    listed: dict[str, EventEntry] = {}
    for name in (name for name, node in whole.items() if node.symbol is Symbol.EVENT):
        element = model.events.get(name) or model.gates[name]
        # A split component has the figures of its data sheet, and is followed by its parts.
        own_sources = {source: None for own in (name, *element.inputs) for source in sources.get(own, ())}
        node, place = whole[name], _written_at(element.place)
        figures_shown = (*node.figures, *(f"subject to {other}" for other in node.subject_to))
        listed[name] = EventEntry(name, node.label, figures_shown, place, tuple(own_sources), node.is_house)
        for part in element.inputs:
            listed.setdefault(part, EventEntry(part, "", sketch.nodes[part].figures, "", (), is_part=True))
    return list(listed.values())


def _traits(model: FaultModel) -> Iterator[Trait]:
    """Yield each trait that the model has."""
    events, families = model.events.values(), {gate.kind.family for gate in model.gates.values()}
    timed = set(model.with_onset(Onset.TIMED))
    has_trait = {
        Trait.CONSTANT_RATES: any(constant_rate(event.distribution) for event in events),
        Trait.NO_REPAIR: any(
            not isinstance(model.events[n].distribution, Unspecified) for n in timed - model.maintained
        ),
        Trait.REPAIR: any(event.repair for event in events),
        Trait.TESTS: bool(model.inspections_of) or any(isinstance(e.distribution, PeriodicTest) for e in events),
        Trait.SPARES: GateFamily.SPARE in families,
        Trait.ORDER_GATES: GateFamily.PAND in families or GateFamily.POR in families,
        Trait.DEPENDENCIES: bool(model.dependencies),
        Trait.RESTRICTIONS: bool(model.restrictions),
        Trait.NEGATION: model.negates,
        Trait.INITIATORS: bool(model.initiators),
        Trait.DEVIATES: any(event.uncertainty for event in events),
    }
    return (trait for trait, is_there in has_trait.items() if is_there)


def _single_failures(model: FaultModel) -> Mapping[str, Sequence[Row]]:
    """The single points of failure of every top, where one pass finds them. Otherwise it is empty."""
    try:
        return single_failures(model) if model.is_boolean else {}
    except InputError:  # a chapter meets the same refusal, and reports it
        return {}


def _top_figures(
    model: FaultModel, values: Mapping[str, Value | Unanswered], singles: Mapping[str, Sequence[Row]]
) -> list[TopFigure]:
    """A figure for each top. One that has no entry among the values was not asked for."""
    labels, figures = labels_of(model), []
    states = constant_states(model)
    for top, element in model.tops.items():
        size = len(model.below([element]) if model.is_boolean else model.elements)
        is_plain_tree = model.is_boolean and element not in model.sequences
        figure = TopFigure(
            top,
            labels.get(element, ""),
            size,
            None,
            is_sequence=element in model.sequences,
            is_success_path=element in model.success_paths,
            unsettled_size=len(unsettled_part(model, element, states).kept) if is_plain_tree else size,
            single_points=listed_single_points(singles[top], model.initiators_of(element)) if singles else None,
        )
        found = values.get(top)
        if isinstance(found, Unanswered):
            figures.append(figure._replace(why_missing=reason_for_gap(found.reason)))
        else:
            figures.append(figure._replace(value=found))
    return figures


def _with_values(survey: Survey, model: FaultModel) -> Survey:
    """The survey with the value of each top, if there is a time to take it at."""
    singles = _single_failures(model)
    if not survey.has_time:
        return replace(survey, tops=_top_figures(model, {}, singles))
    if survey.is_constant:
        survey = replace(survey, time=None, measure=Measure.UNAVAILABILITY)
    request = request_for(survey.measure, survey.time)
    analyser = TopAnalyser(model, request)

    def value(top: str) -> Value:
        """The exact value or its bounds. A model that only a simulation can solve gets an estimate."""
        try:
            return value_of(analyser, model, top)
        except InputError as refusal:
            try:
                return value_of(TopAnalyser(model, replace(request, simulate=True, runs=_RUNS), tops=[top]), model, top)
            except InputError:
                raise NoAnswer(reason_of(refusal)) from None

    return replace(survey, tops=_top_figures(model, analyser.for_each_top(value), singles))


def with_frequencies(survey: Survey, model: FaultModel, end_state: str | None = None) -> Survey:
    """The survey of a model with initiators and sequences: its values, its part in the sums, and its cut sets.

    The cut sets and single points of failure are those of the `end_state`, or else of all sequences together.
    """
    survey, singles = replace(survey, measure=Measure.UNAVAILABILITY), _single_failures(model)
    if not survey.has_time:
        return replace(survey, tops=_top_figures(model, {}, singles))
    times = (survey.time or 0.0,)
    request = Request(times, (Quantity.UNAVAILABILITY,), bounds=True, importance=True, timeless=survey.is_constant)
    found = replace(analyze_model(model, request, ranks_only_sums=True), path=survey.path)
    values = {top.top: _value(top) if isinstance(top, Analysis) else top for top in found.tops}
    survey = replace(survey, tops=_top_figures(model, values, singles), frequencies=found)
    summed = model if end_state is None else model.view(end_state)
    sequences = summed_sequences(summed)
    if singles.keys() >= set(sequences) and not summed.partial_transfers:
        rows = (row for name in sequences for row in singles[name])
        survey = replace(survey, single_points_of_sum=frozenset(_after_initiators(rows, model)))
    try:
        return replace(survey, leading=leading_cut_sets(summed, LEADING_OF_EACH_FILE, survey.time))
    except InternalFault:
        raise
    except (NoAnswer, InputError) as problem:
        return replace(survey, notes=[*survey.notes, f"the leading cut sets are missing: {reason_of(problem)}"])


def _after_initiators(rows: Iterable[Row], model: FaultModel) -> Iterator[tuple[str, str | None]]:
    """For each row that has an initiator, yield that with the row's failure, or with None if it has none."""
    for row in rows:
        failure = next((name for name in row.events if name not in model.initiators), None)
        yield from ((name, failure) for name in row.events if name in model.initiators)


def _value(analysis: Analysis) -> Value:
    return Value(analysis.frequency[0], analysis.per) if analysis.per else Value(analysis.unavailability[0])


def _with_warnings(survey: Survey, model: FaultModel) -> Survey:
    """The survey with the warnings of `check`. Size decides which are looked for, and not the clock."""
    is_small = len(model.elements) <= _MOST_ELEMENTS_PROVED
    with time_limit(min(seconds_left(), _NO_TIME_LIMIT)):  # without a limit, `check` would set a short one
        found = check_model(model, () if is_small else PROVED_WARNINGS)
    notes = [*survey.notes, *([f"there may be further warnings: {found.unfinished}"] if found.unfinished else [])]
    if not is_small:
        notes.append("this report does not look for events without effect, as that takes long; dftcheck check does")
    return replace(survey, warnings=(*found.errors, *found.warnings), notes=notes)
