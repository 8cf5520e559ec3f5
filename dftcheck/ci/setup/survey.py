"""What a first policy should know of the models that are there."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import whole_tree
from dftcheck.model.distributions import constant_rate
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import DftcheckError, InputError, OutOfTime

YEAR = 8760.0


@dataclass(frozen=True)
class Survey:
    """Paths start at the root of the repository."""

    models: Sequence[str]
    invalid: dict[str, str]  # with the first problem of each
    maintained: Sequence[str]
    mission_time: float  # a guess


def survey(project: Project) -> Survey:
    """Of the current folder."""
    models, invalid, maintained, rates = [], {}, [], []
    for version in project.present_models(lambda path: path.startswith(project.snapshots.repository.folder)):
        check_time()
        models.append(version.path)
        try:
            tree = whole_tree(version.load())
        except OutOfTime:
            raise
        except DftcheckError as error:
            invalid[version.path] = error.problems[0].message if isinstance(error, InputError) else str(error)
            continue
        if tree is None:
            continue
        if tree.maintained:
            maintained.append(version.path)
        if own := [rate for event in tree.events.values() if (rate := constant_rate(event.distribution))]:
            rates.append(median(own))
    return Survey(models, invalid, maintained, _mission_time(rates))


def _mission_time(typical_rates: Iterable[float]) -> float:
    """A year of hours, unless typical events would mostly have failed by then, so that no limit could see a change."""
    fastest = max(typical_rates, default=0)
    return YEAR if fastest * YEAR <= 1 else 10.0 ** math.floor(-math.log10(fastest))
