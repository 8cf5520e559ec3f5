"""What a model remembers of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from dftcheck.runtime.errors import Source


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """All that is needed, beside a model's own source, to read it again. `formats/origins.py` does that."""

    parameters: Mapping[str, float]  # the values that were given from outside
    top: str | None  # the element that was chosen as the top
    further: tuple[Source, ...]
    included: Mapping[tuple[str, str], Source]  # by the path of the including file, and the path that it writes
    converts_units: bool
    # The figures that have another value than the text gives them, by their keys.
    changed_figures: Mapping[tuple[str, str, str], Decimal | float] = field(default_factory=dict)
