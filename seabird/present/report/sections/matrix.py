"""Growth, elasticities and structure, were one cycle repeated for ever."""

from __future__ import annotations

from collections.abc import Iterator

from seabird.analyses.project.result import METHODS
from seabird.present.figures.intervals import interval_plot
from seabird.present.report import sentences
from seabird.present.report.document import Section, Topic, drawn
from seabird.present.report.sections import contrast
from seabird.present.report.subject import Saved, Subject, named, warnings_of
from seabird.results.table import Table

_NUMBERS = ("median", "lower", "upper")
_MOST_DRAWN = 15
_AGES = (5, 10, 15, 20, 30, 50)


def section(saved: Saved, subject: Subject) -> Section:
    labels, numbers = subject.labels, _NUMBERS if saved["draws"] > 1 else _NUMBERS[:1]

    def table(title: str, column: str, rows: Saved) -> Table:
        known = {name: each for name, each in rows.items() if each}
        return Table.of(title, named(known, column), (column, *numbers))

    overall = {
        "yearly growth": saved["growth"],
        "yearly growth without immigrants": saved.get("growth_without_immigrants"),
        "generation time": saved["generation_time"],
        "birds for each pair": saved["birds_per_pair"],
    }
    by_class = {
        f"birds for each of '{labels.of(n)}'": e for n, e in saved["birds_for_each"].items()
    }
    for name, each in saved["entering"].items():
        by_class[f"chance of entering '{labels.within(name)}'"] = each["chance"]
        by_class[f"mean age on entering '{labels.within(name)}'"] = each["mean_age"]
    largest = sorted(saved["elasticities"].items(), key=lambda pair: -abs(pair[1]["median"] or 0))
    plots = []
    if largest:
        caption = "The percentage change in growth that a change of 1% in each rate would make."
        texts = labels.apart(saved["elasticities"])
        rows = {texts[name]: each for name, each in largest[:_MOST_DRAWN]}
        plots.append(interval_plot(("elasticities",), "Elasticities", caption, "Elasticity", rows))
    ages = list(saved["cohort"].get("alive", ()))
    shown = [age for k, age in enumerate(ages) if k < 3 or int(age) in _AGES]
    cohort = [
        {"level": level, **{f"age {age}": round(own[age]["median"] or 0, 3) for age in shown}}
        for level, own in saved["cohort"].items()
    ]
    return Section(
        "matrix",
        "Growth in the long run",
        [
            " ".join([METHODS[saved["parameters"]], *saved["notes"]]),
            table("In the long run", "quantity", overall),
            *drawn(plots, saved["converged"]),
            *contrast.parts(saved, subject),
        ],
        details=[
            table("First entry, and birds for each of a class", "quantity", by_class),
            table("Elasticities of growth", "parameter", saved["elasticities"]),
            table("Sensitivities of growth", "parameter", saved["sensitivities"]),
            table("Stable shares", "level", saved["structure"]),
            table("Reproductive values, in recruits", "level", saved["reproductive_values"]),
            Table.of("A cohort's fate, as median shares", cohort),
        ],
        warnings=warnings_of(saved, "the matrix analysis"),
        findings=list(_findings(saved, [labels.of(name) for name, _ in largest], subject)),
    )


def _findings(
    saved: Saved, by_elasticity: list[str], subject: Subject
) -> Iterator[tuple[Topic, str]]:
    if saved["growth"] and "project" not in subject.kinds:
        change = sentences.yearly_change(*(saved["growth"][key] for key in _NUMBERS))
        yield Topic.TREND, f"If the rates held for ever, numbers would change by {change} a year."
    if saved.get("contrast"):
        yield Topic.TREND, contrast.finding(saved["contrast"], subject)
    if by_elasticity:
        yield Topic.RATES, f"Growth responds most to '{by_elasticity[0]}'."
