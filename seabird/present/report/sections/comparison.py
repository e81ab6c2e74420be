"""The ranking of the variants."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from seabird.analyses.compare.ranking import criterion_name
from seabird.errors import InputError
from seabird.estimation.cautions import listed
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.model.loading import load_spec
from seabird.present import rounding
from seabird.present.figures.variants import variant_plots
from seabird.present.report.document import Section, Topic, drawn
from seabird.present.report.subject import Saved, Subject, named, warnings_of
from seabird.results.table import Table

_OTHER_OPTIMUM = 0.01
_CLEARLY_WORSE = 4  # a difference in AIC or its like, past which a variant has much less support
_FAR_WORSE = 10  # and past which it has next to none
_MOST_OVERLAID = 4


def section(saved: Saved, subject: Subject) -> Section:
    key, rows, variant = saved["criterion"], saved["models"], subject.model.spec.variant
    everyone = [*rows, *saved["not_ranked"]]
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

    def table(title: str, records: Sequence[Saved], **more: str) -> Table:
        shown = (columns | more).items()
        return Table.of(title, ({v: row[k] for k, v in shown if k in row} for row in records))

    lines = [f"The rest of this report is of '{subject.labels.of(variant)}'."]
    if len(rows) > 1 and rows[0] is not _own_row(rows, subject):
        lines.append(f"The best by {name} is '{subject.labels.of(rows[0]['name'])}'.")
    if saved["c_hat"] != 1:
        lines.append(f"ĉ is {saved['c_hat']:g}.")
    entered = {row["variant"] for row in everyone} | {row["name"] for row in saved["failed"]}
    if absent := [each for each in subject.variants if each not in entered]:
        lines.append(f"This comparison leaves out {listed(absent)}.")
    others = "With other data, and comparable only within their own group"
    averaged = Table.of(
        "Model-averaged estimates",
        named(saved["averaged"]),
        ("name", "estimate", "se", "lower", "upper", "note"),
    )
    return Section(
        "comparison",
        "Comparison of variants",
        [
            " ".join(lines),
            table(f"Ranked by {name}, best first", rows),
            *drawn(variant_plots(dict(_best(saved, subject)), subject.labels), saved["converged"]),
            table(others, saved["not_ranked"], data_group="group"),
            Table.of(
                "Summed weights of each option",
                saved.get("options", ()),
                ("group", "option", "n_models", "weight"),
            ),
            Table.of("Likelihood-ratio tests", saved["tests"]),
            Table.of("Analysis of deviance", saved["anodev"]),
            Table.of("Contrasts", saved["contrasts"]),
        ],
        details=[averaged],
        warnings=[*_doubts(saved, subject), *warnings_of(saved, "the comparison")],
        findings=[(Topic.TRUST, text) for text in _standing(saved, subject)],
    )


def _own_row(rows: Sequence[Saved], subject: Subject) -> Saved | None:
    """Among models of several files, or two of one name, only the fingerprint tells which it is."""
    variant, own = subject.model.spec.variant, subject.model.provenance().fingerprint("compare")
    alike = (row for row in rows if row["variant"] == variant)
    return next((row for row in alike if row.get("fingerprint", own) == own), None)


def _standing(saved: Saved, subject: Subject) -> Iterator[str]:
    rows, own = saved["models"], _own_row(saved["models"], subject)
    if own is not None and len(rows) > 1 and own["weight"] is not None:
        place = "the best" if own is rows[0] else f"number {rows.index(own) + 1}"
        yield (
            f"This variant is {place} of {len(rows)} by {criterion_name(saved['criterion'])}, "
            f"with {rounding.share(own['weight'])} of the weight."
        )


def _doubts(saved: Saved, subject: Subject) -> Iterator[str]:
    rows, key, fit = saved["models"], saved["criterion"], subject.fit
    own = _own_row(rows, subject)
    if own is not None and (own[f"delta_{key}"] or 0) > _CLEARLY_WORSE:
        much = "much " if own[f"delta_{key}"] > _FAR_WORSE else ""
        yield (
            f"the variant '{rows[0]['name']}' fits the data {much}better than this one "
            f"(Δ{criterion_name(key)} = {own[f'delta_{key}']:,.1f})\n"
            f"Report on it with --variant {rows[0]['variant']}."
        )
    own = own or _own_row(saved["not_ranked"], subject)
    objective = own.get("objective") if own else None
    if own and objective is not None and abs(objective - fit.objective) > _OTHER_OPTIMUM:
        yield (
            f"in the comparison '{own['name']}' has the objective {objective:.3f}, but in the rest "
            f"of this report {fit.objective:.3f}\n"
            "The two searches found different optima: use more --restarts."
        )


def _best(saved: Saved, subject: Subject) -> Iterator[tuple[str, tuple[CompiledModel, Floats]]]:
    """The best variants at the estimates that the comparison kept, and this variant."""
    spec, rows = subject.model.spec, saved["models"]
    own = _own_row(rows, subject)
    chosen = rows[:_MOST_OVERLAID]
    if own is not None and own not in chosen:
        chosen = [*chosen[:-1], own]
    for row in chosen:
        point = saved.get("points", {}).get(row["name"])
        if point is None or row["weight"] is None:
            continue
        try:
            if row is own:
                model = subject.model
            elif given := subject.compared.get(row["name"]):
                model = compile_model(given.spec, given.data)
            else:
                model = compile_model(load_spec(spec.path, row["variant"]))
        except InputError:  # it was made in Python, and only its result was saved
            continue
        names = model.objective().names
        if set(names) == set(point):
            text = f"{subject.labels.of(row['name'])} (weight {rounding.share(row['weight'])})"
            yield text, (model, np.array([point[name] for name in names], float))
