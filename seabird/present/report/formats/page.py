"""A report as one HTML page, which needs no other file and runs no script."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import cache, partial
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from seabird.present.colouring.lexer import coloured
from seabird.present.figures.export import inline_svg
from seabird.present.report.document import Document, Drawn, Part
from seabird.present.report.formats.grid import grid_of
from seabird.version import VERSION

_MOST_ROWS = 2000
_PIXELS_AN_INCH = 100
_WIDE = 5.8  # inches; a wider figure has a row to itself, and scrolls on a phone


def render(document: Document) -> str:
    text = _template().render(
        document=document,
        version=VERSION,
        runs=_runs,
        grid_of=partial(grid_of, labels=document.labels, most_rows=_MOST_ROWS),
        picture=_picture,
        coloured=coloured,
    )
    # Names of files that are not valid Unicode would stop the page from being saved.
    return text.encode("utf-8", "replace").decode()


def _runs(parts: Sequence[Part]) -> list[tuple[str, list[Part]]]:
    """Neighbouring parts of one kind, with its name. A run of figures shares a grid."""
    return [(kind.__name__, list(run)) for kind, run in groupby(parts, type)]


def _picture(each: Drawn) -> dict[str, Any]:
    inches = each.figure.get_figwidth()
    key = "f" + hashlib.sha256(ascii(each.plot.name).encode()).hexdigest()[:8]
    return {
        "svg": Markup(inline_svg(each.figure, key, each.plot.caption)),
        "wide": inches > _WIDE,
        "pixels": round(inches * _PIXELS_AN_INCH),
    }


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("seabird.present.report.formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")
