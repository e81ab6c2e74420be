"""A baseline and its scenarios, as JSON, tables and sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from attrs import asdict, evolve

from seabird.analyses.project.outcome import Outcome
from seabird.analyses.project.prevention import Prevention
from seabird.analyses.project.projector import Projector
from seabird.results.result import Result
from seabird.results.table import Table
from seabird.statistics.summary import Summary

Record = dict[str, Any]
METHODS = {
    "fixed": "The model has no free parameters.",
    "mpd": "Parameters are held at their estimates, so their uncertainty is left out.",
    "hessian": "Parameters are drawn from the fit's Hessian.",
    "chain": "Parameters are drawn from the chain.",
}
_MOST_REPORTS_SHOWN = 24


def titled(analysis: str, title: str, variant: str) -> str:
    """The first line of a result."""
    return f"{analysis} of {title}" if variant == "base" else f"{analysis} of {title} ({variant})"


def method_text(parameters: str, draws: int, demographic: bool = False) -> str:
    """What the intervals of a result hold."""
    sentences = [METHODS[parameters]]
    if demographic:
        sentences.append("Birds are whole, and die, move and breed by chance.")
    if draws > 1:
        sentences.append(f"Intervals hold 95% of {draws:,} draws.")
    return " ".join(sentences)


def shown_numbers(draws: int) -> tuple[str, ...]:
    """The columns of a summary that the terminal shows."""
    return ("median", "lower", "upper") if draws > 1 else ("median",)


class Projections(Result):
    """A projection's result. `scenarios` has each outcome by name, the baseline first."""

    kind: ClassVar[str] = "project"

    def __init__(
        self,
        projector: Projector,
        outcomes: Sequence[Outcome] = (),
        prevention: Prevention | None = None,
        scenario_text: str = "",
    ) -> None:
        """`scenario_text` holds any scenarios given apart from the model, for the record."""
        draws, self.settings = projector.draws, projector.settings
        self.scenarios = {each.name: each for each in (projector.baseline, *outcomes)}
        self.first_year, self.last_year = projector.first, projector.last
        self.prevention, self.scenario_text = prevention, scenario_text
        self.counting = projector.counting
        self.draws, self.parameters = len(draws), draws.parameters.method
        self.converged, self.notes = draws.parameters.converged, projector.notes
        self.provenance = projector.model.provenance(draws.seed)
        self.title = projector.model.spec.title or projector.model.spec.path.name
        cycle = zip(projector.model.spec.cycle, projector.sources.years, strict=True)
        self._sources = {step.label: years.tolist() for step, years in cycle}
        shared = projector.baseline.warnings
        self.warnings = [*projector.warnings, *shared] + [
            evolve(problem, message=f"in '{each.name}', {problem.message}")
            for each in outcomes
            for problem in each.warnings
            if problem not in shared
        ]

    def content(self) -> dict[str, Any]:
        return {
            "converged": self.converged,
            "first_year": self.first_year,
            "last_year": self.last_year,
            "parameters": self.parameters,
            "draws": self.draws,
            "rates": self.settings.rates,
            "rates_from": self._sources,
            "start": "marked" if self.settings.marked_start else "population",
            "demographic": self.settings.demographic,
            "counting": self.counting,
            "scenario_text": self.scenario_text,
            "notes": self.notes,
            "scenarios": {name: each.to_dict() for name, each in self.scenarios.items()},
            "prevention": self.prevention and asdict(self.prevention),
        }

    def tables(self) -> dict[str, Table]:
        makers = {
            "reports": ("Reports", self._reports),
            "size": ("Size of the population", self._sizes),
            "summary": (f"From {self.first_year} to {self.last_year}", self._summary),
            "counterfactuals": ("Scenario over baseline", self._counterfactuals),
            "chances": ("Chances", self._chances),
            "structure": ("Structure", self._structure),
        }
        tables = {
            name: Table.of(
                title,
                ({"scenario": o.name} | row for o in self.scenarios.values() for row in make(o)),
            )
            for name, (title, make) in makers.items()
        }
        return tables if len(tables["reports"]) else {"size": tables["size"]} | tables

    def shown_tables(self) -> list[Table]:
        tables, numbers = self.tables(), shown_numbers(self.draws)
        shown = [evolve(tables["summary"], shown=("scenario", "quantity", *numbers))]
        ratios = [r for r in tables["counterfactuals"].records() if r["year"] == self.last_year]
        title = f"Scenario over baseline in {self.last_year}"
        shown.append(Table.of(title, ratios, ("scenario", "quantity", *numbers)))
        if self.draws > 1 or self.settings.thresholds:
            shown.append(tables["chances"])
        return [table for table in shown if len(table)]

    def headline(self) -> list[str]:
        lines = [
            titled("Projection", self.title, self.provenance.variant),
            method_text(self.parameters, self.draws, self.settings.demographic),
            *self.notes,
        ]
        if self.counting != "all":
            lines.append(f"Size, growth and decline count only '{self.counting}'.")
        return lines + ([self.prevention.sentence()] if self.prevention else [])

    def _reports(self, outcome: Outcome) -> Iterator[Record]:
        for name, each in outcome.reports.items():
            year = dict(each.keys).get("year")
            yield {
                "name": name,
                "report": each.group,
                "year": year and int(year),
            } | each.value.to_dict()

    def _sizes(self, outcome: Outcome) -> Iterator[Record]:
        return ({"year": year} | each.to_dict() for year, each in outcome.size.items())

    def _summary(self, outcome: Outcome) -> Iterator[Record]:
        years = [self.last_year] if outcome.counterfactuals else [self.first_year, self.last_year]
        rows: list[tuple[str, Summary]] = [(f"birds in {y}", outcome.size[y]) for y in years]
        rows.append(("yearly growth", outcome.growth))
        reports = [
            (name, each.value)
            for name, each in outcome.reports.items()
            if int(dict(each.keys).get("year", self.last_year)) in years
        ]
        rows += reports[:_MOST_REPORTS_SHOWN]
        rows += [(f"change in survival from deaths {text}", each) for text, each in outcome.threats]
        return ({"quantity": name} | each.to_dict() for name, each in rows)

    def _counterfactuals(self, outcome: Outcome) -> Iterator[Record]:
        if against := outcome.counterfactuals:
            rows = [("birds", year, each) for year, each in against.by_year.items()]
            last = {"yearly growth": against.growth, **against.reports}
            if (since := against.last_year_before_impact) > self.first_year:
                during = f"yearly growth during the impact, from {since}"
                last = {during: against.growth_during_impact, **last}
            rows += [(name, self.last_year, each) for name, each in last.items()]
            yield from ({"quantity": n, "year": year} | each.to_dict() for n, year, each in rows)

    def _chances(self, outcome: Outcome) -> Iterator[Record]:
        rows = [
            (
                f"fewer birds in {self.last_year} than in {self.first_year}",
                outcome.chance_of_decline,
            )
        ]
        if self.settings.demographic:
            rows.append((f"no birds in {self.last_year}", outcome.chance_of_extinction))
        for each in outcome.thresholds:
            rows.append((f"below {each.text} in {self.last_year}", each.chance_at_end))
            rows.append((f"below {each.text} in any year", each.chance_ever))
            rows.append((f"above {each.text} in {self.last_year}", each.chance_above_at_end))
        if against := outcome.counterfactuals:
            centiles = {
                "the baseline ends below this scenario's median": against.centile,
                "this scenario ends below the baseline's median": against.impacted_centile,
            }
            rows += [(event, each / 100) for event, each in centiles.items() if each is not None]
        return ({"event": event, "chance": chance} for event, chance in rows)

    def _structure(self, outcome: Outcome) -> Iterator[Record]:
        for each in outcome.structure:
            keys = {"year": each.year, "dimension": each.dimension, "level": each.level}
            yield keys | each.birds.to_dict() | {"share": each.share.mean}
