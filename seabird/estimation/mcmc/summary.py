"""Means, intervals and ArviZ's diagnostics of mixing."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import asdict, frozen

from seabird.estimation.estimates import Keys, key_columns
from seabird.graph.arithmetic import Floats
from seabird.results.table import Table

ENOUGH_ESS = 400
HIGHEST_R_HAT = 1.01
FEWEST_DRAWS = 8  # a chain, for the diagnostics to exist
_VALUES = ("mean", "sd", "lower", "median", "upper", "ess_bulk", "ess_tail", "r_hat")


@frozen(kw_only=True)
class DrawSummary:
    """`lower` and `upper` hold the central 95%. A number that does not exist is None.

    `undefined` is the share of draws that have no value, and that the other numbers leave out.
    """

    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    median: float | None = None
    upper: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None
    r_hat: float | None = None
    undefined: float = 0.0
    group: str = ""
    keys: Keys = ()

    def to_dict(self) -> dict[str, object]:
        return asdict(self, filter=lambda field, _: field.name not in ("group", "keys"))


@frozen
class Mixing:
    """The worst figures of some cells, each with the name of the cell that has it."""

    ess_bulk: tuple[float, str]
    ess_tail: tuple[float, str]
    r_hat: tuple[float, str]

    @classmethod
    def of(cls, cells: Mapping[str, DrawSummary]) -> Mixing:
        return cls(
            min((each.ess_bulk or 0, name) for name, each in cells.items()),
            min((each.ess_tail or 0, name) for name, each in cells.items()),
            max((each.r_hat or np.inf, name) for name, each in cells.items()),
        )

    @property
    def good(self) -> bool:
        return self.ess_bulk[0] >= ENOUGH_ESS and self.r_hat[0] <= HIGHEST_R_HAT


def arviz() -> Any:
    """Imported on first use, since it is slow to load."""
    from arviz_stats.base import array_stats

    return array_stats


def summarise(draws: Floats, group: str = "", keys: Keys = ()) -> DrawSummary:
    """Of one quantity, by chain and draw."""
    values = draws[np.isfinite(draws)]
    about: dict[str, Any] = {
        "undefined": 1 - values.size / draws.size,
        "group": group,
        "keys": keys,
    }
    if not values.size:
        return DrawSummary(**about)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        figures = [values.mean(), values.std(ddof=1), *np.quantile(values, [0.025, 0.5, 0.975])]
        if values.size == draws.size and np.ptp(values) > 1e-14 * np.abs(values).max():
            # ArviZ gives no R-hat for one chain, so that is compared with itself by halves.
            parts = draws if len(draws) > 1 else draws[0, draws.size % 2 :].reshape(2, -1)
            figures += [
                arviz().ess(draws, method="bulk"),
                arviz().ess(draws, method="tail", prob=(0.05, 0.95)),
                arviz().rhat(parts),
            ]
    about |= {k: float(v) for k, v in zip(_VALUES, figures, strict=False) if np.isfinite(v)}
    return DrawSummary(**about)


def summary_table(title: str, summaries: Iterable[tuple[str, DrawSummary]]) -> Table:
    """A row for each quantity, with a column for each key, such as `year`."""
    taken = ("name", "group", *_VALUES, "undefined")
    records = [
        {"name": name, "group": each.group, **each.to_dict()}
        | {key: _count(getattr(each, key)) for key in ("ess_bulk", "ess_tail")}
        | key_columns(each.keys, taken)
        for name, each in summaries
    ]
    return Table.of(title, records, shown=["name", *(v for v in _VALUES if v != "median")])


def _count(size: float | None) -> int | None:
    return None if size is None else int(size)
