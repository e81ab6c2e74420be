"""Estimates with standard errors and intervals."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from attrs import evolve, frozen

from seabird.estimation.ranges import ANY, Limits
from seabird.results.table import Table
from seabird.statistics.links import Link

Z = 1.959963984540054  # for 95% intervals
Keys = tuple[tuple[str, str], ...]
_MOST_ROWS_SHOWN = 120
_VALUES = ("estimate", "se", "lower", "upper")


@frozen(kw_only=True)
class Estimate:
    """An estimate, its standard error and its 95% interval.

    A number that does not exist is None, and `note` then says why.
    `group` is the parameter or report, and `keys` are its year and levels.
    """

    estimate: float | None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    at_bound: bool = False
    note: str = ""
    group: str = ""
    keys: Keys = ()

    def to_dict(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in (*_VALUES, "at_bound", "note")}


def interval(value: float, se: float, limits: Limits = ANY) -> tuple[float, float]:
    """Symmetric on the logit or log scale, where the value has two limits or one."""
    low, high = limits
    if limits == ANY or not low < value < high:
        return max(low, value - Z * se), min(high, value + Z * se)
    link = Link(low, high)
    centre, reach = link.place(value), Z * se * link.slope(value)
    return link.value(centre - reach), link.value(centre + reach)


def key_columns(keys: Keys, taken: Collection[str]) -> dict[str, str]:
    """A column for each key that has a level. A name that is `taken` gains an underscore."""
    return {f"{key}_" if key in taken else key: level for key, level in keys if level}


def estimate_table(title: str, estimates: Mapping[str, Estimate]) -> Table:
    """A row for each estimate, with a column for each key, such as `year`."""
    fixed = ("name", "group", *_VALUES, "at_bound", "note")
    records = [
        {"name": name, "group": each.group, **each.to_dict()} | key_columns(each.keys, fixed)
        for name, each in estimates.items()
    ]
    notes = ["note"] if any(each.note for each in estimates.values()) else []
    return Table.of(title, records, shown=["name", *_VALUES, *notes])


def abridged(table: Table) -> Table:
    """A very long table of reports or rates, cut to the ends of each group."""
    if len(table) <= _MOST_ROWS_SHOWN or table.title.startswith("Estimates"):
        return table
    groups = table["group"]
    ends = [i for i, g in enumerate(groups) if groups[max(i - 3, 0) : i + 4] != [g] * 7]
    title = f"{table.title}: {len(ends)} of {len(table)} rows; --out and --json give them all"
    return evolve(table, title=title, rows=[table.rows[index] for index in ends])
