"""The result of a retrospective analysis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from attrs import asdict

from seabird.analyses.retro.forecasts import PeelForecasts, Row
from seabird.analyses.retro.measures import forecast_skill, mohns_rho, revisions, without_year
from seabird.analyses.retro.peels import Peel, peel_of
from seabird.errors import Problem
from seabird.estimation.cautions import listed
from seabird.estimation.fit import Fit
from seabird.results.result import Result
from seabird.results.table import Table

_USUAL_RHO = (-0.15, 0.20)  # for long-lived species (Hurtado-Ferro et al. 2015)


class Retrospective(Result):
    """Refits with the last years of data left out.

    Attributes:
        full: The fit to all the data.
        peels: The refits, from the one that lacks one year.
        mohns_rho: For each report, the mean relative difference of the peels from the full fit.
        forecasts: A row for each observed value that a peel lacks and can foretell.
        skill: A row for each series of such values.
    """

    kind: ClassVar[str] = "retro"

    def __init__(self, fit: Fit, last_year: int, peels: Sequence[Peel], seed: int) -> None:
        spec = fit.model.spec
        self.provenance = fit.model.provenance(seed)
        self._title = f"{spec.title or spec.path.name}: {spec.variant}"
        self.full, self.peels = peel_of(fit, last_year, PeelForecasts()), list(peels)
        self.converged = fit.converged and all(peel.converged for peel in peels)
        self._revisions = list(revisions(self.full, peels))
        self._rho = mohns_rho(self._revisions)
        self.mohns_rho: dict[str, float] = {row["report"]: row["mohns_rho"] for row in self._rho}
        self.forecasts = [row for peel in peels for row in peel.forecasts.rows]
        self.skill = forecast_skill(self.forecasts)
        self.warnings = [*fit.doubts, *self._warnings()]

    def content(self) -> dict[str, Any]:
        return {
            "converged": self.converged,
            "full": _document(self.full),
            "peels": [_document(peel) for peel in self.peels],
            "mohns_rho": self.mohns_rho,
            "rho": self._rho,
            "revisions": [asdict(each) for each in self._revisions],
            "trajectories": self._estimates("reports"),
            "forecasts": self.forecasts,
            "skill": self.skill,
            "notes": self._notes(),
        }

    def tables(self) -> dict[str, Table]:
        peels = [
            {
                key: getattr(peel, key)
                for key in ("last_year", "converged", "negative_log_likelihood")
            }
            for peel in (self.full, *self.peels)
        ]
        return {
            "peels": Table.of("The fit to all the data, and each peel", peels),
            "rho": rho_table(self._rho),
            "skill": skill_table(self.skill),
            "revisions": Table.of("Each peel's latest values", map(asdict, self._revisions), ()),
            "forecasts": Table.of("Forecasts, with 95% intervals", self.forecasts, ()),
            "reports": Table.of("Reports", self._estimates("reports"), ()),
            "estimates": Table.of("Estimates", self._estimates("estimates"), ()),
        }

    def headline(self) -> list[str]:
        first, last = self.peels[-1].last_year, self.peels[0].last_year
        ends = f"each year from {first} to {last}" if first < last else str(last)
        lines = [self._title, f"Refitted to the data up to {ends}."]
        if not self.converged:
            lines.append("NOT CONVERGED: see the warnings.")
        return [*lines, *self._notes()]

    def _estimates(self, part: str) -> list[Row]:
        return [
            {
                "last_year": peel.last_year,
                "name": name,
                "series": without_year(each),
                "year": dict(each.keys).get("year"),
                **each.to_dict(),
            }
            for peel in (self.full, *self.peels)
            for name, each in getattr(peel, part).items()
        ]

    def _notes(self) -> list[str]:
        notes = []
        if not self.full.reports:
            notes.append("Mohn's rho is for reports, so add a @report of what you want to follow.")
        resampled = [name for peel in self.peels for name in peel.forecasts.resampled]
        if resampled:
            names = listed(list(dict.fromkeys(resampled)))
            notes.append(f"Forecasts draw the later years of {names} from its earlier years.")
        if unknown := [name for peel in self.peels for name in peel.forecasts.unknown]:
            names = listed(list(dict.fromkeys(unknown)))
            notes.append(f"A peel gives no forecast that needs a cell which it lacks: {names}.")
        return notes

    def _warnings(self) -> Iterator[Problem]:
        for peel in self.peels:
            if peel.error:
                message = f"the data up to {peel.last_year} could not be fitted:\n{peel.error}"
                yield Problem(message, hint="Leave out fewer years.")
            elif not peel.converged:
                yield Problem(
                    f"the fit up to {peel.last_year} did not converge, and is left out of rho",
                    hint="Leave out fewer years, or give more --restarts.",
                )
        low, high = _USUAL_RHO
        patterned = [
            f"{row['report']} ({row['mohns_rho']:+.2f})"
            for row in self._rho
            if not low <= row["mohns_rho"] <= high and 2 * row["n_outside"] > row["n_peels"]
        ]
        if patterned:
            yield Problem(
                f"later data keep revising {listed(patterned)} by more than the intervals allow",
                hint="A rate that the model holds constant may have changed. Let it vary by year.",
            )


def rho_table(rows: Sequence[Row]) -> Table:
    return Table.of("Mohn's rho: above 0, later data lower the estimate", rows)


def skill_table(rows: Sequence[Row]) -> Table:
    shown = ["data", "column", "n_forecasts", "n_inside", "mean_error", "mase"]
    if any(row["levels"] for row in rows):
        shown.insert(2, "levels")
    return Table.of("Forecasts: a MASE below 1 beats repeating the latest value", rows, shown)


def _document(peel: Peel) -> dict[str, Any]:
    return {
        "last_year": peel.last_year,
        "converged": peel.converged,
        "negative_log_likelihood": peel.negative_log_likelihood,
        "estimates": {name: each.to_dict() for name, each in peel.estimates.items()},
        "reports": {name: each.to_dict() for name, each in peel.reports.items()},
        "error": peel.error or None,
    }
