"""`dftcheck prove`."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import click

from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import (
    format_option,
    load_any_models,
    load_models,
    max_states_option,
    model_options,
    named_values,
    refuse_to_overwrite,
    time_option,
    timeout_option,
)
from dftcheck.cli.progress import progress_display
from dftcheck.cli.verdicts import EXIT_OF_VERDICT, repeated_options
from dftcheck.diff.conversion.matching import compare_matching
from dftcheck.diff.scope.caveats import with_caveats
from dftcheck.formats.detection import suffix_of
from dftcheck.formats.loading import require_one_top
from dftcheck.model.algebra import Algebra, Model
from dftcheck.probability.compared import compared_probabilities
from dftcheck.probability.results import LimitReached
from dftcheck.proof.comparing import certificate_for, witnessed
from dftcheck.proof.export import comparison_queries, law_queries
from dftcheck.proof.laws import prove_laws, with_laws
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.reports.analysis import bounds_json, bounds_lines
from dftcheck.reports.counterexample import short_names
from dftcheck.reports.proof import comparison_json, comparison_lines, law_lines, laws_json, probability_lines
from dftcheck.reports.text import terminal_width
from dftcheck.runtime.budget import OUT_OF_TIME
from dftcheck.runtime.errors import OutOfTime
from dftcheck.runtime.files import write_atomically

_EXAMPLES = """\b
Examples:
  dftcheck prove examples/hcas.dft examples/hcas.reduced.dft -t 100000
  dftcheck prove examples/hcas.dft examples/hcas.dfx
  dftcheck prove examples/hcas.dft examples/hcas.lost_switch.dft --report review.html
  dftcheck prove HEAD:pump.dft pump.dft --rename Motor=MainMotor
  dftcheck prove examples/laws/laws.dfx
