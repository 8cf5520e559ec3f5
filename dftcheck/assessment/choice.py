"""Which tops get a chapter. It goes by counts, so that a page stays small."""

from collections.abc import Iterator, Mapping, Sequence

from dftcheck.assessment.results import Case, PlantSums, Survey, TopFigure
from dftcheck.assessment.sums import required_sum
from dftcheck.ci.results import RequirementResult
from dftcheck.probability.results import Measure, for_ranking
from dftcheck.runtime.errors import InputError, nearest_name_hint

_MOST_CHAPTERS = 150
# A plant has that many too. So many of them are kept for its leading sequences, however many fault trees it has.
_LEAST_SEQUENCES = 25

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
    A requirement on a sum of frequencies has no chapter, as the report gives that sum a part of its own.
    """
    by_path = {survey.path: survey for survey in surveys}
    cases: dict[Case, list[str]] = {}
    for result in requirements:
        if not required_sum(result, by_path) and (not names or result.top in names):
            for case in _cases_of(result, by_path):
                cases.setdefault(case, []).append(result.name)
    shown = {(case.path, case.top) for case in cases if not case.values}
    for survey, top in _chosen_tops(surveys, plants, names):
        if (survey.path, top.name) not in shown:
            cases[Case(survey.path, top.name, survey.measure, survey.time)] = []
    return cases


def _cases_of(result: RequirementResult, surveys: Mapping[str, Survey]) -> Iterator[Case]:
    """Yield the case that a requirement is about, in each of its files. A requirement that is broken has none."""
    if result.problems or result.top is None:
        return
    for survey in (surveys[path] for path in result.paths if path in surveys):
        if all(top.name != result.top for top in survey.tops):
            continue
        quantity, measure = result.requirement.measure, survey.measure
        if quantity and quantity.name in Measure.__members__ and not survey.is_constant:
            measure = Measure[quantity.name].for_flights_of(result.flight_time)
        time = survey.time if survey.is_constant else result.time or survey.time
        yield Case(survey.path, result.top, measure, time, tuple(sorted(result.requirement.values.items())))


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
    """The end states that one file holds whole, the sequences of the highest frequency, and the leading fault trees."""
    tops = {(survey.path, top.name): (survey, top) for survey in plant.surveys for top in survey.tops}
    end_states = []
    for total in plant.sums.end_states:
        paths = [model.path for model in plant.sums.models if total.name in model.end_states]
        end_states += [(paths[0], total.name)] if len(paths) == 1 else []
    others = [*end_states, *_fault_trees(plant)][: _MOST_CHAPTERS - min(len(plant.sums.sequences), _LEAST_SEQUENCES)]
    sequences = [(model.path, total.name) for model, total in plant.sums.sequences[: _MOST_CHAPTERS - len(others)]]
    return (tops[key] for key in (*others[: len(end_states)], *sequences, *others[len(end_states) :]))


def _fault_trees(plant: PlantSums) -> Iterator[tuple[str, str]]:
    """Yield the path and the name of each fault tree, first the one whose failure is part of the most frequency.

    The files of a plant often share a fault tree, and set its switches differently. It is taken from the file in which
    it is part of the most frequency.
    """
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
                weights[name][model.path] += for_ranking(total.frequency[0].value)
    for name in sorted(weights, key=lambda name: -sum(weights[name].values())):
        yield max(weights[name], key=weights[name].__getitem__), name
