from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import (
    format_option,
    load_models,
    max_states_option,
    model_options,
    named_values,
    refuse_to_overwrite,
    time_option,
    timeout_option,
)
from dftcheck.cli.progress import progress_display
from dftcheck.formats.detection import suffix_of
from dftcheck.model.algebra import Algebra, Model
from dftcheck.probability.compared import compared_probabilities
from dftcheck.probability.results import LimitReached
from dftcheck.proof.equivalence import prove
from dftcheck.proof.export import comparison_queries, law_queries
from dftcheck.proof.laws import prove_laws, with_laws
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.reports.analysis import bounds_json, bounds_lines
from dftcheck.reports.counterexample import set_options, short_names
from dftcheck.reports.proof import comparison_json, comparison_lines, law_lines, laws_json, probability_lines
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
_EXITS = {"equivalent": Exit.SUCCESS, "different": Exit.FAILURE, "unknown": Exit.NO_ANSWER}


@click.command(epilog=_EXAMPLES)
@click.argument("left", metavar="A")
@click.argument("right", metavar="[B]", required=False)
@time_option
@max_states_option
@click.option("--logic-only", is_flag=True, help="Do not compare rates, or dorm between 0 and 1.")
@click.option(
    "--rename",
    "renames",
    multiple=True,
    metavar="OLD=NEW",
    callback=lambda _context, _option, texts: named_values(texts, "OLD=NEW"),
    help="The event OLD in one model is NEW in the other. Repeatable.",
)
@click.option("--smtlib", metavar="FILE", help="Also write the queries, for another solver to recheck.")
@click.option("--report", metavar="FILE.html", help="Also write a page with both trees and all that differs.")
@model_options
@format_option
@timeout_option
@click.pass_context
def command(
    context: click.Context,
    left: str,
    right: str | None,
    times: tuple[float, ...],
    max_states: int | None,
    logic_only: bool,
    renames: dict[str, str],
    smtlib: str | None,
    report: str | None,
    parameters: dict[str, float],
    output_format: str,
) -> None:
    """Prove two models equivalent, or show a timing where they differ.

    With one .dfx file, prove each of its laws.
    """
    for output in filter(None, (smtlib, report)):
        refuse_to_overwrite(output, *filter(None, (left, right)))
    if report is not None and suffix_of(report) not in (".html", ".htm"):
        raise click.BadParameter("the file name must end in .html.", param_hint="--report")
    if right is None:
        if times or logic_only or renames or report:
            raise click.UsageError("-t, --logic-only, --rename and --report need two models.")
        with _json_past_a_limit(output_format, laws_json([])):
            laws = with_laws(load_models(left, parameters=parameters)[0])
            if smtlib is not None:
                write_atomically(smtlib, law_queries(laws))
        context.exit(_prove_laws(laws, output_format))

    with _json_past_a_limit(output_format, comparison_json(Comparison(Verdict.UNKNOWN, notes=(OUT_OF_TIME,)))):
        models = load_models(left, right, parameters=parameters)
        if times and all(isinstance(model, Algebra) for model in models):
            raise click.UsageError("-t needs a tree, since an expression has no rates.")
        if smtlib is not None:
            write_atomically(smtlib, comparison_queries(*models, logic_only=logic_only, renames=renames))
    with progress_display():
        comparison = prove(*models, logic_only=logic_only, renames=renames)
    options = set_options(parameters)
    if output_format == "text":
        show(comparison_lines(comparison, models[0], models[1], options))
    _show_rest(
        comparison, models, times if comparison.verdict is not Verdict.UNKNOWN else (), max_states, output_format
    )
    if report is not None:
        from dftcheck.diff.review.gathering import review_proof
        from dftcheck.reports.html.pages import proof_page

        write_atomically(report, proof_page(review_proof(comparison, *models, times=times, renames=renames), options))
    context.exit(_EXITS[comparison.verdict])


@contextmanager
def _json_past_a_limit(output_format: str, document: Mapping[str, object]) -> Iterator[None]:
    """A script gets its JSON even when time runs out before the proof has begun."""
    try:
        yield
    except OutOfTime:
        if output_format == "json":
            show_json(document)
        raise


def _show_rest(
    comparison: Comparison, models: Sequence[Model], times: Sequence[float], max_states: int | None, output_format: str
) -> None:
    """The probabilities, and all of the JSON. The verdict stands even if the probabilities are out of reach."""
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


def _prove_laws(laws: Algebra, output_format: str) -> Exit:
    results = prove_laws(laws)
    if output_format == "json":
        show_json(laws_json(results))
    else:
        show(law_lines(results))
    verdicts = {result.verdict for result in results} - {"proved"}
    return Exit.FAILURE if verdicts - {"unknown"} else Exit.NO_ANSWER if verdicts else Exit.SUCCESS
