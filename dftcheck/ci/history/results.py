"""What the history of a model adds to the gate's result."""

from dataclasses import dataclass
from datetime import datetime

from dftcheck.ci.acceptances.file import Acceptance, RecordedEdit, RecordedFigure
from dftcheck.ci.history.commits import Commit


@dataclass(frozen=True)
class FiledAcceptance:
    """An acceptance, with the file that holds it and the commit that added the file."""

    acceptance: Acceptance
    file: str
    commit: Commit | None  # None while the file is not committed

    @property
    def reason(self) -> str:
        return self.acceptance.reason

    @property
    def by(self) -> str | None:
        """Who accepted the change. Where the file does not say, it is the author of the commit."""
        return self.acceptance.by or (self.commit.author if self.commit else None)

    @property
    def date(self) -> datetime | None:
        """When the change was accepted. Where the file does not say, it is the date of the commit."""
        return self.acceptance.date or (self.commit.date if self.commit else None)


@dataclass(frozen=True)
class Uncovered:
    """A part of a change that lies before, between or after its acceptances, judged by itself."""

    commits: tuple[Commit, ...]  # the oldest first
    reaches_working_tree: bool  # whether it has edits that are not committed
    status: str  # one of the gate's statuses
    passed: bool
    edits: tuple[RecordedEdit, ...]
    figures: tuple[RecordedFigure, ...]


@dataclass(frozen=True)
class Record:
    """The acceptances of a model on the way from the base to the working tree, the oldest first."""

    covering: tuple[FiledAcceptance, ...] = ()  # those that cover the change, or a part of it
    idle: tuple[tuple[FiledAcceptance, str], ...] = ()  # the others, each with why it covers nothing
    uncovered: tuple[Uncovered, ...] = ()  # listed only where an acceptance covers some other part


@dataclass(frozen=True)
class Drift:
    """How far the tops of a model have moved since it was last accepted or, failing that, came under the policy."""

    commit: Commit  # the one that has the version from which the drift is counted
    accepted: FiledAcceptance | None  # None if the model came under the policy in that commit
    limit: float
    figures: tuple[RecordedFigure, ...]  # of the tops that have moved, and that have limits
    is_exceeded: bool
    at_values: str = ""  # where the figures are not at the policy's parameter values, the words for the values
