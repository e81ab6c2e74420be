"""A table as every format shows it: with labels, plain headings and rounded numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen

from seabird.model.labels import Labels
from seabird.present import rounding
from seabird.results.table import Table

# What a column holds is known by its name.
_NAMES = (
    *("name", "parameter", "scenario", "data", "column", "step", "variant", "report", "fit"),
    *("part", "first", "second", "option"),
)
_LEVELS = ("level", "levels", "group", "class")
_CENTRES = ("estimate", "mean", "median", "value", "truth", "averaged", "expected")
_ENDS = ("lower", "upper", "hessian_lower", "hessian_upper")
_ERRORS = ("se", "sd", "bias", "rmse", "mean_se", "se of Δ")
_PROBABILITIES = ("p", "weight", "p_value")
_DEVIANCES = ("aic", "bic", "loo", "dic", "likelihood", "deviance", "statistic", "objective")
_UNGROUPED = ("year", "from", "to", "seed", "id", "occasion")
_HEADINGS = {
    "c_hat": "ĉ",
    "r_hat": "R-hat",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "mohns_rho": "Mohn's rho",
    "mase": "MASE",
    "n_models": "models",
    "n_peels": "peels",
    "n_outside": "intervals that miss the full estimate",
    "n_forecasts": "forecasts",
    "n_inside": "intervals that held",
}


@frozen
class TableCell:
    """One cell: its text, and for a number its full value and the decimal places shown."""

    text: str
    number: float | None = None
    places: int = 0
    grouped: bool = True  # with commas between thousands


@frozen
class CellGrid:
    """`stored_names` has each row's name in the model, if labels have replaced any."""

    headings: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[TableCell]]
    stored_names: Sequence[str]


def grid_of(table: Table, labels: Labels, most_rows: int | None = None) -> CellGrid:
    columns = table.shown or table.columns
    records = table.records()[:most_rows]
    rows = [[_entry(column, record, labels) for column in columns] for record in records]
    names = [str(record.get("name", "")) for record in records]
    return CellGrid(
        headings=[_heading(column, labels) for column in columns],
        numeric=[not any(isinstance(r[c], str | bool) for r in records) for c in columns],
        rows=rows,
        stored_names=names if any(labels.of(name) != name for name in names) else (),
    )


def _heading(column: str, labels: Labels) -> str:
    if column in labels.levels:
        return labels.of(column)
    return _HEADINGS.get(column, column if " " in column else column.replace("_", " "))


def _entry(column: str, record: Mapping[str, Any], labels: Labels) -> TableCell:
    value = record[column]
    if value is None:
        return TableCell("–")
    if isinstance(value, bool):
        return TableCell("yes" if value else "no")
    if not isinstance(value, int | float):
        text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        if column in labels.levels and column != "age":
            return TableCell(labels.of(text))
        if column in _LEVELS:
            return TableCell(labels.of_levels(text))
        return TableCell(labels.of(text) if column in _NAMES else text)
    if not math.isfinite(value):
        return TableCell("∞" if value > 0 else "−∞")
    if column in _UNGROUPED or column.endswith("_year"):
        return TableCell(f"{value:.12g}", value, 0, grouped=False)
    if column in _PROBABILITIES:
        return TableCell(rounding.small_probability(value), value, 3)
    places = _places(column, value, record)
    return TableCell(rounding.to_places(value, places), value, places)


def _places(column: str, value: float, record: Mapping[str, Any]) -> int:
    if isinstance(value, int):
        return 0
    if column in _CENTRES or column in _ENDS:
        lower, upper = record.get("lower"), record.get("upper")
        error = record.get("se") or record.get("sd")
        if (lower is None or upper is None) and isinstance(error, float):
            lower, upper = value - 2 * error, value + 2 * error
        if isinstance(lower, int | float) and isinstance(upper, int | float):
            return rounding.places_within(value, lower, upper)
    if column in _ERRORS or column.endswith("mcse"):
        # An error that is only the noise of arithmetic is shown as 0.
        centre = next((record[key] for key in _CENTRES if record.get(key)), 0)
        return rounding.places_for(abs(value)) if abs(value) > 1e-9 * abs(centre) else 0
    if column in ("overlap", "correlation", "mase"):
        return 2
    if column in ("r_hat", "mohns_rho", "relative_difference"):
        return 3
    if any(word in column.lower() for word in _DEVIANCES):
        return 2
    return 0 if value.is_integer() else rounding.places_of(value)
