"""The sums of frequencies in a report: that of the whole plant, and those that requirements set a limit on."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.assessment.faults import marking_faults
from dftcheck.assessment.results import PlantSums, RequiredSum, Survey
from dftcheck.assessment.subjects import Subject
from dftcheck.assessment.survey import with_frequencies
from dftcheck.ci.results import RequirementResult
from dftcheck.cuts.leading.plant import merged
from dftcheck.model.tree import FaultModel
from dftcheck.probability.plants.sums import summed_parts
from dftcheck.probability.plants.totals import ModelAnalysis, added_together
from dftcheck.runtime.workers import Draft, Unfinished
from dftcheck.structure.sharing import shared_diagrams

_LEADING_CUT_SETS = 25


def whole_plants(surveys: Sequence[Survey]) -> Iterator[PlantSums]:
    """Add up the models that have frequencies. Those with different mission times are added up apart."""
    groups: dict[float | None, list[Survey]] = {}
    for survey in surveys:
        if survey.frequencies:
            groups.setdefault(survey.time, []).append(survey)
    cut_short = [survey for survey in surveys if survey.may_lack_frequencies]
    return (added_up(group, cut_short) for group in groups.values())


def added_up(solved: Sequence[Survey], cut_short: Sequence[Survey]) -> PlantSums:
    """The sums of the solved models. One that was cut short may hold sequences, which makes every sum a lower bound."""
    lost = [ModelAnalysis(survey.path, error=survey.why_missing) for survey in cut_short]
    sums = added_together([*(survey.frequencies for survey in solved if survey.frequencies), *lost])
    plant = PlantSums(solved, sums, None, single_points=None if cut_short else _single_points(solved))
    if lacking := [survey.path for survey in (*solved, *cut_short) if not survey.leading]:
        return replace(plant, why_no_cut_sets=f"those of {lacking[0]} could not be found")
    if leading := merged([survey.leading for survey in solved if survey.leading], _LEADING_CUT_SETS):
        return replace(plant, leading=leading)
    return replace(plant, why_no_cut_sets="the files repeat each other's; dftcheck cutseq searches further")


def _single_points(surveys: Sequence[Survey]) -> dict[str, list[str]] | None:
    """For each initiator, the single failures that complete a sequence in any of the models. None if not known.

    An initiator that needs no failure has an empty list, and one that needs two or more has no entry.
    """
    pairs: set[tuple[str, str | None]] = set()
    for survey in surveys:
        if survey.single_points_of_sum is None:
            return None
        pairs.update(survey.single_points_of_sum)
    failures: dict[str, list[str]] = {}
    for initiator, event in sorted(pairs, key=lambda pair: (pair[0], pair[1] or "")):
        found = failures.setdefault(initiator, [])
        if event is not None and (initiator, None) not in pairs:
            found.append(event)
    return failures


def required_sum(result: RequirementResult, surveys: Mapping[str, Survey]) -> RequiredSum | None:
    """The sum of frequencies that a requirement is about: of all sequences, or of an end state in several files.

    It is None for any other requirement, for a broken one, and for one with a file that the report does not cover.
    """
    is_about_one_top = result.top is not None and len(result.paths) == 1
    if result.problems or is_about_one_top or not result.paths or not surveys.keys() >= set(result.paths):
        return None
    for path in result.paths:
        frequencies = surveys[path].frequencies
        if frequencies is None or (result.top is not None and result.top not in frequencies.end_states):
            return None
    values = tuple(sorted(result.requirement.values.items()))
    return RequiredSum(frozenset(result.paths), result.top, result.time or surveys[result.paths[0]].time, values)


@dataclass(frozen=True)
class SumJob:
    """A job for a worker: to find the part that one file has in the sum that a requirement is about."""

    subject: Subject
    required: RequiredSum
    is_constant: bool

    def work(self) -> Generator[Draft[Survey], None, Survey]:
        yield from ()  # a part of a sum has no partial result
        model, end_state = self.subject.with_values(dict(self.required.values)).load(), self.required.end_state
        assert isinstance(model, FaultModel)
        if end_state is not None:
            model = model.with_tops([end_state, *summed_parts(model, end_state)])
        survey = Survey(self.subject.path, time=self.required.time, is_constant=self.is_constant)
        with shared_diagrams(), marking_faults():
            return with_frequencies(survey, model, end_state)

    def cut_short(self, end: Unfinished[Survey]) -> Survey:
        return Survey(self.subject.path, why_missing=end.why)
