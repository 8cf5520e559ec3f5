"""HTML and SVG elements. Strings go in only as text or as attribute values, so none can be read as markup."""

from xml.etree.ElementTree import Element

from dftcheck.reports.text import printable

Content = Element | str | None


def tag(name: str, /, *contents: Content, **attributes: str | float | None) -> Element:
    """Build an element with these contents and attributes. Contents and attributes that are None or empty are left out.

    The keyword `class_` stands for "class", and `text_anchor` for "text-anchor".
    """
    element = Element(name)
    for key, value in attributes.items():
        if value is not None and value != "":
            element.set(
                key.rstrip("_").replace("_", "-"), printable(value) if isinstance(value, str) else number(value)
            )
    for content in contents:
        if isinstance(content, Element):
            element.append(content)
        elif content and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(content)
        elif content:
            element.text = (element.text or "") + printable(content)
    return element


def style_sheet(css: str) -> Element:
    element = Element("style")
    element.text = css
    return element


def number(value: float) -> str:
    """Write a coordinate with at most one decimal."""
    return f"{value:.1f}".removesuffix(".0")
