"""Which tops get a chapter, and how much of each tree is drawn. It goes by counts, so that a page stays small."""

from collections.abc import Iterator, Mapping, Sequence

from dftcheck.assessment.results import Case, PlantSums, Survey, TopFigure
from dftcheck.ci.results import RequirementResult
from dftcheck.probability.results import Measure
from dftcheck.runtime.errors import InputError, nearest_name_hint

_MOST_CHAPTERS = 100
# Of a plant, so many of the leading sequences and fault trees get a chapter.
_MOST_SEQUENCES, _MOST_FAULT_TREES = 10, 15
# The elements in all pictures together, for a report on a plant and for any other, and the least for one picture.
_MOST_DRAWN_OF_PLANTS, _MOST_DRAWN = 2500, 8000
_LEAST_DRAWN_EACH = 60

Chosen = list[tuple[Survey, TopFigure]]


def chosen_cases(
    surveys: Sequence[Survey],
    plants: Sequence[PlantSums],
    requirements: Sequence[RequirementResult],
    names: Sequence[str],
) -> dict[Case, list[str]]:
    """The case of each chapter, with the names of the requirements that are about it. `names` are those of `--top`.

    A top is shown as its requirements measure it, so that the chapter explains their figures. Those chapters come
    first. The top gets another, as the rest of the report measures it, only if all of them change the model's settings.
    """
    by_path = {survey.path: survey for survey in surveys}
    cases: dict[Case, list[str]] = {}
    for result in requirements:
        if (case := _case_of(result, by_path)) and (not names or case.top in names):
            cases.setdefault(case, []).append(result.name)
    shown = {(case.path, case.top) for case in cases if not case.values}
    for survey, top in _chosen_tops(surveys, plants, names):
        if (survey.path, top.name) not in shown:
            cases[Case(survey.path, top.name, survey.measure, survey.time)] = []
    return cases


def _case_of(result: RequirementResult, surveys: Mapping[str, Survey]) -> Case | None:
    """The case that a requirement is about. It is None for a sum over files, and for a requirement that is broken."""
    survey = surveys.get(result.paths[0]) if len(result.paths) == 1 and not result.problems else None
    if survey is None or result.top is None or all(top.name != result.top for top in survey.tops):
        return None
    quantity, measure = result.requirement.measure, survey.measure
    if quantity and quantity.name in Measure.__members__ and not survey.is_constant:
        measure = Measure[quantity.name].for_flights_of(result.flight_time)
    time = survey.time if survey.is_constant else result.time or survey.time
    return Case(survey.path, result.top, measure, time, tuple(sorted(result.requirement.values.items())))


def _chosen_tops(surveys: Sequence[Survey], plants: Sequence[PlantSums], names: Sequence[str]) -> Chosen:
    """The tops of these names or, without names, those that matter most."""
    every = [(survey, top) for survey in surveys for top in survey.tops]
    known = {top.name for _, top in every}
    if not any(survey.why_missing for survey in surveys):
        for name in (name for name in names if name not in known):
            raise InputError.at(None, f'no model has a top called "{name}"', nearest_name_hint(name, sorted(known)))
    if names:
        return [(survey, top) for survey, top in every if top.name in names]
    chosen = [(survey, top) for survey, top in every if not survey.frequencies and not top.is_success_path]
    return chosen[:_MOST_CHAPTERS] + [entry for plant in plants for entry in _leading_tops(plant)]


def _leading_tops(plant: PlantSums) -> Iterator[tuple[Survey, TopFigure]]:
    """The sequences of the highest frequency, and the fault trees whose failure is part of the most frequency.

    The files of a plant often share a fault tree, and set its switches differently. It is taken from the file in which
    it is part of the most frequency.
    """
    surveys = {survey.path: survey for survey in plant.surveys}
    tops = {(survey.path, top.name): top for survey in plant.surveys for top in survey.tops}
    for model, total in plant.sums.sequences[:_MOST_SEQUENCES]:
        yield surveys[model.path], tops[model.path, total.name]
    # For each fault tree, the frequency of the sequences in which it fails, by file.
    weights: dict[str, dict[str, float]] = {}
    for survey in plant.surveys:
        assert survey.frequencies
        for top in survey.tops:
            if not top.is_sequence and top.name not in survey.frequencies.end_states:
                weights.setdefault(top.name, {})[survey.path] = 0.0
    origins = {(s.path, name): o for s in plant.surveys for tree in s.event_trees for name, o in tree.sequences.items()}
    for model, total in plant.sums.sequences:
        branches = (branch for path in origins[model.path, total.name].paths for branch in path if branch.is_failure)
        for name in {name for branch in branches for name in branch.collected}:
            if total.frequency and model.path in weights.get(name, ()):
                weights[name][model.path] += float(f"{total.frequency[0].value:.10e}")
    for name in sorted(weights, key=lambda name: -sum(weights[name].values()))[:_MOST_FAULT_TREES]:
        path = max(weights[name], key=weights[name].__getitem__)
        yield surveys[path], tops[path, name]


def most_drawn_of_each(chosen: Chosen, *, were_named: bool) -> int:
    """The number of elements at which pictures are cut, so that small trees are whole and the page stays small."""
    is_plant = len({survey.path for survey, _ in chosen if survey.frequencies}) > 1
    left = _MOST_DRAWN_OF_PLANTS if is_plant and not were_named else _MOST_DRAWN
    sizes = sorted(top.size for _, top in chosen if not top.is_sequence)
    for index, size in enumerate(sizes):
        if size > left / (len(sizes) - index):
            return max(left // (len(sizes) - index), _LEAST_DRAWN_EACH)
        left -= size
    return _MOST_DRAWN
