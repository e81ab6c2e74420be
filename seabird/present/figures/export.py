"""Figures as files, and as SVG that can sit inside a page."""

from __future__ import annotations

import io
import re
from typing import Any
from xml.etree import ElementTree

from matplotlib.figure import Figure

from seabird.errors import refusal
from seabird.present.figures.style import any_script, house_style

# With no date in them, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_DOTS_AN_INCH = 300
_LONG_DECIMAL = re.compile(r"(\.\d\d)\d+")
# Verdana has the widths of matplotlib's own font, by which the text was laid out.
_FONTS = "'DejaVu Sans', Verdana, sans-serif"


def check_format(format: str) -> None:
    if format not in _METADATA:
        hint = f"Choose from: {', '.join(_METADATA)}."
        raise refusal(f"cannot save figures as '{format}'", hint=hint)


def figure_bytes(figure: Figure, format: str, dpi: int = _DOTS_AN_INCH) -> bytes:
    """A PNG, SVG or PDF file. Text in the last two stays text, which editors can change."""
    check_format(format)
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format=format, dpi=dpi, metadata=_METADATA[format])
    return stream.getvalue()


def inline_svg(figure: Figure, prefix: str, description: str) -> str:
    """Markup that scales to its container. `prefix` keeps its ids apart from other figures'."""
    with any_script():
        root = ElementTree.fromstring(figure_bytes(figure, "svg"))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {
            key.rpartition("}")[2]: _attribute(key.rpartition("}")[2], value, prefix)
            for key, value in element.items()
            if key != "id" or element.tag != "g"
        }
        element.tail = None
        element.text = element.text if element.tag in ("text", "tspan") else None
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {
        "viewBox": root.attrib["viewBox"],
        "role": "img",
        "aria-label": description,
        "style": f"stroke-linejoin: round; font-family: {_FONTS}",
    }
    return ElementTree.tostring(root, encoding="unicode")


def _attribute(key: str, value: str, prefix: str) -> str:
    match key:
        case "id":
            return f"{prefix}-{value}"
        case "href" | "clip-path":
            return value.replace("#", f"#{prefix}-")
        case "d" | "x" | "y":
            return " ".join(_LONG_DECIMAL.sub(r"\1", value).split())
        case "style":
            return re.sub(r"font-family: [^;]*;? ?", "", value)
    return value
