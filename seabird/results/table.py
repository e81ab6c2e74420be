"""A tidy table that shows itself in Jupyter and converts to data frames and CSV."""

from __future__ import annotations

import html
import importlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import frozen

from seabird.errors import refusal
from seabird.results.files import csv_text

_MOST_ROWS_IN_HTML = 300


@frozen(kw_only=True, eq=False, repr=False)
class Table:
    """A tidy table, in which a missing value is None.

    `shown` names the columns that people see. By default they see all.
    """

    title: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[Any]]
    shown: tuple[str, ...] | None = None

    @classmethod
    def of(
        cls,
        title: str,
        records: Iterable[Mapping[str, Any]],
        shown: Sequence[str] | None = None,
    ) -> Table:
        """A table from a mapping for each row. Columns are in order of first appearance."""
        records = list(records)
        columns = tuple(dict.fromkeys(key for record in records for key in record))
        rows = [tuple(_plain(record.get(key)) for key in columns) for record in records]
        visible = None if shown is None else tuple(name for name in shown if name in columns)
        return cls(title=title, columns=columns, rows=rows, shown=visible)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        index = {name: index for index, name in enumerate(self.columns)}[column]
        return [row[index] for row in self.rows]

    def records(self) -> list[dict[str, Any]]:
        """Each row as a dictionary, by the names of the columns."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def to_csv(self) -> str:
        return csv_text(self.columns, self.rows)

    def to_frame(self, library: str = "pandas") -> Any:
        """The table as a data frame.

        Args:
            library: "pandas" or "polars".
        """
        if library not in ("pandas", "polars"):
            raise refusal(f"a frame comes from 'pandas' or 'polars', not '{library}'")
        module = optional(library, f"A {library} frame")
        columns = {name: self[name] for name in self.columns}
        return module.DataFrame(columns, **({"strict": False} if library == "polars" else {}))

    def as_text(self) -> tuple[list[str], list[list[str]], list[bool]]:
        """The shown columns' names, their rows as text, and which of them hold numbers."""
        names = list(self.columns if self.shown is None else self.shown)
        columns = [self[name] for name in names]
        numeric = [not any(isinstance(value, str | bool) for value in each) for each in columns]
        return names, [list(map(text_of, row)) for row in zip(*columns, strict=True)], numeric

    def _repr_html_(self) -> str:
        names, rows, _ = self.as_text()

        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(line("td", row) for row in rows[:_MOST_ROWS_IN_HTML])
        if len(rows) > _MOST_ROWS_IN_HTML:
            body += line("td", [f"and {len(rows) - _MOST_ROWS_IN_HTML:,} more rows"])
        caption = f"<caption>{html.escape(self.title)}</caption>"
        return f"<table>{caption}<thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"

    def __repr__(self) -> str:
        return f"<Table '{self.title}': {len(self)} rows of {', '.join(self.columns)}>"


def text_of(value: Any) -> str:
    """A value for people to read. Files hold every digit."""
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    if not 1e-3 <= abs(value) < 1e12:
        return f"{value:.2e}"
    return f"{value:.{4 if abs(value) < 10 else 2}f}"


def optional(module: str, purpose: str) -> Any:
    """A module that an extra installs, or a refusal that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        hint = f"Run 'pip install {package}', or install SeaBird with its extra 'all'."
        raise refusal(f"{purpose} needs {package}, which is not installed", hint=hint) from None


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and math.isnan(value) else value