"""


class _Options(NamedTuple):
    """The options of `prove`, as click has parsed them."""

    times: tuple[float, ...]
    max_states: int | None
    logic_only: bool
    renames: dict[str, str]
    match_events: bool
    verbose: bool
    certificate: str | None
    coq: str | None
    smtlib: str | None
    report: str | None
    parameters: dict[str, float]
    output_format: str


@click.command(epilog=_EXAMPLES)
@click.argument("left", metavar="A")
@click.argument("right", metavar="[B]", required=False)
@time_option
@max_states_option
@click.option("--logic-only", is_flag=True, help="Ignore differences in rates, and in the dorm of warm spares.")
@click.option(
    "--rename",
    "renames",
    multiple=True,
    metavar="OLD=NEW",
    callback=lambda _context, _option, texts: named_values(texts, "OLD=NEW"),
    help="The event OLD in one model is NEW in the other. Repeatable.",
)
@click.option("--match-events", is_flag=True, help="Also match renamed tops, and renamed, split or merged events.")
@click.option("-v", "--verbose", is_flag=True, help="List every assumption and match.")
@click.option("--certificate", metavar="FILE", help="Also write a proof that dftcheck verify checks without a solver.")
@click.option("--coq", metavar="FILE.v", help="Also write the laws as theorems that coqc checks.")
@click.option("--smtlib", metavar="FILE", help="Also write the queries, for another solver to recheck.")
@click.option("--report", metavar="FILE.html", help="Also write a page with both trees and all that differs.")
@model_options
@format_option
@timeout_option
def command(left: str, right: str | None, **given: Any) -> None:
    """Prove two models equivalent, or show an order of failures in which they differ.

    With one algebra file, prove each of its laws.
    """
    options = _Options(**given)
    outputs = list(filter(None, (options.smtlib, options.report, options.certificate, options.coq)))
    for output in outputs:
        refuse_to_overwrite(output, *filter(None, (left, right)))
    if len(set(outputs)) < len(outputs):
        raise click.UsageError("Two outputs would go to one file.")
    if options.report is not None and suffix_of(options.report) not in (".html", ".htm"):
        raise click.BadParameter("the file name must end in .html.", param_hint="--report")
    click.get_current_context().exit(_prove_laws(left, options) if right is None else _prove(left, right, options))


def _prove(left_spec: str, right_spec: str, options: _Options) -> Exit:
    """Compare two models, print the result, write the files that were asked for, and return the exit code."""
    if options.coq is not None:
        raise click.UsageError("--coq is for one file of laws; for two models, write a --certificate.")
    if options.smtlib is not None and options.match_events:
        raise click.UsageError("--smtlib cannot state a match of events; give --rename, or write a --certificate.")
    logic_only, renames = options.logic_only, options.renames
    with _json_past_a_limit(options.output_format, comparison_json(Comparison(Verdict.UNKNOWN, notes=(OUT_OF_TIME,)))):
        left, right = load_any_models(left_spec, right_spec, parameters=options.parameters)
        if options.times and isinstance(left, Algebra) and isinstance(right, Algebra):
            raise click.UsageError("-t needs a tree, since an expression has no rates.")
        if options.times or options.smtlib is not None:
            left, right = require_one_top(left), require_one_top(right)
            if options.smtlib is not None:
                write_atomically(
                    options.smtlib, comparison_queries(left, right, logic_only=logic_only, renames=renames)
                )
    with progress_display():
        comparison = compare_matching(
            left, right, logic_only=logic_only, renames=renames, match_events=options.match_events
        )
        comparison = with_caveats(comparison, left, right, logic_only=logic_only, renames=renames)
    repeated = repeated_options(options.parameters)
    if options.output_format == "text":
        show(comparison_lines(comparison, left, right, repeated, most=terminal_width(), verbose=options.verbose))
    shown, times = witnessed(comparison, left, right), options.times
    _show_probabilities_and_json(
        comparison,
        shown,
        () if comparison.verdict is Verdict.UNKNOWN else times,
        options.max_states,
        options.output_format,
    )
    if options.report is not None:
        from dftcheck.diff.review.gathering import review_proof
        from dftcheck.reports.html.pages import proof_page

        renamed = {**renames, **{m.left[0]: m.right[0] for m in comparison.matches if len(m.left + m.right) == 2}}
        review = review_proof(comparison, *shown, times=times, renames={} if comparison.tops else renamed)
        write_atomically(options.report, proof_page(review, repeated))
    if options.certificate is not None and comparison.verdict is Verdict.EQUIVALENT:
        with progress_display():
            text = certificate_for(comparison, left, right, logic_only=logic_only, renames=renames)
        write_atomically(options.certificate, text)
    elif options.certificate is not None:
        show([[f"{options.certificate} is not written, as nothing is proved"]], sys.stderr)
    return EXIT_OF_VERDICT[comparison.verdict]


@contextmanager
def _json_past_a_limit(output_format: str, document: Mapping[str, object]) -> Iterator[None]:
    """Print `document` if time runs out in this context, so that a script that asked for JSON still gets it."""
    try:
        yield
    except OutOfTime:
        if output_format == "json":
            show_json(document)
        raise


def _show_probabilities_and_json(
    comparison: Comparison, models: Sequence[Model], times: Sequence[float], max_states: int | None, output_format: str
) -> None:
    """Print the probabilities at these times, if any, and the JSON document if that is the format.

    If the probabilities reach a limit, the verdict and any bounds are still printed before the error is raised.
    """
    document, equal = comparison_json(comparison), comparison.covers_probability
    try:
        if times:
            with progress_display() as progress:
                rows = compared_probabilities(
                    *models, times=times, equal=equal, max_states=max_states, progress=progress
                )
            document = comparison_json(comparison, rows)
            if output_format == "text":
                show(probability_lines(comparison, rows, short_names(*models)))
    except LimitReached as limit:
        is_one_figure = equal or any(isinstance(model, Algebra) for model in models)
        document |= {key: value for key, value in bounds_json(limit).items() if is_one_figure or key != "bounds"}
        if output_format == "text" and is_one_figure:
            show([[], *bounds_lines(limit)])
        raise
    finally:
        if output_format == "json":
            show_json(document)


def _prove_laws(spec: str, options: _Options) -> Exit:
    """Prove each law of a file, print the results, write the files that were asked for, and return the exit code."""
    if options.times or options.logic_only or options.renames or options.match_events or options.report:
        raise click.UsageError("-t, --logic-only, --rename, --match-events and --report need two models.")
    with _json_past_a_limit(options.output_format, laws_json([])):
        laws = with_laws(load_models(spec, parameters=options.parameters)[0])
        if options.smtlib is not None:
            write_atomically(options.smtlib, law_queries(laws))
        if options.coq is not None:
            from dftcheck.proof.coq.theorems import coq_text

            write_atomically(options.coq, coq_text(laws))
    results = prove_laws(laws)
    if options.output_format == "json":
        show_json(laws_json(results))
    else:
        show(law_lines(results))
    verdicts = {result.verdict for result in results} - {"proved"}
    if options.certificate is not None and verdicts:
        show([[f"{options.certificate} is not written, as not every law is proved"]], sys.stderr)
    elif options.certificate is not None:
        from dftcheck.certificate.claims import Claim, Relation
        from dftcheck.proof.certifying.writer import certify

        write_atomically(options.certificate, certify(Claim(Relation.LAWS), laws))
    if verdicts - {"unknown"}:  # some law is refuted or vacuous
        return Exit.FAILURE
    return Exit.NO_ANSWER if verdicts else Exit.SUCCESS
