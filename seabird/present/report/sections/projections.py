"""The future: the baseline, and what each scenario does to it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

from seabird.analyses.project.result import METHODS
from seabird.model.labels import Labels
from seabird.present import rounding
from seabird.present.figures.scenarios import draw_numbers, scenario_plots, yearly_report
from seabird.present.figures.scenarios import yearly_reports as report_names
from seabird.present.figures.sources import ChainEstimates
from seabird.present.figures.summary import Panel
from seabird.present.report import sentences
from seabird.present.report.document import Lead, Listing, Part, Section, Topic, drawn
from seabird.present.report.subject import Saved, Subject, warnings_of
from seabird.results.table import Table

_LIKELY = 0.5  # a scenario stops a decline if the chance of one falls below this
_NUMBERS = ("median", "lower", "upper")
_OUTLOOKS = {
    -1: "The population is declining.",
    0: "The population has no clear trend ahead.",
    1: "The population is growing.",
}


def section(saved: Saved, subject: Subject) -> Section:
    first, last, labels = saved["first_year"], saved["last_year"], subject.labels
    lines = [f"From {first} to {last}. {METHODS[saved['parameters']]}", *saved["notes"]]
    if saved["demographic"]:
        lines.append("Birds are whole, and die, move and breed by chance.")
    numbers = _NUMBERS if saved["draws"] > 1 else _NUMBERS[:1]
    outcomes = saved["scenarios"].items()
    rows = [
        {"scenario": name, "quantity": quantity, **summary}
        for name, outcome in outcomes
        for quantity, summary in _outcome(saved, outcome, labels)
    ]
    by_year = [
        {"scenario": name, "year": int(year), **summary}
        for name, outcome in outcomes
        for year, summary in outcome["size"].items()
        if int(year) >= first
    ]
    parts: list[Part] = [
        " ".join(lines),
        *drawn(scenario_plots(saved, labels), saved["converged"]),
        Table.of("Outcomes", rows, ("scenario", "quantity", *numbers)),
        Table.of("Chances", _chances(saved, labels) if saved["draws"] > 1 else ()),
    ]
    if given := saved["scenario_text"]:
        parts.append(Listing("Scenarios given apart from the model", given, is_model=True))
    return Section(
        "scenarios",
        "Projections and scenarios",
        parts,
        details=[Table.of("Projected birds, by year", by_year, ("scenario", "year", *numbers))],
        warnings=warnings_of(saved, "the projection"),
        findings=[
            (Topic.TREND, _outlook(saved, subject)),
            *((Topic.FUTURE, part) for part in _futures(saved, labels)),
            *((Topic.TRUST, note) for note in _assumptions(saved, subject)),
        ],
        panel=Panel(
            f"Projected {_counted(saved, labels)}",
            "Birds",
            "the projection.",
            partial(draw_numbers, saved, labels),
        ),
    )


def _outcome(saved: Saved, outcome: Saved, labels: Labels) -> Iterator[tuple[str, Saved]]:
    year = saved["last_year"]
    yield f"birds in {year}", outcome["size"][str(year)]
    for name in report_names(saved):
        if summary := yearly_report(outcome, name).get(year):
            yield f"{labels.of(name)} in {year}", summary
    yield "yearly growth", outcome["growth"]
    if against := outcome["counterfactuals"]:
        yield f"birds in {year}, over the baseline's", against["size"]
        if (since := against.get("last_year_before_impact", -math.inf)) > saved["first_year"]:
            during = f"yearly growth during the impact, from {since}, over the baseline's"
            yield during, against["growth_during_impact"]
        yield "yearly growth, over the baseline's", against["growth"]


def _chances(saved: Saved, labels: Labels) -> Iterator[dict[str, str]]:
    decline = f"fewer birds in {saved['last_year']} than in {saved['first_year']}"
    for name, each in saved["scenarios"].items():
        chances = {decline: each["chance_of_decline"]}
        if saved["demographic"] and "chance_of_extinction" in each:
            chances[f"no birds in {saved['last_year']}"] = each["chance_of_extinction"]
        for threshold in each["thresholds"]:
            chances[_falling(threshold["threshold"], labels)] = threshold["chance_ever"]
        yield {"scenario": name} | {key: rounding.chance(value) for key, value in chances.items()}


def _falling(threshold: str, labels: Labels) -> str:
    """From a line such as `adult = 1000`."""
    birds, _, number = threshold.rpartition(" = ")
    which = "the birds" if birds == "all" else f"'{labels.within(birds)}'"
    return f"{which} ever fall below {number}"


def _counted(saved: Saved, labels: Labels) -> str:
    return "birds" if saved["counting"] == "all" else f"birds ({labels.within(saved['counting'])})"


def _outlook(saved: Saved, subject: Subject) -> Part:
    """The baseline. It opens the page where the model has no past population."""
    baseline = next(iter(saved["scenarios"].values()))
    first, last, growth = saved["first_year"], saved["last_year"], baseline["growth"]
    start, end = (_birds(baseline["size"][str(year)]) for year in (first, last))
    counted = _counted(saved, subject.labels)
    text = f"If nothing changes, there will be {end} {counted} in {last}"
    text += f": a change of {_change(growth)} a year." if growth["median"] else "."
    if saved["draws"] > 1:
        text += f" The chance of a decline is {rounding.chance(baseline['chance_of_decline'])}."
        if extinct := baseline.get("chance_of_extinction"):
            text += f" The chance that none is left is {rounding.chance(extinct)}."
        text += "".join(
            f" The chance that {_falling(each['threshold'], subject.labels)} is "
            f"{rounding.chance(each['chance_ever'])}."
            for each in baseline["thresholds"][:2]
        )
    way = sentences.direction(growth["lower"], growth["upper"])
    if saved["start"] != "population":
        return Lead(_OUTLOOKS[way], f"It had {start} {counted} in {first}. {text}", way)
    if not way:
        return text
    return Lead(f"It is projected to {'grow' if way > 0 else 'decline'}.", text, way)


def _futures(saved: Saved, labels: Labels) -> Iterator[Part]:
    (_, baseline), *others = saved["scenarios"].items()
    others = [(name, each) for name, each in others if not _is_prevention(saved, name)]
    if others and baseline["chance_of_decline"] > _LIKELY:
        names = [f"'{labels.of(n)}'" for n, each in others if each["chance_of_decline"] < _LIKELY]
        helpful = any((_ratio(each) or 0) > 1 for _, each in others)
        if names:
            verb = "would each" if names[1:] else "would"
            yield Lead(f"{sentences.joined(names)} {verb} more likely than not stop the decline.")
        elif helpful:
            name, best = max(others, key=lambda pair: _ratio(pair[1]) or 0)
            yield Lead(
                "None of these scenarios is likely to stop the decline.",
                f"The best, '{labels.of(name)}', leaves {_change(best['growth'])} a year.",
            )
    elif names := [f"'{labels.of(n)}'" for n, e in others if e["chance_of_decline"] > _LIKELY]:
        yield Lead(f"Under {sentences.joined(names)}, a decline is more likely than not.")
    yield from _worst(saved, others, labels)
    if prevention := saved["prevention"]:
        yield from _prevention(prevention, labels)
    if others:
        rows = (_row(saved, name, each) for name, each in [("baseline", baseline), *others])
        yield Table.of(f"The scenarios, from {saved['first_year']} to {saved['last_year']}", rows)


def _worst(saved: Saved, others: Sequence[tuple[str, Saved]], labels: Labels) -> Iterator[str]:
    """The scenario that costs the most birds, if any does."""
    harms = [(ratio, name) for name, e in others if (ratio := _ratio(e)) is not None and ratio < 1]
    if harms:
        ratio, name = min(harms)
        yield (
            f"'{labels.of(name)}' would leave {rounding.share(1 - ratio)} fewer "
            f"{_counted(saved, labels)} in {saved['last_year']} than if nothing changed."
        )


def _is_prevention(saved: Saved, name: str) -> bool:
    return bool(saved["prevention"]) and name == "prevention"


def _prevention(found: Saved, labels: Labels) -> Iterator[str]:
    selector, deaths = found["selector"], found["deaths"]
    among = "birds of all kinds" if selector == "all" else f"'{labels.within(selector)}'"
    goal = f"a {rounding.share(found['chance'])} chance of no decline"
    if deaths is None:
        yield f"Even with no deaths among {among}, there would not be {goal}."
    elif deaths:
        number = rounding.to_places(deaths, rounding.places_for(deaths))
        yield f"For {goal}, about {number} deaths a year must be prevented among {among}."


def _row(saved: Saved, name: str, outcome: Saved) -> dict[str, str]:
    last, against = saved["last_year"], outcome["counterfactuals"]
    row = {
        "scenario": name,
        f"birds in {last}": _birds(outcome["size"][str(last)]),
        "× baseline": "",
        "change a year": _change(outcome["growth"]) if outcome["growth"]["median"] else "dies out",
    }
    if against:
        row["× baseline"] = rounding.with_interval(*(against["size"][key] for key in _NUMBERS))
    if saved["draws"] > 1:
        row["chance of decline"] = rounding.chance(outcome["chance_of_decline"])
    return row


def _assumptions(saved: Saved, subject: Subject) -> Iterator[str]:
    if saved["parameters"] == "mpd":
        yield "The projection leaves out the uncertainty of the estimates."
    if saved["parameters"] == "hessian" and isinstance(subject.source, ChainEstimates):
        yield "The projection was made from the fit, and not from the chain."
    if saved["notes"]:
        notes = " ".join(map(sentences.as_sentence, saved["notes"]))
        yield f"In the projection, {notes[0].lower()}{notes[1:]}"


def _ratio(outcome: Saved) -> float | None:
    ratio: float | None = outcome["counterfactuals"]["size"]["median"]
    return ratio


def _birds(summary: Saved) -> str:
    return sentences.birds(*(summary[key] for key in _NUMBERS))


def _change(summary: Saved) -> str:
    return sentences.yearly_change(*(summary[key] for key in _NUMBERS))
