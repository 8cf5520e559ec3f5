"""`dftcheck verify`."""

import click

from dftcheck.certificate.checker import verify
from dftcheck.certificate.document import load_certificate, read_certificate
from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, load_any_models, model_options, named_values, timeout_option
from dftcheck.formats.text.decoding import composed
from dftcheck.reports.certificate import verification_json, verification_lines

_EXAMPLES = """\b
Examples:
  dftcheck prove examples/hcas.dft examples/hcas.reduced.dft --certificate hcas.cert
  dftcheck verify hcas.cert examples/hcas.dft examples/hcas.reduced.dft
  dftcheck verify pump.cert main:pump.dft pump.dft --safer
  dftcheck verify laws.cert examples/laws/laws.dfx
"""


@click.command(epilog=_EXAMPLES)
@click.argument("certificate", metavar="FILE")
@click.argument("left", metavar="A")
@click.argument("right", metavar="[B]", required=False)
@click.option("--safer", is_flag=True, help="Also accept a certificate that B is safer than A.")
@click.option("--logic-only", is_flag=True, help="Also accept a certificate that does not compare rates.")
@click.option(
    "--match-events", is_flag=True, help="Also accept a certificate that matches renamed, split or merged events."
)
@click.option(
    "--rename",
    "renames",
    multiple=True,
    metavar="OLD=NEW",
    callback=lambda _context, _option, texts: named_values(tuple(map(composed, texts)), "OLD=NEW"),
    help="A renamed event, as it was given to dftcheck prove. Repeatable.",
)
@model_options
@format_option
@timeout_option
@click.pass_context
def command(
    context: click.Context,
    certificate: str,
    left: str,
    right: str | None,
    safer: bool,
    logic_only: bool,
    match_events: bool,
    renames: dict[str, str],
    parameters: dict[str, float],
    output_format: str,
) -> None:
    """Check a certificate that two models are equivalent, with no solver and no trust in the prover.

    With one algebra file, check a certificate for its laws. The exit code is 0 if it holds, 1 if it does not, and 2 if
    it cannot be read.
    """
    if right is None and (safer or logic_only or match_events or renames):
        raise click.UsageError("--safer, --logic-only, --match-events and --rename need two models.")
    source = load_certificate(certificate)
    read_certificate(source)  # before the models, so that arguments in the wrong order get the right hint
    models = load_any_models(left, *([] if right is None else [right]), parameters=parameters)
    result = verify(source, *models, safer=safer, logic_only=logic_only, renames=renames, match_events=match_events)
    if output_format == "json":
        show_json(verification_json(result, models))
    else:
        show(verification_lines(result, models))
    context.exit(Exit.SUCCESS if result.holds else Exit.FAILURE)
