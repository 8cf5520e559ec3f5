"""At which times to draw the curve of a top that recovers."""

import math
from itertools import pairwise

from dftcheck.probability.components.model import ComponentModel
from dftcheck.probability.markov.schedules import JUST_AFTER, Calendar

_MOST_VISITS_DRAWN = 12_000
# Where to draw between two visits. A repair may start at a visit, so these crowd towards the first.
_SHARES_OF_AN_INTERVAL = (1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4)


def end_of_curve(model: ComponentModel) -> float:
    """The first of 1, 2, 5, 10, … that takes in a few rounds of all maintenance."""
    spans = [5 / b.fastest_rate for b in model.behaviours if b.fastest_rate > 1e-290 and not b.schedules]
    spans += [float(clock.first + 3 * clock.period) for clock in model.calendar.clocks]
    spans += [5 * visits.mean_wait for component in model.components for visits in component.random_visits]
    longest = max(spans, default=1.0)
    round_times = (float(f"{digit}e{math.floor(math.log10(longest))}") for digit in (1, 2, 5, 10))
    return min(time for time in round_times if time >= longest)


def with_visit_times(calendar: Calendar, times: list[float]) -> list[float]:
    """Add to evenly spaced times both sides of each periodic visit, and some times between visits.

    Of very many visits, only a few after each of the times are taken.
    """
    end = times[-1]
    visits = calendar.times(0, end, _MOST_VISITS_DRAWN + 1)
    if len(visits) > _MOST_VISITS_DRAWN:
        per_time = _MOST_VISITS_DRAWN // len(times) + 2
        visits = sorted({visit for time in times for visit in calendar.times(time, end, per_time)})
    # Where visits are closer together than the evenly spaced times, those would show a beat that is not there.
    moments = {*visits, *(times if len(visits) < len(times) else (0.0, end))}
    for visit, following in pairwise([*visits, end]):
        moments.add(min(max(visit * JUST_AFTER, end * 1e-15), end))
        moments.update(visit + (following - visit) * share for share in _SHARES_OF_AN_INTERVAL)
    return sorted(moments)
