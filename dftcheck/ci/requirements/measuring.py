"""What one file contributes to a requirement: the figures of its tops, and the length of their cut sequences."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

from dftcheck.ci.checks import check_cut_length
from dftcheck.ci.policy import Requirement, Settings
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.results import Outcome
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.model.distributions import Frequency, Onset
from dftcheck.model.tree import FaultModel
from dftcheck.probability.request import Request
from dftcheck.probability.results import OVER_TIME, LimitReached, Point, Quantity, Unanswered
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, NoAnswer, Place
from dftcheck.runtime.workers import Draft, Unfinished

# The unit of a frequency, unless the requirement names one. It never follows the model, where an edit could change it.
_USUAL_UNIT = "year"


@dataclass(frozen=True)
class Share:
    """The part that one file has in a requirement."""

    path: str
    # The tops that count. There is none if the file lacks the requirement's top, or could not be read.
    tops: tuple[str, ...] = ()
    # Whether those tops may be added to those of other files: an end state, or sequences with a frequency.
    is_summable: bool = False
    all_tops: tuple[str, ...] = ()
    declared: frozenset[str] = frozenset()  # the parameters and house events that can be set
    figures: tuple[Point, ...] = ()  # one for each top, or none at all if any is missing
    relative_error: float = 0.0
    unit: str = ""  # only for the frequency of tops with initiators
    time: float | None = None  # None where the figure holds at any time
    cut_length: tuple[Outcome, str] | None = None
    errors: tuple[Diagnostic, ...] = ()  # what the user must mend
    is_read: bool = False
    why_incomplete: str = ""  # the limit of time or size that has left something out


@dataclass(frozen=True)
class ShareJob:
    """A job for a worker: to find the `Share` of one file in one requirement."""

    requirement: Requirement
    version: Version
    settings: Settings  # what the policy says of the file

    def work(self) -> Generator[Draft[Share], None, Share]:
        share = Share(self.version.path)
        try:
            model, share = self._read()
            if share.tops and self.requirement.has_limit_on_figure:
                yield Draft(share, "")
                share = self._with_figures(share, model)
            if share.tops and self.requirement.min_cut_length:
                yield Draft(share, "")
                share = replace(share, cut_length=self._cut_length(model, share.tops, self.requirement.min_cut_length))
        except InputError as error:
            return replace(share, errors=error.problems)
        return share

    def cut_short(self, end: Unfinished[Share]) -> Share:
        return replace(end.draft.result if end.draft else Share(self.version.path), why_incomplete=end.why)

    def _read(self) -> tuple[FaultModel, Share]:
        """The model under the requirement's settings, and its share without any figure yet."""
        version, top = self.version, self.requirement.top
        parameters = Parameters({**version.parameters, **self.requirement.values})
        model = version.load(parameters)
        if not isinstance(model, FaultModel):
            raise InputError.at(Place(model.source), "a requirement needs a tree, and this file holds algebra")
        sequences = tuple(model.sequences_due_in_sum) if model.initiators else ()
        if top is not None:
            tops, is_summable = (top,) * (top in model.tops), top in model.end_states
        elif sequences:
            tops, is_summable = sequences, True
        else:
            tops, is_summable = tuple(model.tops) * (not model.has_several_tops), False
        return model, Share(version.path, tops, is_summable, tuple(model.tops), parameters.declared, is_read=True)

    def _request(self, model: FaultModel, quantity: Quantity) -> tuple[Request, float | None]:
        """The request for the requirement's measure, and the time to report, which is None if any would do."""
        requirement = self.requirement
        time, flight_time = requirement.time_under(self.settings), requirement.flight_time_under(self.settings)
        if quantity is Quantity.PER_FLIGHT_HOUR and flight_time is None:
            hint = "give the length of one flight, as in flight-time = 5"
            raise InputError.at(requirement.place, "per-flight-hour needs a flight-time", hint)
        if time and flight_time and time < flight_time:
            raise InputError.at(requirement.place, f"the time {time:g} is shorter than one flight of {flight_time:g}")
        if quantity not in OVER_TIME:
            return Request((), (quantity,)), None
        is_constant = not model.with_onset(Onset.TIMED) and not model.maintained
        if time is None and not is_constant:
            hint = "give the requirement a time, or the policy a mission-time"
            raise InputError.at(requirement.place, f"the {quantity.words} is measured at a time", hint)
        request = Request((time or flight_time or 1.0,), (quantity,), bounds=True, flight_time=flight_time)
        is_timeless = is_constant and (time is None or quantity is Quantity.FREQUENCY)
        return request, None if is_timeless else time

    def _with_figures(self, share: Share, model: FaultModel) -> Share:
        """The share with the figure of each of its tops, or with the reason why one is missing."""
        from dftcheck.probability.analysis import TopAnalyser
        from dftcheck.probability.plants.totals import why_sums_lack_paths

        requirement, quantity = self.requirement, self.requirement.measure
        assert quantity
        if requirement.top is None and model.partial_transfers:
            return replace(share, why_incomplete=why_sums_lack_paths(model))
        request, time = self._request(model, quantity)
        analyser = TopAnalyser(model, request, tops=share.tops)
        units = {top: model.initiators and analyser.sums.unit_of(model.tops[top]) for top in share.tops}
        self._check_kind_of_figure([top for top in units if units[top]], [top for top in units if not units[top]])
        unit = (requirement.per or _USUAL_UNIT) if any(units.values()) else ""

        def figure_of(top: str) -> tuple[Point, float]:
            """The figure of one top, and its relative error."""
            try:
                analysis = analyser.analysis(top)
            except LimitReached as limit:
                if quantity is not Quantity.UNRELIABILITY or not limit.bounds:
                    raise
                return Point.bounded(request.times[0], limit.bounds[0].lower, limit.bounds[0].upper), 0.0
            found = getattr(analysis, quantity.value)
            if found is None or found == ():
                raise InputError.at(None, f"the {quantity.words} is not computed for an end state")
            point = found[0] if quantity in OVER_TIME else Point(0.0, found)
            factor = Frequency(1.0, analysis.per).per(unit) if unit else 1.0
            return _scaled(point, factor), analysis.relative_error

        figures, errors = [], [0.0]
        for top, found in analyser.for_each_top(figure_of).items():
            if not isinstance(found, Unanswered):
                figures.append(found[0])
                errors.append(found[1])
            elif found.is_bad_input:
                raise InputError.at(requirement.place, f"{top}: {found.reason}")
            else:
                return replace(share, why_incomplete=found.reason)
        return replace(share, figures=tuple(figures), relative_error=max(errors), unit=unit, time=time)

    def _check_kind_of_figure(self, with_initiator: Sequence[str], without: Sequence[str]) -> None:
        """Raise `InputError` if a limit on a probability would be held against a frequency, or the other way round."""
        requirement = self.requirement
        if with_initiator and requirement.measure is not Quantity.FREQUENCY:
            message = f'"{with_initiator[0]}" reads an initiator, so its figure is a frequency'
            raise InputError.at(requirement.place, message, 'write measure = "frequency"')
        if without and (with_initiator or requirement.per):
            message = f'"{without[0]}" reads no initiator, so it has no frequency per {requirement.per or _USUAL_UNIT}'
            raise InputError.at(requirement.place, message, "give it an initiator, or name another top or measure")

    def _cut_length(self, model: FaultModel, tops: Sequence[str], length: int) -> tuple[Outcome, str]:
        """Whether every cut sequence of these tops has this length. A top that fails outweighs an undecided one."""
        found = Outcome.PASSED, ""
        for top in tops:
            try:
                tree = model.trees[top] if model.has_several_tops else model.view()
                outcome, message, _ = check_cut_length(tree, length, self.settings)
            except InternalFault:
                raise
            except NoAnswer as error:
                outcome, message = Outcome.UNKNOWN, f"the length of its cut sequences is not known: {error}"
            if outcome is Outcome.FAILED:
                return outcome, message if len(tops) == 1 else f"{top}: {message}"
            if found[0] is Outcome.PASSED:
                found = outcome, message
        return found


def _scaled(point: Point, factor: float) -> Point:
    """A point times a factor. Raises `NoAnswer` for an estimate."""
    low, high = point.proved_range()
    return (
        Point(point.time, high * factor)
        if point.low is None
        else Point.bounded(point.time, low * factor, high * factor)
    )
