"""What dftcheck has to know about a file format. `table.py` has one of these records for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dftcheck.formats.caveats import Written
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source


@dataclass(frozen=True, kw_only=True)
class FurtherFiles:
    """How a model is spread over several files. The gate reads them all from one revision, and judges them as one."""

    # Whether a user may add files with `--with`, or with `with` in a policy.
    can_be_added: bool
    # The relative paths that one file names, as far as they can be read. The reader gets them from `Reading.include`.
    named_in: Callable[[Source], Sequence[str]]
    # Whether this text may take only a part of a file that it names. The gate then judges that file by itself too.
    takes_parts: Callable[[str], bool]
    # Whether a path that no file has exactly stands for one that differs only in letter case, as on Windows.
    ignores_case: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Format:
    """One file format. No field has a default, so that a new format has to answer every question."""

    name: str  # as messages spell it
    suffixes: tuple[str, ...]  # they match in any letter case; the first is the one to write
    holds_trees: bool  # or else failure-time algebra
    holds_several_tops: bool
    # Whether a file that has the suffix is meant as a model, valid or not. Other programs use the same suffixes.
    is_model: Callable[[bytes], bool]
    # Whether a text is plainly in this format, whatever its file is called.
    recognises: Callable[[str], bool]
    read: Callable[[Source, Parameters, Reading], AnyModel]
    # It raises `InputError` for what the format cannot hold. None where trees are not written in this format.
    write: Callable[[FaultModel], Written] | None
    # The extensions of elements that the writer writes, such as "Event.coverage". A model with any other is refused.
    written_extensions: tuple[str, ...]
    further_files: FurtherFiles | None  # None where a model is always one file

    @property
    def suffix(self) -> str:
        return self.suffixes[0]

    @property
    def key(self) -> str:
        """The word for the format in `--to` and in JSON output."""
        return self.suffix.removeprefix(".").lower()

    @property
    def takes_added_files(self) -> bool:
        return self.further_files is not None and self.further_files.can_be_added
