"""Several rows of an `@observation` for one year and level: added, averaged, or kept apart."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.data.columns.roles import header_word
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import as_word, listed, shown, spans
from seabird.language.expressions import Name
from seabird.model.spec import Observation

Columns = Mapping[str, NDArray[np.float64]]


@frozen(kw_only=True)
class Repeats:
    """The key `repeats`, and the part that each column plays in the block's lines.

    Attributes:
        rule: `sum`, `mean`, `separate`, or None if the block does not say.
        observed: The columns before a `~`.
        scaling: Those in a line's first argument, so that each row has its own expected value.
        errors: For a column that is an `sd` or a `cv`, that word and the observed column.
        trials: Those that are a number of trials.
    """

    rule: str | None
    observed: tuple[str, ...]
    scaling: frozenset[str]
    errors: Mapping[str, tuple[str, str]]
    trials: frozenset[str]

    @classmethod
    def of(cls, block: Observation, columns: Collection[str]) -> Repeats:
        """`columns` are the names that the block's lines leave to the table."""
        scaling, errors, trials = set(), {}, set()
        for line in block.measurements:
            for argument, value in line.distribution.arguments.items():
                used = {node.name for node in value.walk() if isinstance(node, Name)}
                if argument not in ("sd", "cv", "size", "df"):
                    scaling |= used.intersection(columns)
                if isinstance(value, Name) and value.name in columns:
                    if argument in ("sd", "cv"):
                        errors[value.name] = argument, line.column
                    elif argument == "trials":
                        trials.add(value.name)
        return cls(
            rule=block.repeats,
            observed=tuple(line.column for line in block.measurements),
            scaling=frozenset(scaling),
            errors=errors,
            trials=frozenset(trials),
        )


def settle_repeats(
    sheet: Sheet, columns: Columns, keys: list[str], repeats: Repeats
) -> tuple[Columns, NDArray[np.int64]]:
    """The columns and lines of the table, once `repeats` has had its way."""
    observed = [columns[name] for name in repeats.observed if name in columns]
    if repeats.rule == "separate" or not observed or (not keys and repeats.rule is None):
        return columns, sheet.lines
    table = np.nan_to_num([np.zeros(len(sheet)), *(columns[key] for key in keys)], nan=-1).T
    _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    group = group.reshape(-1)
    filled = np.asarray(~np.isnan(observed).all(axis=0))
    if repeats.rule is None:
        _warn_of_repeats(sheet, columns, group, filled, repeats)
        return columns, sheet.lines
    if len(first) == len(group):
        sheet.reading.note("not needed", "'repeats'")
        return columns, sheet.lines
    sheet.reading.note("repeats", f"the {repeats.rule} of {len(group):,} rows gives {len(first):,}")
    _warn_of_copies(sheet, filled, f"Both are in the {repeats.rule}. Delete one if it is a copy.")
    if repeats.rule == "sum":
        _warn_of_short_sums(sheet, columns, keys, group, first, repeats)
        _warn_of_totals(sheet, np.nan_to_num(observed[0]), group)
    order = np.argsort(first)
    merged = {
        name: values[first] if name in keys else _merged(sheet, columns, name, group, repeats)
        for name, values in columns.items()
    }
    return {name: values[order] for name, values in merged.items()}, sheet.lines[first[order]]


