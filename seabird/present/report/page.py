"""Sections as one HTML page, which needs no other file and runs no script."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from seabird.present.figures.export import inline_svg
from seabird.present.report.section import Drawn, Section

_MOST_ROWS = 2000
_PIXELS_AN_INCH = 100
_WIDE = 5.8  # inches; a wider figure has a row to itself, and scrolls on a phone


def page(sections: Sequence[Section], **heading: Any) -> str:
    text = _template().render(sections=sections, most_rows=_MOST_ROWS, picture=_picture, **heading)
    # Names of files that are not valid Unicode would stop the page from being saved.
    return text.encode("utf-8", "replace").decode()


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
        loader=PackageLoader("seabird.present.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")
