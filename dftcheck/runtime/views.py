"""How a model or a result shows itself to a Python user. Engines know no reports, so `dftcheck.api` sets the viewer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, ClassVar, Protocol


class Viewer(Protocol):
    """Renders a model or a result as text, HTML, a picture or the rows of a table."""

    def text(self, subject: object) -> str: ...
    def html(self, subject: object) -> str: ...
    def svg(self, subject: object) -> str | None: ...
    def records(self, subject: object) -> Sequence[Mapping[str, object]]: ...


class Viewed:
    """The base of the classes that can show themselves. It holds the one viewer."""

    __slots__ = ()
    viewer: ClassVar[Viewer | None] = None


class Drawn(Viewed):
    """A model, which Jupyter shows as a picture."""

    __slots__ = ()

    def _repr_svg_(self) -> str | None:
        return Viewed.viewer.svg(self) if Viewed.viewer else None


class Reported(Viewed):
    """A result, which prints as the command's report does, in Jupyter too."""

    __slots__ = ()

    def __str__(self) -> str:
        return Viewed.viewer.text(self) if Viewed.viewer else repr(self)

    def _repr_html_(self) -> str | None:
        return Viewed.viewer.html(self) if Viewed.viewer else None

    def to_dataframe(self) -> Any:
        """Return the rows of the result as a `pandas.DataFrame`."""
        try:
            pandas = import_module("pandas")
        except ModuleNotFoundError:
            raise ModuleNotFoundError("to_dataframe needs pandas: pip install pandas", name="pandas") from None
        assert Viewed.viewer
        return pandas.DataFrame(Viewed.viewer.records(self))
