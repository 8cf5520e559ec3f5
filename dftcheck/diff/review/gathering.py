"""Everything that a review page shows about one model, or about two versions of one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dftcheck.diff.footprints import Footprint
from dftcheck.diff.results import Diff
from dftcheck.diff.review.extras import Curves, CurvesJob, Sequences, SequencesJob
from dftcheck.diff.review.folding import folded
from dftcheck.diff.review.marks import footprints_of_changes, footprints_of_edits, with_marks
from dftcheck.diff.review.sketch import Sketch, sketch_of
from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree
from dftcheck.proof.results import Comparison, Counterexample, Outcome
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import OutOfTime
from dftcheck.runtime.workers import Job, run_jobs

_SECONDS_EACH = 5.0
_SECONDS_IN_ALL = 20.0
# The part of the user's time limit that the extras may use, so that the page still gets written.
_SHARE_OF_TIME_LEFT = 0.6
_MOST_NODES = 250


@dataclass(frozen=True)
class Version:
    """One of the models of a page, with its sketches."""

    model: Model
    # With the differences and the counterexample's failures marked.
    sketch: Sketch
    # The same, unless that is too large to draw.
    drawn: Sketch


@dataclass(frozen=True)
class Review:
    """The pictures, verdict, curves and cut sequences that a page shows of one model or two versions."""

    versions: tuple[Version, ...]
    comparison: Comparison | None = None
    times: Sequence[float] = ()
    # False for a tree and an expression, which have no gates in common, and where time ran out.
    is_marked: bool = False
    is_renamed: bool = False
    curves: Curves = field(default_factory=Curves)
    sequences: Sequences = field(default_factory=Sequences)

    @property
    def trees(self) -> list[Tree]:
        return [version.model for version in self.versions if isinstance(version.model, Tree)]


def review_proof(
    comparison: Comparison,
    left: Model,
    right: Model,
    *,
    times: Sequence[float] = (),
    renames: Mapping[str, str] | None = None,
    edits: Diff | None = None,
) -> Review:
    """The review of two compared models, with its curves and cut sequences. `edits` are marked if they are given."""
    return with_extras([review_of([left, right], comparison, times, renames, edits)])[0]


def review_of(
    models: Sequence[Model],
    comparison: Comparison | None,
    times: Sequence[float] = (),
    renames: Mapping[str, str] | None = None,
    edits: Diff | None = None,
) -> Review:
    """The review of one model or two, with marks and failures, but without curves and cut sequences."""
    models = [model for model in models if model.top is not None]
    sketches = [sketch_of(model) for model in models]
    footprints = _footprints(models, renames or {}, edits)
    is_marked = footprints is not None
    if footprints is not None:
        sketches = list(with_marks(sketches[0], sketches[1], footprints))
    if comparison is not None and (found := comparison.counterexample):
        sketches = [_with_failures(*pair, found) for pair in zip(sketches, (found.left, found.right), strict=True)]
    versions = (Version(m, sketch, folded(sketch, _MOST_NODES)) for m, sketch in zip(models, sketches, strict=True))
    return Review(tuple(versions), comparison, times, is_marked, bool(renames))


def _footprints(models: Sequence[Model], renames: Mapping[str, str], edits: Diff | None) -> list[Footprint] | None:
    """What to mark, or None unless there are two models of one kind that can be aligned in time."""
    if len(models) != 2 or isinstance(models[0], Tree) != isinstance(models[1], Tree):
        return None
    if edits is not None and edits.edits:
        return footprints_of_edits(edits)
    try:
        with time_limit(min(_SECONDS_EACH, seconds_left() * _SHARE_OF_TIME_LEFT)):
            return footprints_of_changes(models[0], models[1], renames)
    except OutOfTime:
        return None


def _with_failures(sketch: Sketch, outcome: Outcome, counterexample: Counterexample) -> Sketch:
    """The sketch with the time at which each node fails in its side of the counterexample."""
    if outcome.run is None:
        times = {key: counterexample.times.get(node.name) for key, node in sketch.nodes.items()}
    else:
        waves = (
            (step.time, wave) for step in reversed(outcome.run.instants) for wave in (step.own_failures, *step.waves)
        )
        times = {name: time for time, wave in waves for name in wave}
    return sketch.with_nodes({key: replace(sketch.nodes[key], failed_at=time) for key, time in times.items()})


def with_extras(reviews: Sequence[Review]) -> list[Review]:
    """The reviews with as much of their curves and cut sequences as workers can compute in a few seconds."""
    jobs: list[Job[Any]] = []
    for review in reviews:
        is_different = review.comparison is not None and review.comparison.counterexample is not None
        compare = is_different and len(review.trees) == 2 and not (review.is_renamed or review.sequences.changes)
        jobs += [CurvesJob(review.trees, review.times), SequencesJob(review.trees, compare)]
    with time_limit(min(_SECONDS_IN_ALL, seconds_left() * _SHARE_OF_TIME_LEFT)):
        results = run_jobs(jobs, None, _SECONDS_EACH)
    return [
        replace(review, curves=curves, sequences=replace(found, changes=review.sequences.changes or found.changes))
        for review, curves, found in zip(reviews, results[::2], results[1::2], strict=True)
    ]
