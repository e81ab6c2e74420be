"""Simulated data as files that SeaBird reads back."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from attrs import evolve

from seabird.analyses.simulate.model_text import Sources
from seabird.data.inputs import ModelData
from seabird.data.records import Histories
from seabird.data.values.cells import fold, guard
from seabird.data.writing import histories_table
from seabird.errors import InputError, Position, Problem
from seabird.likelihood.histories.patterns import subset
from seabird.likelihood.observations.labels import labelled_columns
from seabird.model.spec import MarkRecapture, ModelSpec
from seabird.results.files import csv_text, safe_name

_BIRDS_AT_ONCE = 50_000


def data_files(spec: ModelSpec, data: ModelData, stem: str) -> tuple[dict[str, str], Sources]:
    """The text of each file by its name, and the lines by which each block reads its own."""
    files, sources = {}, {}

    def add(kind: str, label: str, text: str, *lines: str) -> None:
        name = f"{stem}.{safe_name(label)}{'.table' if kind == 'table' else ''}.csv"
        files[name], sources[kind, label] = text, [f"file {name}", *lines]

    for block in spec.mark_recaptures:
        histories = data.histories[block.label]
        taken = {fold(name) for name in (*block.covariates, *(d.name for d in spec.dimensions))}
        id_column, frequency = (f"{n}_of_bird" if n in taken else n for n in ("id", "frequency"))
        losses = frequency if histories.lost.any() else None
        block = evolve(block, id_column=id_column, frequency_column=losses, groups=())
        text = _histories_text(spec, block, histories)
        add("mark_recapture", block.label, text, f"id {id_column}", f"frequency {losses or 'none'}")
    for kind, tables in (("observation", data.observations), ("table", data.tables)):
        for label, rows in tables.items():
            columns = labelled_columns(spec, rows)
            add(kind, label, csv_text(columns, zip(*columns.values(), strict=True)))
    return files, sources


def _histories_text(spec: ModelSpec, block: MarkRecapture, histories: Histories) -> str:
    words = [*block.unseen, *block.missing, *(code.spellings[0] for code in block.codes)]
    words += [*histories.ids.tolist(), *(level for d in spec.dimensions for level in d.levels)]
    # Guarding each cell takes most of the time, and is needless when every word is safe.
    safe = not histories.covariates and all(guard(w) == w and w.isprintable() for w in words)
    text, batch = io.StringIO(), np.arange(len(histories.ids)) // _BIRDS_AT_ONCE
    for number in range(batch[-1] + 1):
        header, rows = histories_table(spec, block, subset(histories, batch == number))
        if number == 0:
            text.write(csv_text(header, []))
        if safe:
            csv.writer(text, lineterminator="\n").writerows(rows)
        else:
            text.write(csv_text(rows[0], rows[1:]))
    return text.getvalue()


def digests(files: Mapping[str, str]) -> dict[str, str]:
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}


def refuse_to_replace_edits(folder: Path, written: Mapping[str, str], record: str) -> None:
    """A file may be replaced only if it is as an earlier simulation left it, or as it will be.

    `written` has the digest of each new file, and `record` names the JSON file that lists them.
    """
    earlier: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        earlier = dict(json.loads((folder / record).read_bytes())["files"])
    problems = []
    for name, digest in written.items():
        with contextlib.suppress(OSError):
            if hashlib.sha256((folder / name).read_bytes()).hexdigest() not in (
                digest,
                earlier.get(name),
            ):
                message = "this file has been edited, or is not from this simulation"
                hint = "Nothing was written. Move it, or choose another folder with --out."
                problems.append(Problem(message, Position(str(folder / name)), hint))
    if problems:
        raise InputError(*problems)
