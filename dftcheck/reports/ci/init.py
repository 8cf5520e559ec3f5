"""What `dftcheck init` found and wrote, and what to do next."""

from collections.abc import Iterator
from functools import partial

from dftcheck.ci.repository.parts import takes_added_files
from dftcheck.ci.setup.writing import Setup
from dftcheck.formats.table import FORMATS_WITH_ADDED_FILES, suffixes_of
from dftcheck.reports.text import Line, Styled, counted, listed
from dftcheck.runtime.git import as_typed

_MOST_NAMED = 5


def init_lines(setup: Setup, folder: str, add_command: str) -> list[Line]:
    """The text report of `init`. Paths are written as the user would type them in `folder`."""
    typed = partial(as_typed, folder=folder)
    models, invalid = setup.found.models, setup.found.invalid
    names = listed(list(map(typed, models)), _MOST_NAMED)
    lines: list[Line] = [[f"Found {counted(len(models), 'model')}: {names}" if models else "Found no model here yet"]]
    lines += ([f"  {typed(path)} cannot be read: {invalid[path]}"] for path in list(invalid)[:_MOST_NAMED])
    if len(invalid) > _MOST_NAMED:
        lines.append([f"  … nor can {len(invalid) - _MOST_NAMED:,} more"])
    for path in (setup.policy, *([setup.recipe.path] if setup.recipe else [])):
        is_new = path in setup.written
        lines.append([Styled("Wrote", "bold green") if is_new else Styled("Kept", "bold"), f" {typed(path)}"])
    if setup.recipe and setup.recipe.path not in setup.written:
        lines += [[], ["It needs this, unless it runs the gate already:"], []]
        lines += ([f"    {line}"] for line in setup.recipe.text.splitlines())
    steps = _steps(setup, folder, add_command)
    return [*lines, [], [Styled("Next", "bold")], *([f"  {number}. ", *step] for number, step in enumerate(steps, 1))]


def _steps(setup: Setup, folder: str, add_command: str) -> Iterator[Line]:
    """Yield the steps that the user should take next."""
    policy = as_typed(setup.policy, folder)
    if setup.policy in setup.written and not setup.time:
        yield [f"Set mission-time in {policy}; {setup.found.mission_time:g} is a guess."]
    if setup.found.invalid:
        yield [f"Mend what cannot be read (see dftcheck check), or in {policy} give its parameters or exclude it."]
    if any(map(takes_added_files, setup.found.invalid)):
        yield [
            f"If several {suffixes_of(FORMATS_WITH_ADDED_FILES)} files are one model, list them under with in {policy}."
        ]
    if setup.recipe and (placeholders := setup.recipe.placeholders):
        where = as_typed(setup.recipe.path, folder)
        yield [f"In {where}, replace {' and '.join(placeholders)}: where you keep dftcheck, and its tag or commit."]
    if setup.written:
        yield ["Commit it with the models: ", Styled(add_command, "cyan")]
    if setup.recipe and "pre-commit" in setup.recipe.path:
        yield ["Turn the hook on: ", Styled("pre-commit install", "cyan")]
    yield ["After an edit, judge it: ", Styled("dftcheck gate --base HEAD", "cyan")]
    if not setup.recipe:
        yield ["To have CI do that: ", Styled("dftcheck init --ci github", "cyan"), " (or gitlab, or pre-commit)"]


def init_json(setup: Setup) -> dict[str, object]:
    return {
        "models": setup.found.models,
        "invalid": list(setup.found.invalid),
        "policy": setup.policy,
        "written": setup.written,
        "ci": setup.recipe and {**setup.recipe._asdict(), "placeholders": setup.recipe.placeholders},
    }
