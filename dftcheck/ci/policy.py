"""What a team asks of its models, by path."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Any

from dftcheck.probability.results import OVER_TIME, Measure, Quantity
from dftcheck.runtime.errors import Place


@dataclass(frozen=True)
class Pattern:
    """A pattern for files below `folder`, much as in `.gitignore`.

    But `!` and `#` are plain characters, and `./` and `[x]` match.
    """

    folder: str  # "" or ending in a slash
    text: str
    place: Place = field(compare=False)

    def matches(self, path: str) -> bool:
        """Whether the pattern matches this path, or a folder that holds it."""
        if not path.startswith(self.folder):
            return False
        wanted = [part for part in self.text.split("/") if part not in ("", ".")]
        if "/" not in self.text.rstrip("/"):
            wanted.insert(0, "**")
        parts = path.removeprefix(self.folder).split("/")
        # How many leading parts the pattern can have used so far. Any will do in the end: a folder matches its files.
        used = {0}
        for part in wanted:
            if part == "**" and used:
                used = set(range(min(used), len(parts) + 1))
            else:
                used = {count + 1 for count in used if count < len(parts) and _fits(parts[count], part)}
        return bool(used)


def _fits(name: str, glob: str) -> bool:
    """Whether one part of a path matches one part of a pattern, literally or as a wildcard."""
    return name == glob or fnmatchcase(name, glob)


class Require(StrEnum):
    """Which changes of logic pass, from the strictest to the loosest."""

    EQUIVALENT = "equivalent"
    REDUNDANCY = "redundancy"
    SAFER = "safer"


@dataclass(frozen=True)
class Settings:
    """What holds for one model. Each field but `limits` is a key of the policy file."""

    version: int = 1
    require: Require = Require.SAFER
    match_events: bool = False
    mission_time: float | None = None
    measure: Measure | None = Measure.UNRELIABILITY  # None gives each top the measure that suits it
    flight_time: float | None = None  # for the measure per-flight-hour
    max_rise: float | None = None
    max_fall: float | None = None
    max_factor: float | None = None
    max_drift: float | None = None
    # The value of each of `checks.LIMITS` that is in force, by its key.
    limits: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    further: tuple[Pattern, ...] = ()  # the key `with`


# For each version of the policy, what holds where no key says otherwise.
DEFAULTS = {1: Settings(), 2: Settings(2, Require.EQUIVALENT, match_events=True, measure=None)}
# The limits that `init` writes.
USUAL_MAX_FALL, USUAL_MAX_FACTOR = 0.2, 2.0


@dataclass(frozen=True)
class Rule:
    """The values that a policy gives to some fields of `Settings`, for the models that match.

    Without patterns, all in the folder do.
    """

    folder: str
    patterns: tuple[Pattern, ...]
    values: Mapping[str, Any]

    def matches(self, path: str) -> bool:
        return any(p.matches(path) for p in self.patterns) if self.patterns else path.startswith(self.folder)


@dataclass(frozen=True)
class Pair:
    """The paths of two models that must stay equivalent."""

    left: str
    right: str
    place: Place = field(compare=False)


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """A named limit on one top or end state, as a `[[requirements]]` table states it. A missing key is None."""

    name: str
    text: str
    file: str  # the policy that has it
    place: Place = field(compare=False)
    paths: Mapping[str, Pattern]  # by the text that the policy writes
    top: str | None
    measure: Quantity | None
    time: float | None
    flight_time: float | None
    per: str | None
    values: Mapping[str, float]  # the key `set`
    most: float | None  # the key `max`
    least: float | None  # the key `min`
    min_cut_length: int | None

    @property
    def has_limit_on_figure(self) -> bool:
        return self.most is not None or self.least is not None

    def applies_to(self, path: str) -> bool:
        return any(pattern.matches(path) for pattern in self.paths.values())

    def time_under(self, settings: Settings) -> float | None:
        """The time of the figure in a model that has these settings. It is None if there is none, or none is needed."""
        return (self.time or settings.mission_time) if self.measure in OVER_TIME else None

    def flight_time_under(self, settings: Settings) -> float | None:
        """The length of a flight in a model that has these settings, if the measure needs one."""
        return (self.flight_time or settings.flight_time) if self.measure is Quantity.PER_FLIGHT_HOUR else None


@dataclass(frozen=True)
class PolicyFile:
    """What one policy file says. It holds for `folder` and all below it."""

    path: str
    folder: str
    rules: tuple[Rule, ...]
    excluded: tuple[Pattern, ...]
    pairs: tuple[Pair, ...]
    laws: tuple[Pattern, ...]
    version: int = 1  # as it is written, or else that of the policy in a folder above
    requirements: tuple[Requirement, ...] = ()


@dataclass(frozen=True)
class Policy:
    """The policy files of a repository, outer folders first. A later rule overrides an earlier one, key by key."""

    files: tuple[PolicyFile, ...] = ()

    @property
    def requirements(self) -> list[Requirement]:
        return [requirement for file in self.files for requirement in file.requirements]

    def covers(self, path: str) -> bool:
        """Whether any policy file holds for this path."""
        return any(path.startswith(file.folder) for file in self.files)

    def version_for(self, path: str) -> int:
        """The version of the innermost policy file that holds for this path, or 1 if none does."""
        return next((file.version for file in reversed(self.files) if path.startswith(file.folder)), 1)

    def excludes(self, path: str) -> bool:
        return any(pattern.matches(path) for file in self.files for pattern in file.excluded)

    def lists_laws(self, path: str) -> bool:
        return any(pattern.matches(path) for file in self.files for pattern in file.laws)

    def settings(self, path: str) -> Settings:
        """What holds for the model at this path, after every rule that matches it."""
        settings = DEFAULTS[self.version_for(path)]
        for rule in (rule for file in self.files for rule in file.rules if rule.matches(path)):
            parameters = {**settings.parameters, **rule.values.get("parameters", {})}
            limits = {**settings.limits, **rule.values.get("limits", {})}
            in_force = {key: value for key, value in limits.items() if value is not None}
            settings = replace(settings, **{**rule.values, "parameters": parameters, "limits": in_force})
        return replace(settings, measure=settings.measure and settings.measure.for_flights_of(settings.flight_time))
