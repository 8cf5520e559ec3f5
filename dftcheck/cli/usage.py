"""The likely cause of a command line that click refuses."""

import re
from collections.abc import Sequence

import click

from dftcheck.formats.detection import format_named_by
from dftcheck.runtime.errors import nearest_name_hint

_OTHER_NAMES = {
    "help": "--help",
    "version": "--version",
    "compare": "diff",
    "mcs": "cutseq",
    "cutsets": "cutseq",
    "validate": "check",
    "lint": "check",
    "simplify": "reduce",
    "plot": "draw",
    "export": "convert",
    "simulate": "analyze --simulate",
}
_POLICY_KEYS = ("--with", "--match-events", "--measure", "--require", "--max-rise", "--max-fall", "--exclude")
_IN_GIT = "a version in git is written REV:path, as in: dftcheck diff HEAD:pump.dft pump.dft"


def command_hint(typed: str, commands: Sequence[str]) -> str:
    """A hint for a command name that does not exist."""
    if typed.lower() in _OTHER_NAMES:
        return f'did you mean "{_OTHER_NAMES[typed.lower()]}"?'
    if "." in typed:
        return f"a command comes first, as in: dftcheck analyze {typed}"
    return nearest_name_hint(typed, commands) or f"the commands are {', '.join(commands)}"


def usage_hint(error: click.UsageError) -> str:
    """A hint on what the user probably meant by a command line that click refused, or an empty string."""
    if error.ctx is None:
        return ""
    command = error.ctx.command
    flags = {flag for parameter in command.params for flag in parameter.opts}
    if isinstance(error, click.NoSuchOption):
        return _option_hint(error.option_name, flags)
    if isinstance(error, click.MissingParameter):
        return _IN_GIT if error.ctx.info_name == "diff" else ""
    if isinstance(error, click.BadParameter) and error.param and "--time" in error.param.opts:
        if re.match(r"'[0-9.]+,", error.message):
            return "write a decimal point, and repeat -t for several times"
        if "is not a valid" in error.message:
            return "a time is a number in the unit of the rates, or one that ends in h, d or y"
        return ""
    if extra := re.match(r"Got unexpected extra arguments? \(([^ )]*)", error.message):
        return _argument_hint(extra[1], flags)
    return ""


def _option_hint(typed: str, flags: set[str]) -> str:
    """A hint for an option that the command lacks. `flags` are those that it has, which also tell the command."""
    if typed in ("--json", "--csv") and "--format" in flags:
        return f"write --format {typed[2:]}"
    if typed in ("-t", "--time") and "--base" in flags:
        return "the time is mission-time in dftcheck.toml; dftcheck init -t TIME writes one"
    if typed in _POLICY_KEYS and "--base" in flags:
        return f"{typed[2:]} is a key of dftcheck.toml"
    if typed == "--top" and "--base" in flags:
        return "the gate judges every top"
    if typed == "--base":
        return _IN_GIT
    if typed.lower() in ("--pfd", "--pfdavg") and "--mean-unavailability" in flags:
        return "PFDavg is --mean-unavailability"
    if typed in ("--cut-off", "--cutoff") and "--mttf" in flags:
        return "analyze leaves nothing out, so it needs no cut-off; dftcheck cutseq --cut-off lists the likely cut sets"
    if typed in ("-o", "--output"):
        return "the result goes to standard output" + (", and --report writes files" if "--report" in flags else "")
    return ""


def _argument_hint(typed: str, flags: set[str]) -> str:
    """A hint for an argument too many, or an empty string."""
    if re.fullmatch(r"[0-9]{1,2}", typed) and "--max-length" in flags:
        return f"did you mean --max-length {typed}?"
    if re.fullmatch(r"[0-9.]*[0-9](e[-+]?[0-9]+)?", typed) and "-t" in flags:
        return f"each time needs its own -t, as in -t {typed}"
    if "--ci" in flags:
        return "it sets up the current folder"
    named = format_named_by(typed)
    if named and named.takes_added_files and "--with" in flags:
        return "a further file of the same model needs --with"
    return ""
