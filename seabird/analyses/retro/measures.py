"""Mohn's rho, and the skill of forecasts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from seabird.analyses.retro.forecasts import UNDETERMINED, Row
from seabird.analyses.retro.peels import Peel
from seabird.estimation.estimates import Estimate
from seabird.evaluation.lookup import indexed


@frozen(kw_only=True)
class Revision:
    """A peel's latest value of a report, beside what all the data say of the same year.

    `report` is its name without the year, and `year` is None if it has none.
    """

    report: str
    last_year: int
    year: int | None
    peel: float
    full: float
    relative_difference: float | None
    outside: bool  # whether the full estimate lies outside the peel's 95% interval


def revisions(full: Peel, peels: Sequence[Peel]) -> Iterator[Revision]:
    """One for each report and converged peel.

    It is of the peel's last year, or else of the latest before that which both fits determine.
    """
    for peel in peels:
        latest: dict[str, tuple[int | None, str]] = {}
        for name, each in peel.reports.items() if peel.converged else ():
            year = _year(each)
            if year is not None and year > peel.last_year:
                continue
            if _determined(each) and _determined(full.reports.get(name)):
                latest[without_year(each)] = (year, name)  # the years come in order
        for report, (year, name) in latest.items():
            own, whole = peel.reports[name], full.reports[name].estimate
            assert own.estimate is not None and whole is not None
            yield Revision(
                report=report,
                last_year=peel.last_year,
                year=year,
                peel=own.estimate,
                full=whole,
                relative_difference=(own.estimate - whole) / abs(whole) if whole else None,
                outside=own.lower is not None
                and own.upper is not None
                and not own.lower <= whole <= own.upper,
            )


def without_year(each: Estimate) -> str:
    return indexed(each.group, tuple(pair for pair in each.keys if pair[0] != "year"))


def mohns_rho(found: Sequence[Revision]) -> list[Row]:
    """For each report, the mean of its relative differences (Mohn 1999)."""
    by_report = defaultdict(list)
    for each in found:
        if each.relative_difference is not None:
            by_report[each.report].append(each)
    return [
        {
            "report": report,
            "mohns_rho": float(np.mean([each.relative_difference or 0 for each in own])),
            "n_peels": len(own),
            "n_outside": sum(each.outside for each in own),
        }
        for report, own in by_report.items()
    ]


def forecast_skill(rows: Sequence[Row]) -> list[Row]:
    """For each series, how often the intervals held, and the mean absolute scaled error.

    That is the forecasts' error over the error of repeating the peel's latest value.
    """
    by_series = defaultdict(list)
    for row in rows:
        by_series[row["data"], row["column"], row["levels"]].append(row)
    found = []
    for (data, column, levels), own in by_series.items():
        paired = [row for row in own if row["naive"] is not None]
        ours, naive = (
            sum(abs(row["observed"] - row[key]) for row in paired) for key in ("expected", "naive")
        )
        found.append(
            {
                "data": data,
                "column": column,
                "levels": levels,
                "n_forecasts": len(own),
                "n_inside": sum(row["lower"] <= row["observed"] <= row["upper"] for row in own),
                "mean_error": float(np.mean([row["expected"] - row["observed"] for row in own])),
                "mase": ours / naive if naive else None,
            }
        )
    return found


def _year(each: Estimate) -> int | None:
    year = dict(each.keys).get("year")
    return None if year is None else int(year)


def _determined(each: Estimate | None) -> bool:
    return each is not None and each.estimate is not None and each.note not in UNDETERMINED
