"""Unreliability curves as inline SVG."""

import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from dftcheck.probability.results import Point
from dftcheck.reports.markup import number, tag
from dftcheck.reports.pictures.labels import text_width

_WIDTH, _HEIGHT = 560, 300
_LEFT, _RIGHT, _BOTTOM = 70, 530, 256
_LEGEND_LINE = 18
_LONGEST_LEGEND = 440


def plot(curves: Sequence[tuple[str, Sequence[Point]]], mission_times: Sequence[float]) -> Element:
    """Each curve has a name."""
    top = 16 + _LEGEND_LINE * len(curves)
    horizon = max(points[-1].time for _, points in curves) or 1.0
    highest = max(point.value for _, points in curves for point in points)
    # Below this, the steps of the axis would round to zero.
    highest = highest if highest > 1e-300 else 1.0
    ceiling = math.ceil(highest / _step(highest) - 1e-9) * _step(highest)

    def x(time: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (time / horizon)

    def y(value: float) -> float:
        return _BOTTOM - (_BOTTOM - top) * value / ceiling

    parts = [tag("title", "Unreliability over time"), tag("text", "time", x=_RIGHT, y=_HEIGHT - 8, text_anchor="end")]
    for value in _ticks(ceiling, _step(highest)):
        parts.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=y(value), y2=y(value), class_="grid"))
        parts.append(tag("text", f"{value:g}", x=_LEFT - 8, y=y(value) + 4, text_anchor="end"))
    for time in _ticks(horizon, _step(horizon)):
        parts.append(tag("line", x1=x(time), x2=x(time), y1=top, y2=_BOTTOM + 4, class_="grid"))
        parts.append(tag("text", f"{time:.7g}", x=x(time), y=_BOTTOM + 19, text_anchor="middle"))
    parts += [tag("line", x1=x(time), x2=x(time), y1=top, y2=_BOTTOM, class_="mission") for time in mission_times]
    for index, (name, points) in enumerate(curves):
        course = " ".join(f"{number(x(point.time))},{number(y(point.value))}" for point in points)
        line = 10 + _LEGEND_LINE * index
        parts.append(tag("polyline", points=course, class_=f"series{index}"))
        parts.append(tag("line", x1=_LEFT, x2=_LEFT + 30, y1=line, y2=line, class_=f"series{index}"))
        parts.append(tag("text", _tail(name), x=_LEFT + 38, y=line + 4))
    return tag(
        "svg", *parts, class_="plot", role="img", width=_WIDTH, height=_HEIGHT, viewBox=f"0 0 {_WIDTH} {_HEIGHT}"
    )


def _step(span: float) -> float:
    """A round step that divides the span into at most six parts."""
    magnitude = 10.0 ** math.floor(math.log10(max(span, 1e-300) / 6))
    return next(factor * magnitude for factor in (1, 2, 5, 10, 20) if span / (factor * magnitude) <= 6)


def _ticks(end: float, step: float) -> Iterator[float]:
    return (index * step for index in range(math.floor(end / step + 1e-9) + 1))


def _tail(path: str) -> str:
    while text_width(path, 12) > _LONGEST_LEGEND:
        path = f"…{path[8:]}"
    return path
