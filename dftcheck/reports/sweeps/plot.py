"""A sweep as a plot."""

from dftcheck.probability.results import Point
from dftcheck.probability.sweep import Step, Sweep
from dftcheck.reports.analysis import probability_text
from dftcheck.reports.pictures.plot import Plot
from dftcheck.reports.sweeps.tables import in_shown_unit, shown_unit
from dftcheck.runtime.errors import InputError


def plot_of_sweep(sweep: Sweep) -> Plot:
    """The plot of a measure over a parameter, with the limit as a second line and a mark where the two cross."""
    found = sorted({*sweep.steps, *(Step(crossing.value, crossing.measure) for crossing in sweep.crossings)})
    if found[0].value < 0:
        raise InputError.at(None, "a plot's axis starts at 0, so it cannot show a sweep over negative values")
    curve = [Point(in_shown_unit(sweep, step.value), step.measure) for step in found]
    curves = [(sweep.top, curve)]
    if sweep.limit is not None:
        curves.append((f"limit {probability_text(sweep.limit)}", [Point(point.time, sweep.limit) for point in curve]))
    marks = [Point(in_shown_unit(sweep, crossing.value), crossing.measure) for crossing in sweep.crossings]
    unit = shown_unit(sweep)
    return Plot(curves, marks, sweep.quantity.words, sweep.range.parameter + (f" in {unit.symbol}" if unit else ""))
