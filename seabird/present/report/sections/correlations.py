"""The estimates that the data find hardest to tell apart."""

from __future__ import annotations

from attrs import evolve

from seabird.estimation.correlations import correlations_table
from seabird.present.figures.intervals import interval_plot
from seabird.present.report.document import Section, drawn
from seabird.present.report.subject import Subject


def section(subject: Subject) -> Section | None:
    chain, labels = subject.posterior, subject.labels
    result = chain if chain is not None and chain.converged else subject.fit
    if not (pairs := result.correlations):
        return None
    rows, texts = {}, labels.apart(pair[key] for pair in pairs for key in ("first", "second"))
    for pair in pairs:
        value = pair["correlation"]
        name = f"{texts[pair['first']]} with {texts[pair['second']]}"
        rows[name] = {"median": value, "lower": min(value, 0), "upper": max(value, 0)}
    plot = interval_plot(
        ("correlations",),
        "The strongest correlations",
        "Near −1 or 1, the data say more of a combination of the two than of either.",
        f"Correlation in the {'posterior' if result is chain else 'fit'}",
        rows,
    )
    table = evolve(correlations_table(pairs), shown=None)
    return Section("correlations", "Correlations", drawn([plot]), details=[table])
