"""The text of a first policy: strict, and with each key explained."""

import json
import re

from dftcheck.ci.setup.survey import Survey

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
_MAINTAINED = """
# These are repaired or inspected, so the limits apply to the share of the mission for which they are failed (PFDavg).
[[models]]
paths = [
{paths}]
measure = "mean-unavailability"
"""


def first_policy(found: Survey, folder: str, time: float | None) -> str:
    guess = "" if time else " This is a guess: put in your own."
    text = _STRICT.format(time=f"{time or found.mission_time:.12g}", guess=guess)
    if found.maintained:
        patterns = (_as_pattern(path.removeprefix(folder)) for path in found.maintained)
        text += _MAINTAINED.format(paths="".join(f"    {pattern},\n" for pattern in patterns))
    return text


def _as_pattern(path: str) -> str:
    """A TOML string that matches this file. What TOML cannot hold, such as a byte that is no UTF-8, becomes `?`."""
    literal = re.sub(r"[*?[]", r"[\g<0>]", path)
    return json.dumps("/" + "".join(c if c.isprintable() else "?" for c in literal), ensure_ascii=False)
