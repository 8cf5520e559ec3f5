"""What a first policy should know of the models that are there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median, multimode

from dftcheck.ci.repository.changes import Project
from dftcheck.ci.setup.further_files import find_further_files, with_further_files
from dftcheck.formats.open_psa import counts_in_years
from dftcheck.model.distributions import constant_rate
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import DftcheckError, InputError, OutOfTime, Place

YEAR = 8760.0


@dataclass(frozen=True)
class Survey:
    """What `init` has learnt about the models of a folder. Paths start at the root of the repository."""

    models: Sequence[str]
    invalid: dict[str, str]  # with the first problem of each
    further: dict[str, list[str]]  # for the Open-PSA models that need further files, their paths
    times: dict[str, float]  # guesses, for the models that have rates

    @property
    def mission_time(self) -> float:
        """The time that suits the most models, and the shortest of those in a tie."""
        return min(multimode(self.times.values()), default=YEAR)


def survey(project: Project, *, has_time_in_hours: bool = False) -> Survey:
    """Read the models in and below the current folder, find their further files, and guess a mission time for each.

    With `has_time_in_hours`, it raises `InputError` if a model counts its time in years.
    """
    versions = list(project.present_models(lambda path: path.startswith(project.snapshots.repository.folder)))
    for version in (version for version in versions if has_time_in_hours and counts_in_years(version.text())):
        message = "this model counts its mission time in years, and not in hours"
        raise InputError.at(Place(version.source()), message, "give the time as a plain number of years, as in -t 10")
    further = find_further_files(versions)
    parts = {path for paths in further.values() for path in paths}
    by_path = {version.path: version for version in versions}
    models, invalid, times = [], {}, {}
    for version in (version for version in versions if version.path not in parts):
        check_time()
        models.append(version.path)
        try:
            model = with_further_files(version, [by_path[path] for path in further.get(version.path, ())]).load()
        except OutOfTime:
            raise
        except DftcheckError as error:
            invalid[version.path] = error.problems[0].message if isinstance(error, InputError) else str(error)
            continue
        if not isinstance(model, FaultModel):
            continue
        if rates := [rate for event in model.events.values() if (rate := constant_rate(event.distribution))]:
            times[version.path] = _mission_time(median(rates))
    return Survey(models, invalid, further, times)


def _mission_time(typical_rate: float) -> float:
    """A mission time for a model: a year of hours, or less if typical events would mostly have failed by then.

    Once most events have failed, no limit could see a change.
    """
    return YEAR if typical_rate * YEAR <= 1 else 10.0 ** math.floor(-math.log10(typical_rate))
