"""Tests of fit."""

from __future__ import annotations

from collections.abc import Iterator

from seabird.present import rounding
from seabird.present.report.document import Part, Section, Topic
from seabird.present.report.subject import Saved, Subject, warnings_of
from seabird.results.table import Table

_LEVEL = 0.05
_NUMBERS = ("statistic", "df", "p")


def section(saved: Saved, subject: Subject) -> Section:
    shown = ("data", "group", "kind", *_NUMBERS, "c_hat")
    tests = Table.of("Each test", saved["tests"], ("data", "group", "test", *_NUMBERS, "message"))
    parts: list[Part] = []
    if len(tests):
        parts.append("These tests are of a general model, with rates by year and state.")
    parts += [f"{subject.labels.of(note['data'])}: {note['message']}" for note in saved["notes"]]
    parts.append(Table.of("Overall tests", saved["overall"], shown))
    if bootstrap := saved.get("bootstrap"):
        parts.append(
            f"A bootstrap of this model, with {bootstrap['replicates']} refits "
            f"({bootstrap['failed']} failed), gives {_verdict(bootstrap)}."
        )
        parts.append(Table.of("Bootstrap of this model", bootstrap.get("measures", ())))
    if advice := saved.get("recommended_c_hat"):
        parts.append(f"The recommended ĉ is {advice['value']:g}. {advice['reason']}")
    failures = list(_failures(saved, subject))
    passed = []
    if not failures and bootstrap and bootstrap["p"] is not None:
        passed.append(f"A bootstrap finds no lack of fit ({_verdict(bootstrap)}).")
    elif (
        not failures
        and (found := [each["p"] for each in saved["totals"] if each["df"]])
        and min(found) >= _LEVEL
    ):
        passed.append("The capture histories pass the standard tests of fit.")
    elif not failures:
        passed.append("The tests under Goodness of fit neither pass nor fail this model.")
    return Section(
        "gof",
        "Goodness of fit",
        parts,
        details=[tests],
        warnings=[*failures, *warnings_of(saved, "the checks of fit")],
        findings=[(Topic.TRUST, text) for text in passed],
    )


def _failures(saved: Saved, subject: Subject) -> Iterator[str]:
    """A bootstrap tests the model itself, and so overrules the tests of the general model."""
    c_hat, bootstrap = subject.fit.c_hat, saved.get("bootstrap")
    widened = f"The fit's intervals are widened for ĉ = {c_hat:g}."
    if bootstrap and bootstrap["p"] is not None:
        if bootstrap["p"] < _LEVEL:
            yield (
                f"the model fails a bootstrap test of fit ({_verdict(bootstrap)}). "
                + (widened if c_hat > 1 else "Its intervals may be too narrow.")
                + "\n'seabird gof --diagnostics' shows where it fits badly."
            )
        return
    if (advice := saved.get("recommended_c_hat")) and (advice["value"], advice["source"]) == (
        1,
        "tests",
    ):
        return  # any failure rests on sparse tables, or on the less general of two tests
    outlook = "Unless the model has the cause, intervals are too narrow."
    if advice and advice["source"] == "untested":
        outlook = "They can fail a true model of this kind, so its own fit is not yet tested."
    most_general = {total["data"]: total for total in saved["totals"] if total["df"]}
    for total in most_general.values():
        if total["p"] < _LEVEL:
            yield (
                f"the histories of '{total['data']}' fail the {total['kind']} tests of fit "
                f"({_verdict(total)}). {widened if c_hat > 1 else outlook}"
                + "\nThose tests are of a general model. 'seabird gof --bootstrap' tests this one."
            )


def _verdict(test: Saved) -> str:
    if test["p"] is None:
        return "no result"
    c_hat = "" if test["c_hat"] is None else f", ĉ = {test['c_hat']:.1f}"
    return rounding.p_text(test["p"]) + c_hat
