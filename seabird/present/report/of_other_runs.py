"""The sections for results that were run apart from the fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seabird.analyses.compare.ranking import criterion_name
from seabird.analyses.project.result import METHODS
from seabird.estimation.cautions import listed
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import Posterior
from seabird.present.figures.profiles import profile_plots
from seabird.present.figures.scenarios import scenario_plots
from seabird.present.figures.traces import trace_plots
from seabird.present.report.section import Section, drawn
from seabird.results.result import Result
from seabird.results.table import Table, text_of

Document = Mapping[str, Any]
_OTHER_OPTIMUM = 0.01
_NOT_CONVERGED = "NOT CONVERGED: do not use these numbers."


def comparison(document: Document, fit: Fit, variants: Sequence[str]) -> Section:
    key, rows, variant = document["criterion"], document["models"], fit.provenance.variant
    everyone = [*rows, *document["not_ranked"]]
    name = criterion_name(key)
    columns = {
        "name": "variant",
        key: name,
        f"delta_{key}": f"Δ{name}",
        "delta_se": "se of Δ",
        "weight": "weight",
        "n_parameters": "parameters",
        "n_estimable": "estimable",
        "negative_log_likelihood": "−log-likelihood",
    }
    if not all(row["converged"] for row in everyone):
        columns["converged"] = "converged"

    def table(title: str, records: list[Document], **more: str) -> Table:
        shown = (columns | more).items()
        return Table.of(title, ({v: row[k] for k, v in shown if k in row} for row in records))

    lines = [f"The rest of this report is of '{variant}'."]
    if len(rows) > 1 and rows[0]["variant"] != variant:
        lines.append(f"The best by {name} is '{rows[0]['name']}'.")
    if document["c_hat"] != 1:
        lines.append(f"c-hat is {document['c_hat']:g}.")
    entered = {row["variant"] for row in everyone} | {row["name"] for row in document["failed"]}
    if absent := [each for each in variants if each not in entered]:
        lines.append(f"This comparison leaves out {listed(absent)}.")
    warnings = _warnings(document)
    own = [row.get("objective") for row in everyone if row["name"] == variant]
    if own and own[0] is not None and abs(own[0] - fit.objective) > _OTHER_OPTIMUM:
        warnings.append(
            f"here '{variant}' has the objective {own[0]:.3f}, but in the rest of this report "
            f"{fit.objective:.3f}\nThe two searches found different optima: use more --restarts."
        )
    others = "With other data, and comparable only within their own group"
    return Section(
        "comparison",
        "Comparison of variants",
        lines=[" ".join(lines)],
        warnings=warnings,
        tables=[
            table(f"Ranked by {name}, best first", rows),
            table(others, document["not_ranked"], data_group="group"),
            Table.of("Likelihood-ratio tests", document["tests"]),
            Table.of("Analysis of deviance", document["anodev"]),
            Table.of("Contrasts", document["contrasts"]),
        ],
        details=[Table.of("Model-averaged estimates", _named(document["averaged"]))],
    )


def profiles(document: Document) -> Section:
    shown = ("name", "estimate", "lower", "upper", "hessian_lower", "hessian_upper", "note")
    return Section(
        "profiles",
        "Profiles",
        warnings=_warnings(document),
        figures=drawn(profile_plots(document), document["converged"]),
        tables=[Table.of("95% intervals", _named(document["profiles"]), shown)],
    )


def goodness_of_fit(document: Document) -> Section:
    numbers = ("statistic", "df", "p")
    overall = Table.of(
        "Overall tests", document["overall"], ("data", "group", "kind", *numbers, "c_hat")
    )
    tests = Table.of("Each test", document["tests"], ("data", "group", "test", *numbers, "message"))
    lines = ["The tests are of a general model, with rates by year and state."] if tests else []
    lines += [f"{note['data']}: {note['message']}" for note in document["notes"]]
    bootstrap = document.get("bootstrap", {})
    if bootstrap:
        c_hat = "" if bootstrap["c_hat"] is None else f" and c-hat = {text_of(bootstrap['c_hat'])}"
        lines.append(
            f"A bootstrap of this model, with {bootstrap['replicates']} refits "
            f"({bootstrap['failed']} failed), gives p = {text_of(bootstrap['p'])}{c_hat}."
        )
    return Section(
        "gof",
        "Goodness of fit",
        lines=lines,
        warnings=_warnings(document),
        tables=[overall, Table.of("Bootstrap of this model", bootstrap.get("measures", ()))],
        details=[tests],
    )


def posterior(result: Posterior) -> Section:
    tables = result.tables()
    main = [tables.pop(name) for name in ("summary", "criteria", "checks") if name in tables]
    return Section(
        "posterior",
        "Posterior",
        lines=result.headline()[1:],
        warnings=[str(each) for each in result.warnings],
        figures=drawn(trace_plots(result)),
        tables=main,
        details=[table for table in tables.values() if table.shown != ()],
    )


def projections(document: Document) -> Section:
    first, last, outcomes = document["first_year"], document["last_year"], document["scenarios"]
    lines = [f"From {first} to {last}. {METHODS[document['parameters']]}", *document["notes"]]
    if document["demographic"]:
        lines.append("Birds are whole, and die, move and breed by chance.")
    numbers = ("median", "lower", "upper") if document["draws"] > 1 else ("median",)
    rows = [
        {"scenario": name, "quantity": quantity, **summary}
        for name, outcome in outcomes.items()
        for quantity, summary in _outcome(outcome, last)
    ]
    chances = [
        {"scenario": name, f"fewer birds in {last} than in {first}": each["chance_of_decline"]}
        | {f"ever below {t['threshold']}": t["chance_ever"] for t in each["thresholds"]}
        for name, each in outcomes.items()
        if document["draws"] > 1
    ]
    given = document["scenario_text"]
    return Section(
        "scenarios",
        "Projections and scenarios",
        lines=[" ".join(lines)],
        warnings=_warnings(document),
        figures=drawn(scenario_plots(document), document["converged"]),
        tables=[
            Table.of("Outcomes", rows, ("scenario", "quantity", *numbers)),
            Table.of("Chances", chances),
        ],
        listings=[("Scenarios given apart from the model", given)] if given else [],
    )


def _outcome(outcome: Document, year: int) -> Iterator[tuple[str, Document]]:
    yield f"birds in {year}", outcome["size"][str(year)]
    yield "yearly growth", outcome["growth"]
    if against := outcome["counterfactuals"]:
        yield f"birds in {year}, over the baseline's", against["size"]
        yield "yearly growth, over the baseline's", against["growth"]


def any_result(result: Result) -> Section:
    """A section for any kind of result, as a notebook would show it."""
    title, *lines = result.headline()
    warnings = [str(each) for each in result.warnings]
    return Section(result.kind, title, lines=lines, warnings=warnings, tables=result.shown_tables())


def _named(rows: Mapping[str, Document]) -> list[Document]:
    return [{"name": name, **row} for name, row in rows.items()]


def _warnings(document: Document) -> list[str]:
    if document.get("converged", True):
        return [*document["warnings"]]
    return [_NOT_CONVERGED, *document["warnings"]]
