"""Data frames, mappings of columns and arrays, recognised without importing their libraries."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from seabird.data.formats.grid import Grid, Record, check_size, make_grid
from seabird.data.reading import FileReading
from seabird.data.values.cells import NULL
from seabird.errors import InputError

_BATCH = 10_000


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value under any decimal mark."""
    if isinstance(value, str):
        return value
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or str(value) in ("nan", "NaT", NULL):
        return NULL
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        text = repr(value)
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could be thousands
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def split_frame(reading: FileReading, frame: Any) -> tuple[list[str] | None, Grid]:
    """The headers, if the frame has any, and its cells. Lines are the numbers of its rows."""
    try:
        headers, columns = _columns(reading, frame)
    except InputError:
        raise
    except ValueError as error:  # NumPy's, for rows that are themselves tables
        raise reading.refusal(f"cannot read this as a table: {error}") from None
    if any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise reading.refusal("the columns are not all lists of the same length")
    size = len(columns[0]) if columns else 0
    check_size(reading, size, len(columns))

    def batch(start: int) -> Iterator[Record]:
        texts = [_texts(column[start : start + _BATCH]) for column in columns]
        return enumerate(zip(*texts, strict=True), start + 1)

    return headers, make_grid(reading, chain.from_iterable(map(batch, range(0, size, _BATCH))))


def _columns(reading: FileReading, frame: Any) -> tuple[list[str] | None, list[np.ndarray]]:
    if isinstance(frame, Mapping):
        return [cell_text(name) for name in frame], [_array(each) for each in frame.values()]
    if hasattr(frame, "to_frame"):  # a series
        frame = frame.to_frame()
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):  # pandas
        names = [cell_text(name) for name in frame.columns]
        columns = [_array(frame.iloc[:, place]) for place in range(len(names))]
        for level, name in enumerate(frame.index.names):
            index = _array(frame.index.get_level_values(level))
            if name is not None and cell_text(name) not in names:
                names, columns = [cell_text(name), *names], [index, *columns]
            elif name is None and index.dtype.kind not in "iu":  # row names
                names, columns = ["", *names], [index, *columns]
        return (None if list(frame.columns) == list(range(len(names))) else names), columns
    if hasattr(frame, "get_columns"):  # polars
        columns = [_polars_array(column) for column in frame.get_columns()]
        return (list(frame.columns) if any(frame.columns) else None), columns
    if isinstance(frame, list) and frame and all(isinstance(row, Mapping) for row in frame):
        keys = dict.fromkeys(chain.from_iterable(frame))
        return _columns(reading, {key: [row.get(key) for row in frame] for key in keys})
    values = _array(frame)
    if values.dtype.names:
        return list(values.dtype.names), [values[name] for name in values.dtype.names]
    if values.ndim == 2:
        return None, list(values.T)
    if values.ndim == 1 and not any(isinstance(row, list | tuple | Mapping) for row in values):
        return None, [values]
    raise reading.refusal(
        f"cannot read this {type(frame).__name__} as a table",
        hint="Give a data frame, a mapping of columns, or an array with rows of equal length.",
    )


def _polars_array(column: Any) -> np.ndarray:
    """As an array, local times would become UTC, and long whole numbers beside a null rounded."""
    if column.null_count() or getattr(column.dtype, "time_zone", None):
        return np.array(column.to_list(), dtype=object)
    return _array(column)


def _array(values: Any) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray):
        return np.array(values.tolist(), dtype=object)
    return np.asarray(values) if hasattr(values, "__array__") else np.array(values, dtype=object)


def _texts(values: np.ndarray) -> list[str]:
    if values.dtype == object:
        return list(map(cell_text, values))
    distinct, index = np.unique(values, return_inverse=True)
    return np.array(list(map(cell_text, distinct)), dtype=object)[index].tolist()