def _merged(
    sheet: Sheet, columns: Columns, name: str, group: NDArray[np.intp], repeats: Repeats
) -> NDArray[np.float64]:
    values = columns[name]
    counted: NDArray[np.bool_] = np.ones(len(values), bool)  # a sum with a blank part is blank
    if repeats.rule == "mean":
        own = repeats.errors[name][1] if name in repeats.errors else name
        with_values = [own] if own in repeats.observed else repeats.observed
        blank = np.isnan([columns[each] for each in with_values if each in columns])
        counted = np.asarray(~blank.all(axis=0))
    rows = np.bincount(group, counted).astype(np.float64)
    rows[rows == 0] = np.nan

    def total(parts: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(group, np.where(counted, parts, 0)) + 0 * rows

    divisor = rows if repeats.rule == "mean" else 1
    if name in repeats.errors and repeats.errors[name][1] in columns:
        kind, observed = repeats.errors[name]
        if kind == "sd":  # the rows' errors are independent
            return np.sqrt(total(values**2)) / divisor
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.sqrt(total((values * columns[observed]) ** 2)) / total(columns[observed])
    mean = total(values) / rows
    if name in repeats.observed or name in repeats.trials or repeats.rule == "mean":
        return total(values) / divisor
    if np.isclose(values, mean[group], equal_nan=True).all():
        note = f"'{name}' is the same on the rows of each sum, so it is not added up"
        sheet.reading.note("assumed", f"{note} (a @table is the place for a yearly value)")
        return mean
    sheet.reading.note("repeats", f"'{name}' is added up too")
    return total(values)


def _when(columns: Columns, rows: NDArray[np.bool_] | NDArray[np.intp]) -> str:
    return spans(columns["year"][rows]) if "year" in columns else "one level"


def _warn_of_short_sums(
    sheet: Sheet,
    columns: Columns,
    keys: list[str],
    group: NDArray[np.intp],
    first: NDArray[np.intp],
    repeats: Repeats,
) -> None:
    """A year in which a plot was not counted would pass for a decline."""
    rows = np.bincount(group)
    for name in set(repeats.observed).intersection(columns):
        blanks = np.bincount(group, np.isnan(columns[name]))
        if (partial := (blanks > 0) & (blanks < rows)).any():
            sheet.reading.warn(
                f"'{name}' is left out in {_when(columns, first[partial])}, "
                "where a part of its sum is blank",
                sheet.lines[first[partial][0]],
                "Write 0 if there were none, or leave that part out of every year with 'skip'.",
            )
    if repeats.scaling:
        return
    levels = np.nan_to_num(
        [first * 0, *(columns[key][first] for key in keys if key != "year")], nan=-1
    )
    series = np.unique(levels.T, axis=0, return_inverse=True)[1].reshape(-1)
    most = np.zeros(series.max() + 1, np.int64)
    np.maximum.at(most, series, rows)
    if (short := rows < most[series]).any():
        sheet.reading.warn(
            f"the sums for {_when(columns, first[short])} have fewer rows than the "
            f"{most[series][short][0]} of other years",
            sheet.lines[first[short][0]],
            "Add a row for each part, with 0 if it had none, or NA if it was not counted.",
        )


def _warn_of_totals(sheet: Sheet, values: NDArray[np.float64], group: NDArray[np.intp]) -> None:
    """A row for the whole colony, among those of its parts, doubles the sum."""
    parts = np.bincount(group, values > 0)
    is_total = (parts[group] > 2) & np.isclose(2 * values, np.bincount(group, values)[group])
    if is_total.sum() < 2:
        return
    for place in sheet.unused():
        column = sheet.grid.column(place)
        word = int(np.bincount(column.index[is_total]).argmax())
        rows = (column.index == word) & (parts[group] > 2)
        if is_total[rows].sum() >= max(2, 0.8 * rows.sum()):
            sheet.reading.warn(
                f"the rows with {shown(column.words[word])} in {sheet.name(place)} are the totals "
                "of the others, so the sum counts everything twice",
                sheet.lines[rows][0],
                f"Add: skip {header_word(sheet, place)} {as_word(column.words[word])}",
            )
            return


def _warn_of_copies(sheet: Sheet, filled: NDArray[np.bool_], hint: str) -> bool:
    cells = sheet.grid.cells[:, 1:] if sheet.row_names() == 0 else sheet.grid.cells
    _, first, same = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    earlier = first[same.reshape(-1)]
    copies = np.flatnonzero((earlier != np.arange(len(earlier))) & filled)
    if len(copies):
        row = copies[0]
        more = f" (and so are {len(copies) - 1:,} more)" if len(copies) > 1 else ""
        sheet.reading.warn(
            f"the row '{listed(sheet.grid.row(row), 6)}' is the same as line "
            f"{sheet.lines[earlier[row]]}{more}",
            sheet.lines[row],
            hint,
        )
    return bool(len(copies))


def _warn_of_repeats(
    sheet: Sheet,
    columns: Columns,
    group: NDArray[np.intp],
    filled: NDArray[np.bool_],
    repeats: Repeats,
) -> None:
    def distinct(values: NDArray[np.generic]) -> NDArray[np.intp]:
        """How many values each group has, on its filled rows."""
        pairs = np.unique(np.column_stack([group, values])[filled], axis=0)
        return np.bincount(pairs[:, 0].astype(np.intp), minlength=group.max() + 1)

    rows = distinct(np.arange(len(group)))
    if not (rows > 1).any():
        return
    kinds = distinct(np.unique(sheet.grid.cells, axis=0, return_inverse=True)[1].reshape(-1))
    _warn_of_copies(sheet, filled, "Delete it if it is a copy. If not, add 'repeats separate'.")
    repeated = kinds > 1
    own_means = [
        distinct(np.nan_to_num(columns[name])) for name in repeats.scaling if name in columns
    ]
    if not repeated.any() or any((each[repeated] > 1).mean() >= 0.5 for each in own_means):
        return
    apart = [
        place
        for place in sheet.unused()
        if (distinct(sheet.grid.cells[:, place]) == kinds).all() and place != sheet.row_names()
    ]
    apart.sort(key=lambda place: len(sheet.grid.column(place).words))
    chosen = repeated[group] & filled
    sheet.reading.warn(
        f"there are several rows for {_when(columns, chosen)}"
        + (f", which {sheet.name(apart[0])} tells apart" if apart else "")
        + ", and each is fitted as if it were the whole",
        sheet.lines[chosen][0],
        "Add 'repeats sum' if they are parts of one count, 'repeats mean' to average them, "
        "or 'repeats separate' if each is a count of the whole.",
    )
