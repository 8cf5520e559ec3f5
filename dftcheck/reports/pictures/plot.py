"""Curves over time, as SVG."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

from dftcheck.probability.results import Analysis, Certainty, Point, Quantity
from dftcheck.reports.analysis import probability_text
from dftcheck.reports.markup import number, tag
from dftcheck.reports.pictures.labels import FONTS, text_width
from dftcheck.reports.pictures.rendering import rendered

_WIDTH, _HEIGHT = 560, 300
_LEFT, _RIGHT, _BOTTOM = 70, 530, 256
_LEGEND_LINE = 18
_LONGEST_LEGEND = 340
_MOST_VALUES_SHOWN = 6
_TEXT_SIZE, _TEXT_COLOUR = 12, "#525d6e"


class _Pen(NamedTuple):
    """The style of a line."""

    colour: str
    width: float = 1
    dashes: tuple[int, ...] = ()


class _Stroke(NamedTuple):
    """A line through some points, in pixels."""

    points: Sequence[tuple[float, float]]
    pen: _Pen


class _Label(NamedTuple):
    """A text at a point, in pixels. `anchor` says which part of it is there: "start", "middle" or "end"."""

    text: str
    x: float
    y: float
    anchor: str = "start"


_GRID, _MISSION = _Pen("#e4e8ee"), _Pen("#8a94a3", 1, (2, 3))
_SERIES = _Pen("#1f68c4", 2.2), _Pen("#d9590b", 2.2, (7, 4))


class Plot(NamedTuple):
    """One or two named curves. Each of `marks` gets a line at its time and, if there is one curve, its value."""

    curves: Sequence[tuple[str, Sequence[Point]]]
    marks: Sequence[Point] = ()
    measure: str = "unreliability"
    # What the horizontal axis shows. The `time` of each point holds that.
    axis: str = "time"

    def svg_element(self) -> Element:
        """The plot as an `svg` element, for use inside a page."""
        parts = [tag("title", f"{self.measure.capitalize()} over {self.axis}")]
        for part in self._parts():
            if isinstance(part, _Label):
                parts.append(tag("text", part.text, x=part.x, y=part.y, text_anchor=part.anchor, fill=_TEXT_COLOUR))
                continue
            course, pen = " ".join(f"{number(x)},{number(y)}" for x, y in part.points), part.pen
            style: Mapping[str, str | float] = {
                "stroke": pen.colour,
                "stroke_width": pen.width,
                "stroke_dasharray": " ".join(map(str, pen.dashes)),
            }
            is_curve = len(part.points) > 2
            parts.append(tag("polyline", points=course, **style) if is_curve else tag("path", d=f"M{course}", **style))
        size: Mapping[str, str | float] = {
            "width": _WIDTH,
            "height": _HEIGHT,
            "viewBox": f"0 0 {_WIDTH} {_HEIGHT}",
            "font_size": _TEXT_SIZE,
        }
        return tag("svg", *parts, class_="plot", role="img", fill="none", font_family=FONTS, **size)

    def file(self, picture_format: str) -> bytes:
        """The plot as a file in the format "svg", "png" or "pdf"."""
        root = self.svg_element()
        root.insert(1, tag("rect", width=_WIDTH, height=_HEIGHT, fill="#fff"))
        return rendered(root, picture_format).data

    def _parts(self) -> Iterator[_Stroke | _Label]:
        """Yield the lines and texts of the plot in pixels: its axes, grid, marks, curves and legend."""
        top = 24 + _LEGEND_LINE * len(self.curves)
        horizon = max(points[-1].time for _, points in self.curves) or 1.0
        highest = max((p.value for _, points in self.curves for p in points if math.isfinite(p.value)), default=0.0)
        # Below this, the steps of the axis would round to zero.
        highest = highest if highest > 1e-300 else 1.0
        ceiling = math.ceil(highest / _step(highest) - 1e-9) * _step(highest)

        def x(time: float) -> float:
            return _LEFT + (_RIGHT - _LEFT) * (time / horizon)

        def y(value: float) -> float:
            return _BOTTOM - (_BOTTOM - top) * min(value, ceiling) / ceiling

        # Small values share one power of ten, which stands above the axis.
        exponent = math.floor(math.log10(ceiling) + 1e-9) if ceiling < 0.01 else 0
        yield from (_Label(self.axis, _RIGHT, _HEIGHT - 8, "end"), _Label(self.measure, 4, 14))
        if exponent:
            yield _Label(f"× 1e{exponent}", _LEFT - 8, top - 12, "end")
        for value in _ticks(ceiling, _step(highest)):
            yield _Stroke([(_LEFT, y(value)), (_RIGHT, y(value))], _GRID)
            yield _Label(f"{value / 10.0**exponent:g}", _LEFT - 8, y(value) + 4, "end")
        for time in _ticks(horizon, _step(horizon)):
            yield _Stroke([(x(time), top), (x(time), _BOTTOM + 4)], _GRID)
            yield _Label(f"{time:.7g}", x(time), _BOTTOM + 19, "middle")
        for mark in self.marks if len(self.marks) <= _MOST_VALUES_SHOWN else ():
            yield _Stroke([(x(mark.time), top), (x(mark.time), _BOTTOM)], _MISSION)
            if len(self.curves) == 1:
                yield _Label(probability_text(mark.value), x(mark.time) - 4, y(mark.value) - 6, "end")
        for index, (name, points) in enumerate(self.curves):
            line = 10 + _LEGEND_LINE * index
            yield _Stroke(_thinned([(x(point.time), y(point.value)) for point in points]), _SERIES[index])
            left = max(150, text_width(self.measure, _TEXT_SIZE) + 16)
            yield _Stroke([(left, line), (left + 30, line)], _SERIES[index])
            yield _Label(_tail(name), left + 38, line + 4)


def _thinned(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Reduce a long curve to four points for each column of pixels: the first, last, highest and lowest.

    That keeps every peak and drop visible (Jugel et al. 2014).
    """
    kept = []
    if len(points) <= _WIDTH:
        return list(points)
    for _, group in groupby(points, lambda point: math.floor(point[0])):
        column = list(group)
        heights = [y for _, y in column]
        places = {0, heights.index(min(heights)), heights.index(max(heights)), len(column) - 1}
        kept += [column[place] for place in sorted(places)]
    return kept


