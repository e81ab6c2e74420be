"""The files that a visitor can take away. None is ever on the server's disk."""

from __future__ import annotations

from collections.abc import Sequence

from seabird.analyses.project.result import Projections
from seabird.present.app.tool import SCENARIO_FILE, Answer, Tool
from seabird.present.figures.export import figure_bytes
from seabird.present.figures.scenarios import counterfactuals, fan
from seabird.results.files import csv_text, json_text, safe_name

FORMATS = ("png", "svg", "pdf")
TABLES = {
    "summary": "Summary",
    "size": "Birds by year",
    "reports": "Other numbers by year",
    "counterfactuals": "Counterfactuals",
    "chances": "Chances",
    "structure": "Structure",
    "threats": "Threats",
}
_FIGURES = ("birds", "report", "counterfactuals")


def scenario_text(answers: Sequence[Answer]) -> str:
    return "".join(each.draft.text() for each in answers if each.outcome)


def download(
    tool: Tool, answers: Sequence[Answer], report: str | None, wanted: str
) -> tuple[str, bytes] | None:
    """A file's name and contents, if `wanted` is one that the page offers."""
    text, shown = scenario_text(answers), [each for each in answers if each.outcome]
    if wanted == SCENARIO_FILE:
        return wanted, text.encode()
    outcomes = [each.outcome for each in answers if each.outcome]
    result = Projections(tool.projector, outcomes, scenario_text=text)
    stem, (what, _, ending) = result.provenance.stem(result.kind), wanted.partition(".")
    if wanted == "all.json":
        return f"{stem}.json", json_text(result.to_dict()).encode()
    if wanted == "threats.csv":
        rows = [
            (draft.label, draft.name, draft.first_year, threat.name, threat.line)
            for draft in (each.draft for each in shown)
            for threat in draft.threats
        ]
        header = ("scenario", "scenario_name", "from", "threat", "line")
        return f"{stem}.{wanted}", csv_text(header, rows).encode()
    if ending == "csv" and what in TABLES:
        return f"{stem}.{wanted}", result.tables()[what].to_csv().encode()
    offered = dict(zip(_FIGURES, (True, report, shown), strict=True))
    if ending not in FORMATS or not offered.get(what):
        return None
    document = result.to_dict()
    labels = tool.labels | {each.draft.label: each.draft.name for each in shown}
    if what == "counterfactuals":
        figure = counterfactuals(document, labels)
    else:
        figure = fan(document, report if what == "report" else None, labels)
    name = safe_name(report) if what == "report" and report else what
    return f"{stem}.{name}.{ending}", figure_bytes(figure, ending)
