"""The unreliability curve as a picture. This needs matplotlib, which the `plot` extra installs."""

from __future__ import annotations

import io
import warnings

from dftcheck.probability.results import Analysis
from dftcheck.reports.analysis import probability_text
from dftcheck.reports.text import printable

_MOST_LABELS = 6
_LONGEST_TITLE = 60
# Text is never read as TeX, and the same curve always gives the same bytes.
_STYLE = {"text.parse_math": False, "svg.hashsalt": "dftcheck", "svg.fonttype": "none"}


def plot(analysis: Analysis, picture_format: str) -> bytes:
    """The curve as "svg" or "png", with the times that were asked for marked on it."""
    from matplotlib import style
    from matplotlib.figure import Figure

    picture = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        axes = figure.subplots()
        axes.plot([point.time for point in analysis.curve], [point.value for point in analysis.curve])
        for point in analysis.unreliability if len(analysis.unreliability) <= _MOST_LABELS else ():
            axes.plot(point.time, point.value, "o", color="C0", clip_on=False)
            label = probability_text(point.value)
            axes.annotate(label, (point.time, point.value), (-6, 4), textcoords="offset points", ha="right")
        axes.set(title=printable(analysis.top)[:_LONGEST_TITLE], xlabel="time", ylabel="unreliability")
        axes.margins(x=0, y=0.08)
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        figure.savefig(picture, format=picture_format, dpi=150, metadata={"Date": None})
    return picture.getvalue()