def plot_of(analysis: Analysis) -> Plot:
    """The plot of an analysis: its curve, with its mean up to the last time if known, or with its lower bound
    if any.
    """
    curve, measure = analysis.curve, analysis.curve_of.words
    means = [point for point in analysis.mean_unavailability if point.time == curve[-1].time]
    if means and analysis.curve_of is Quantity.UNAVAILABILITY:
        level = [Point(time, means[0].value) for time in (0, means[0].time / 2, means[0].time)]
        return Plot([(analysis.top, curve), (f"mean {probability_text(means[0].value)}", level)], (), measure)
    if any(point.certainty is Certainty.BOUNDED for point in curve):
        lows = [Point(point.time, point.proved_range()[0]) for point in curve]
        return Plot([(f"{analysis.top}, at most", curve), ("at least", lows)], (), measure)
    return Plot([(analysis.top, curve)], analysis.points(analysis.curve_of), measure)


def _step(span: float) -> float:
    """A round step that divides the span into at most six parts."""
    magnitude = 10.0 ** math.floor(math.log10(max(span, 1e-300) / 6))
    return next(factor * magnitude for factor in (1, 2, 5, 10, 20) if span / (factor * magnitude) <= 6)


def _ticks(end: float, step: float) -> Iterator[float]:
    return (index * step for index in range(math.floor(end / step + 1e-9) + 1))


def _tail(path: str) -> str:
    """Shorten a path from the left until it fits the legend."""
    while text_width(path, 12) > _LONGEST_LEGEND:
        path = f"…{path[8:]}"
    return path
