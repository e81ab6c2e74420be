"""The behaviour that all results share."""

from __future__ import annotations

import glob
import html
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from seabird.errors import Doubt, Problem, doubts_among, leading_first, near_miss, refusal
from seabird.results.files import json_text, write_files
from seabird.results.provenance import Provenance
from seabird.results.table import Table


class Result(ABC):
    """What a command finds: one JSON document, and tidy tables of which the first is the main."""

    kind: ClassVar[str]  # the command that makes it
    _optional_tables: ClassVar[tuple[str, ...]] = ()  # those that only some options make
    provenance: Provenance
    warnings: Sequence[Problem]

    @abstractmethod
    def content(self) -> dict[str, Any]:
        """The JSON fields that are this kind's own."""

    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """The tables, each by a short name, which becomes part of the CSV file's."""

    @abstractmethod
    def headline(self) -> list[str]:
        """A title, then the few sentences that a reader needs first."""

    @property
    def doubts(self) -> list[Doubt]:
        """The warnings that put the estimates themselves in doubt, the gravest first."""
        return doubts_among(self.warnings)

    def _alarms(self) -> list[str]:
        """What must be said even before the headline."""
        return [f"WARNING: {each.message}." for each in self.doubts if each.leads]

    def shown_tables(self) -> list[Table]:
        """The tables that a terminal or notebook shows: all with rows and shown columns."""
        return [table for table in self.tables().values() if len(table) and table.shown != ()]

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, which has every field."""
        return {
            **self.provenance.header(self.kind),
            **self.content(),
            "warnings": [str(problem) for problem in leading_first(self.warnings)],
            "doubts": [
                {"kind": each.kind, "message": each.message, "cells": list(each.cells)}
                for each in self.doubts
            ],
        }

    def to_frame(self, table: str | None = None, library: str = "pandas") -> Any:
        """One of `tables()` as a data frame.

        Args:
            table: Its name. Default: the main table.
            library: "pandas" or "polars".
        """
        tables = self.tables()
        if table is not None and table not in tables:
            hint = near_miss(table, tables) or f"Its tables are: {', '.join(tables)}."
            raise refusal(f"this result has no table '{table}'", hint=hint)
        return tables[table or next(iter(tables))].to_frame(library)

    def files(self) -> dict[str, str | bytes]:
        """The name and contents of each file that `save` writes."""
        return self._with_document(f"{self.provenance.stem(self.kind)}.json", self._table_files())

    def _table_files(self) -> dict[str, str | bytes]:
        stem = self.provenance.stem(self.kind)
        return {f"{stem}.{name}.csv": t.to_csv() for name, t in self.tables().items() if len(t)}

    def document(self, files: Sequence[str]) -> dict[str, Any]:
        """The JSON document, with the names of the `files` that were written."""
        return self.to_dict() | {"files": list(files)}

    def _with_document(
        self, name: str, others: Mapping[str, str | bytes]
    ) -> dict[str, str | bytes]:
        return {name: json_text(self.document([name, *others])), **others}

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Writes the JSON document and a CSV file for each table. Returns their paths.

        Args:
            folder: Where to write them. It is made if need be.
        """
        inputs = [each["path"] for each in self.provenance.inputs]
        files = self.files()
        return write_files(Path(folder), files, inputs, self._outdated(Path(folder), files))

    def _outdated(self, folder: Path, written: Collection[str]) -> list[Path]:
        """An earlier run's files of tables that this run lacks, which would pass for its own."""
        stem = self.provenance.stem(self.kind)
        others = {path.name for path in folder.glob(f"{glob.escape(stem)}.*.csv")} - set(written)
        if not others:
            return []
        ours = {f"{stem}.{name}.csv" for name in (*self.tables(), *self._optional_tables)}
        return [folder / name for name in sorted(others & ours)]

    def _repr_html_(self) -> str:
        title, *lines = map(html.escape, self.headline())
        parts = [f"<p><strong>{html.escape(each)}</strong></p>" for each in self._alarms()]
        parts += [f"<h4>{title}</h4>", *(f"<p>{line}</p>" for line in lines)]
        parts += [f"<pre>Warning: {html.escape(str(each))}</pre>" for each in self.warnings]
        return "".join(parts + [table._repr_html_() for table in self.shown_tables()])

    def __repr__(self) -> str:
        return "\n".join([*self._alarms(), *self.headline()])
