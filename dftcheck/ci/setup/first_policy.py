"""The text of a first policy: strict, and with each key explained."""

import json
import re
from collections import defaultdict

from dftcheck.ci.policy import USUAL_MAX_FACTOR, USUAL_MAX_FALL
from dftcheck.ci.setup.survey import Survey

_STRICT = """\
# What `dftcheck gate` lets through: a change in which each edit is proved harmless, or is small by itself.
# Any other change needs `dftcheck accept`, which puts it on the record.
version = 2

# When probabilities are taken, in the unit of the rates.{guess}
mission-time = {time}

# An edit of a figure is small if it makes no top rise by more than 5% or fall by more than 20%, alone or with the
# other edits, and if the figure is at most doubled or halved. A large fall is more often a slip than a better part.
max-rise = 0.05
max-fall = {max_fall:g}
max-factor = {max_factor:g}

# Small changes add up. A top may move by 20% in all since its model was last accepted.
max-drift = 0.2

# An edit of the logic is never small. This would pass added redundancy, and so a failure mode under the wrong gate:
# require = "redundancy"

# Checked on every run, whether or not the model has changed:
# max-unreliability = 1e-3
# min-cut-length = 2  # no single point of failure

# exclude = ["drafts/"]
# parameters = {{ x = 1e-4 }}  # the value of each param

# Other values for some models, and the further files of an Open-PSA model:
# [[models]]
# paths = ["plant.xml"]
# with = ["events.xml"]
# max-rise = 0.01
"""
_RULE = """
# {why}
[[models]]
paths = [
{paths}]
{key}
"""
_WHY_TIMED = "The rates of these suggest another time. This is a guess too."
_WHY_FURTHER = "This model uses definitions from further files."


def first_policy(found: Survey, folder: str, time: float | None) -> str:
    """The policy that `init` writes in `folder`. It names only the models that need further files, or another time."""

    def pattern(path: str) -> str:
        return _as_pattern(path.removeprefix(folder))

    rules: dict[tuple[str, str], str] = defaultdict(str)
    for path in found.models:
        line = f"    {pattern(path)},\n"
        if path in found.further:
            rules[_WHY_FURTHER, f"with = [{', '.join(map(pattern, found.further[path]))}]"] += line
        if not time and (own := found.times.get(path, found.mission_time)) != found.mission_time:
            rules[_WHY_TIMED, f"mission-time = {own:.12g}"] += line
    text = _STRICT.format(
        time=f"{time or found.mission_time:.12g}",
        guess="" if time else " This is a guess: put in your own.",
        max_fall=USUAL_MAX_FALL,
        max_factor=USUAL_MAX_FACTOR,
    )
    return text + "".join(_RULE.format(why=why, paths=paths, key=key) for (why, key), paths in rules.items())


def _as_pattern(path: str) -> str:
    """A TOML string that matches this file. What TOML cannot hold, such as a byte that is no UTF-8, becomes `?`."""
    literal = re.sub(r"[*?[]", r"[\g<0>]", path)
    return json.dumps("/" + "".join(c if c.isprintable() else "?" for c in literal), ensure_ascii=False)
