"""The building blocks of a page."""

from collections.abc import Iterable, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from dftcheck.ci.results import Outcome
from dftcheck.reports.markup import Content, style_sheet, tag
from dftcheck.reports.pictures.svg import STYLE
from dftcheck.reports.text import printable
from dftcheck.version import __version__

# Should a name ever get through as markup, it can still neither run nor fetch anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# The worst comes first.
OUTCOME_TONES = {Outcome.FAILED: "bad", Outcome.UNKNOWN: "open", Outcome.PASSED: "good"}


def document(verdict: str, tone: str, headline: str, contents: Iterable[Content]) -> str:
    """A whole HTML page under a banner with the verdict. `tone` is "good", "bad" or "open", and sets its colour."""
    banner = tag("header", tag("h1", verdict_label(verdict), " ", headline), class_=tone)
    return html_page(f"{verdict}: {headline}", [banner, tag("main", *contents)])


def html_page(title: str, contents: Iterable[Content], further_css: str = "") -> str:
    """A whole HTML page with these contents, which holds its styles and fetches nothing."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        style_sheet(style_text(__package__, "page.css") + STYLE + further_css),
    )
    body = tag("body", *contents, tag("footer", f"Written by dftcheck {__version__}"))
    return f"<!DOCTYPE html>\n{tostring(tag('html', head, body, lang='en'), encoding='unicode', method='html')}\n"


def style_text(package: str, name: str) -> str:
    """The text of a style sheet that is installed with one of our packages."""
    return files(package).joinpath(name).read_text(encoding="utf-8")


def verdict_label(text: str) -> Element:
    return tag("span", text, class_="verdict")


def section(title: str, *contents: Content) -> Element | None:
    """A section with a title, or None if all its contents are None."""
    return tag("section", tag("h3", title), *contents) if any(content is not None for content in contents) else None


def table(
    titles: Sequence[Content], rows: Iterable[Sequence[Content]], last: Sequence[Content] = (), class_: str = ""
) -> Element:
    """A table with optional column titles, and an optional `last` row as its footer."""

    def row(cells: Sequence[Content], cell: str = "td") -> Element:
        return tag("tr", *(tag(cell, content) for content in cells))

    head = tag("thead", row(titles, "th")) if titles else None
    return tag("table", head, tag("tbody", *map(row, rows)), tag("tfoot", row(last)) if last else None, class_=class_)


def aside(text: str) -> Element | None:
    """A remark in small print, or None if the text is empty."""
    return tag("p", text, class_="aside") if text else None


def preformatted(lines: Sequence[str]) -> Element | None:
    if not lines:
        return None
    element = tag("pre")
    element.text = "\n".join(map(printable, lines))
    return element
