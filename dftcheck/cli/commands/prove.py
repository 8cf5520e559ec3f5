from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, load_models, named_values, set_option, time_option, timeout_option
from dftcheck.cli.outputs import refuse_to_overwrite
from dftcheck.cli.progress import progress_display
from dftcheck.formats.detection import suffix_of
from dftcheck.formats.output import write_atomically
from dftcheck.model.algebra import Algebra, Model

if TYPE_CHECKING:
    from dftcheck.proof.results import Comparison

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
@set_option
@format_option
@timeout_option
@click.pass_context
def command(
    context: click.Context,
    left: str,
    right: str | None,
    times: tuple[float, ...],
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
        context.exit(_prove_laws(load_models(left, parameters=parameters)[0], smtlib, output_format))

    from dftcheck.proof.equivalence import prove

    models = load_models(left, right, parameters=parameters)
    if times and all(isinstance(model, Algebra) for model in models):
        raise click.UsageError("-t needs a tree, since an expression has no rates.")
    if smtlib is not None:
        from dftcheck.proof.export import comparison_queries

        write_atomically(smtlib, comparison_queries(*models, logic_only=logic_only, renames=renames))
    with progress_display():
        comparison = prove(*models, logic_only=logic_only, renames=renames)
    options = [word for name, value in parameters.items() for word in ("--set", f"{name}={value}")]
    _show(comparison, models, times, options, output_format)
    if report is not None:
        from dftcheck.reports.page.pages import proof_page
        from dftcheck.review.gathering import review_proof

        write_atomically(report, proof_page(review_proof(comparison, *models, times=times, renames=renames), options))
    context.exit(_EXITS[comparison.verdict])


def _show(
    comparison: Comparison, models: Sequence[Model], times: Sequence[float], options: Sequence[str], output_format: str
) -> None:
    from dftcheck.reports.counterexample import short_names
    from dftcheck.reports.proof import comparison_json, comparison_lines, probability_lines

    if output_format == "text":
        show(comparison_lines(comparison, models[0], models[1], options))
    probabilities = []
    try:
        if times and comparison.verdict != "unknown":
            from dftcheck.probability.compared import compared_probabilities

            with progress_display() as progress:
                equal = comparison.covers_probability
                probabilities = compared_probabilities(*models, times=times, equal=equal, progress=progress)
    finally:
        # The verdict stands even if the probabilities are out of reach.
        if output_format == "json":
            show_json(comparison_json(comparison, probabilities))
    if output_format == "text":
        show(probability_lines(comparison, probabilities, short_names(*models)))


def _prove_laws(model: Model, smtlib: str | None, output_format: str) -> Exit:
    from dftcheck.proof.export import law_queries
    from dftcheck.proof.laws import prove_laws, with_laws
    from dftcheck.reports.proof import law_lines, laws_json

    if smtlib is not None:
        write_atomically(smtlib, law_queries(with_laws(model)))
    results = prove_laws(model)
    if output_format == "json":
        show_json(laws_json(results))
    else:
        show(law_lines(results))
    verdicts = {result.verdict for result in results} - {"proved"}
    return Exit.FAILURE if verdicts - {"unknown"} else Exit.NO_ANSWER if verdicts else Exit.SUCCESS
