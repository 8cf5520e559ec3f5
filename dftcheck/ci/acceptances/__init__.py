"""Deliberate changes, on the record: how an acceptance is made and stored, and which change it covers."""

from dftcheck.ci.acceptances.covering import reasons_for
from dftcheck.ci.acceptances.file import Acceptance

__all__ = ["Acceptance", "reasons_for"]
