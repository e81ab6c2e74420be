"""What every section of a report may draw on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen

from seabird.analyses.compare.candidates import Candidate
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import Posterior
from seabird.likelihood.compiled import CompiledModel
from seabird.model.labels import Labels
from seabird.parallel import Progress
from seabird.present.figures.sources import EstimateSource

Saved = Mapping[str, Any]  # a result's JSON: its `to_dict()`, or the file that was saved
NOT_CONVERGED = "NOT CONVERGED: do not use these numbers."


@frozen(kw_only=True, eq=False)
class Subject:
    """The model that a report is about.

    Args:
        model: The compiled variant.
        fit: Its fit.
        posterior: Its chain, if there is one.
        source: The chain if it has converged, and otherwise the fit.
        labels: The words for the model's names.
        variants: The names of all the variants in its file.
        kinds: The kinds of result that the report has, with `contrast` if its matrix has one.
        compared: The models of a comparison that was not read from a file, by their names in it.
        seed: For anything that a section simulates.
        progress: For anything slow.
    """

    model: CompiledModel
    fit: Fit
    posterior: Posterior | None
    source: EstimateSource
    labels: Labels
    variants: Sequence[str]
    kinds: Sequence[str]
    compared: Mapping[str, Candidate]
    seed: int
    progress: Progress


def warnings_of(saved: Saved, what: str) -> list[str]:
    """A saved result's warnings. `what` names it, as in "the projection"."""
    if saved.get("converged", True):
        return list(saved["warnings"])
    return [f"NOT CONVERGED: do not use the numbers of {what}.", *saved["warnings"]]


def named(rows: Mapping[str, Saved], column: str = "name") -> list[dict[str, Any]]:
    """Rows for a table, from a mapping of names to their values."""
    return [{column: name, **row} for name, row in rows.items()]
