"""The text of a first policy: strict, and with each key explained."""

import json
import re
from collections import defaultdict

from dftcheck.ci.setup.survey import YEAR, Survey
from dftcheck.probability.results import Measure

_STRICT = """\
# What `dftcheck gate` lets through. Any other change needs `dftcheck accept`, which puts it on the record.
version = 1

# Pass a model that behaves as before, or has more redundancy. "safer" would also pass an OR typed as AND.
# "equivalent" passes no change of logic at all.
require = "redundancy"

# Pass an event that is renamed, split or merged, once that is proved harmless.
match-events = true

# When probabilities are taken, in the unit of the rates.{guess}
mission-time = {time}

# A change of rates alone passes if the probability rises by at most 5%, and falls by at most 20%.
# A large fall is more often a mistyped exponent than a better part.
max-rise = 0.05
max-fall = 0.2

# Checked on every run, whether or not the model has changed:
# max-unreliability = 1e-3
# min-cut-length = 2  # no single point of failure

# exclude = ["drafts/"]
# parameters = {{ x = 1e-4 }}  # the value of each param

# Other values for some models, and the further files of an Open-PSA model:
# [[models]]
# paths = ["plant.xml"]
# with = ["events.xml"]
# require = "equivalent"
"""
_RULE = """
# {why}
[[models]]
paths = [
{paths}]
{key}
"""
_WHY_MEASURED = {
    Measure.UNAVAILABILITY: "These can work again after failing, so the limits apply to their state at the end.",
    Measure.MEAN_UNAVAILABILITY: (
        "These are repaired or inspected, so the limits apply to the share of the time that they are failed (PFDavg)."
    ),
}
_WHY_TIMED = "The rates of these suggest another time. This is a guess too."


def first_policy(found: Survey, folder: str, time: float | None) -> str:
    """The text of the policy that `init` writes in `folder`, with rules for the models that need another measure or
    time.
    """
    guess = "" if time else " This is a guess: put in your own."
    rules: dict[tuple[str, str], str] = defaultdict(str)
    for path in found.models:
        line = f"    {_as_pattern(path.removeprefix(folder))},\n"
        if (measure := found.measures.get(path)) in _WHY_MEASURED:
            rules[_WHY_MEASURED[measure], f'measure = "{measure}"'] += line
        if not time and (own := found.times.get(path, YEAR)) != found.mission_time:
            rules[_WHY_TIMED, f"mission-time = {own:.12g}"] += line
    text = _STRICT.format(time=f"{time or found.mission_time:.12g}", guess=guess)
    return text + "".join(_RULE.format(why=why, paths=paths, key=key) for (why, key), paths in rules.items())


def _as_pattern(path: str) -> str:
    """A TOML string that matches this file. What TOML cannot hold, such as a byte that is no UTF-8, becomes `?`."""
    literal = re.sub(r"[*?[]", r"[\g<0>]", path)
    return json.dumps("/" + "".join(c if c.isprintable() else "?" for c in literal), ensure_ascii=False)
