"""PNG and PDF from our SVG, so that every format shows the same picture.

The renderer is vl-convert. It carries the font Liberation Sans, so text is drawn on a machine that has no fonts.
"""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

# A PNG has twice the pixels of its SVG, so that it stays sharp in a document.
_USUAL_SCALE = 2.0
# Many viewers open no larger picture.
_LONGEST_PNG_SIDE, _MOST_PIXELS = 32_000, 64_000_000
# The largest page that PDF allows, in points.
_LONGEST_PDF_SIDE = 14_400
# Signs that Liberation Sans lacks, and the nearest that it has.
_SUBSTITUTES = str.maketrans({"◂": "◄"})


class Rendered(NamedTuple):
    """The bytes of a picture file, and whether the picture had to be made smaller than its SVG."""

    data: bytes
    is_shrunk: bool = False


def svg_text(picture: Element) -> str:
    """An `svg` element as the text of a file."""
    picture.set("xmlns", "http://www.w3.org/2000/svg")
    for child in picture:
        child.tail = "\n"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(picture, encoding="unicode")}\n'


def rendered(picture: Element, picture_format: str) -> Rendered:
    """An `svg` element that holds its own styles, as a file in the format "svg", "png" or "pdf"."""
    if picture_format == "svg":
        return Rendered(svg_text(picture).encode())
    import vl_convert  # a heavy import

    width, height = float(picture.attrib["width"]), float(picture.attrib["height"])
    if picture_format == "png":
        scale = min(_USUAL_SCALE, _LONGEST_PNG_SIDE / max(width, height), math.sqrt(_MOST_PIXELS / (width * height)))
    else:
        scale = min(1.0, _LONGEST_PDF_SIDE / max(width, height))
    resized = Element(picture.tag, picture.attrib)
    resized.extend(picture)
    resized.set("width", str(max(math.floor(width * scale), 1)))
    resized.set("height", str(max(math.floor(height * scale), 1)))
    resized.set("preserveAspectRatio", "none")  # or else rounding leaves a transparent edge
    text = svg_text(resized).translate(_SUBSTITUTES)
    if picture_format == "png":
        return Rendered(vl_convert.svg_to_png(text), is_shrunk=scale < 1)
    # Text in a PDF stays sharp when it is enlarged again, so a smaller page loses nothing.
    return Rendered(vl_convert.svg_to_pdf(text))
