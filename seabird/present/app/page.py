"""The page and its results as HTML. The templates escape all text."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from attrs import frozen
from jinja2 import Environment, PackageLoader, StrictUndefined

from seabird.analyses.project.future import BASELINE
from seabird.analyses.project.outcome import Outcome
from seabird.evaluation.points import AGE
from seabird.present import rounding
from seabird.present.app import form, wording
from seabird.present.app.charts import BASELINE_LOOK, Look, chart, look
from seabird.present.app.choices import SURVIVAL
from seabird.present.app.downloads import FORMATS, TABLES, scenario_text
from seabird.present.app.tool import SCENARIO_FILE, Answer, Tool, yearly
from seabird.statistics.summary import Summary

_ONE = Summary(1, 1, 1, 1)
_LARGEST_RATE = 10  # a report that stays below it is no number of birds, and need not show zero


@frozen
class _Shown:
    name: str
    look: Look
    outcome: Outcome


def body(tool: Tool) -> str:
    projector, choices = tool.projector, tool.form.choices
    steps: dict[str, list[str]] = {}
    for name, rate in choices.rates.items():
        steps.setdefault(rate.step, []).append(name)
    # A browser's stored form is dropped when the model or the modeller's scenarios change.
    model = projector.model
    identity = json.dumps([model.inputs, model.spec.variant, tool.starters], default=str)
    cautions = list(dict.fromkeys([*projector.warnings, *projector.baseline.warnings]))
    settings = {
        "key": hashlib.sha256(identity.encode()).hexdigest(),
        "starters": tool.starters,
        "opening": tool.opening,
        "survival": SURVIVAL,
        "mostScenarios": form.MOST_SCENARIOS,
        "mostThreats": tool.form.most_threats,
        "colours": [look(index).colour for index in range(form.MOST_SCENARIOS)],
    }
    return _render(
        "page.html",
        tool=tool,
        projector=projector,
        choices=choices,
        steps=steps,
        form=form,
        settings=settings,
        cautions=cautions,
        remarks=[each for each in dict.fromkeys(tool.basis.warnings) if each not in cautions],
    )


def results(tool: Tool, answers: Sequence[Answer], report: str | None, address: str) -> str:
    """The HTML of the charts and tables. `address` is that of this result's downloads."""
    projector, years = tool.projector, tool.form.years
    shown = [_Shown(tool.labels.texts.get(BASELINE, "Baseline"), BASELINE_LOOK, projector.baseline)]
    shown += [_Shown(e.draft.name, look(e.index), e.outcome) for e in answers if e.outcome]
    reported = [yearly(each.outcome).get(report or "", {}) for each in shown]
    ratios = [
        each.outcome.counterfactuals.by_year
        if each.outcome.counterfactuals
        else dict.fromkeys(years, _ONE)
        for each in shown
    ]

    def drawn(paths: Sequence[Mapping[int, Summary]], from_zero: bool) -> Any:
        return chart([(e.look, p) for e, p in zip(shown, paths, strict=True)], years, from_zero)

    counts = any((each.upper or 0) > _LARGEST_RATE for each in reported[0].values())
    return _render(
        "results.html",
        tool=tool,
        projector=projector,
        shown=shown,
        left_out=[e.draft.name or f"Scenario {e.index + 1}" for e in answers if not e.outcome],
        warnings=[
            (e.draft.name, m.text) for e in answers for m in e.messages if m.kind == "warning"
        ],
        report=report,
        reported=reported,
        report_at_end=report and _dated(projector.baseline, report, projector.last),
        size_chart=drawn([each.outcome.size for each in shown], True),
        report_chart=drawn(reported, counts),
        ratio_chart=drawn(ratios, False) if shown[1:] else None,
        structure=_structure(shown, years),
        text=scenario_text(answers),
        file=SCENARIO_FILE,
        address=address,
        tables=TABLES,
        formats=FORMATS,
    )


def _dated(outcome: Outcome, report: str, year: int) -> str:
    """The full name of a yearly report's value in one year."""
    value = yearly(outcome)[report][year]
    return next(name for name, each in outcome.reports.items() if each.value is value)


def _structure(shown: Sequence[_Shown], years: range) -> dict[str, list[tuple[Any, list[Any]]]]:
    """For each dimension, its levels at the start and then at the end of each scenario."""
    rows = [(None, shown[0].outcome, years[0]), *((e, e.outcome, years[-1]) for e in shown)]
    dimensions = list(dict.fromkeys(each.dimension for each in shown[0].outcome.structure))
    return {
        dimension: [
            (owner, [e for e in outcome.structure if (e.dimension, e.year) == (dimension, year)])
            for owner, outcome, year in rows
        ]
        for dimension in sorted(dimensions, key=lambda name: name == AGE)
    }


def _render(template: str, **values: Any) -> str:
    text = _environment().get_template(template).render(**values)
    return text.encode("utf-8", "replace").decode()  # a file's name need not be valid Unicode


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("seabird.present.app"),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"wording": wording, "rounding": rounding, "sentence": form.sentence}
    return environment
