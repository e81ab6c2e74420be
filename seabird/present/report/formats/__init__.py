"""The formats of a report. Each turns the same document into one file."""

from __future__ import annotations

import importlib

from seabird.errors import near_miss, refusal
from seabird.present.report.document import Document

_MODULES = {"html": "page", "docx": "word", "xlsx": "workbook"}
FORMAT_OF_ENDING = {".html": "html", ".htm": "html", ".docx": "docx", ".xlsx": "xlsx"}


def check_report_format(format: str) -> None:
    if format not in _MODULES:
        hint = near_miss(format, _MODULES) or f"Choose from: {', '.join(_MODULES)}."
        if format == "pdf":
            hint = "Print the html page to a PDF file, or save the docx as one."
        raise refusal(f"a report cannot be written as '{format}'", hint=hint)


def rendered(document: Document, format: str) -> str | bytes:
    """The contents of the file. Only the library that this format needs is imported."""
    content: str | bytes
    content = importlib.import_module(f"{__name__}.{_MODULES[format]}").render(document)
    return content
