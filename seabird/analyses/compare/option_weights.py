"""The summed weight of each option of a `@cross`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from seabird.analyses.compare.candidates import FittedCandidate
from seabird.errors import Problem

Row = dict[str, Any]


def option_weights(models: Sequence[FittedCandidate], criterion: str) -> list[Row]:
    """Weights are taken among a cross's own models, so those of each group sum to 1."""
    groups = defaultdict(list)
    for model in models:
        if math.isfinite(score := model.scalars[criterion]):
            for choice in model.choices:
                key = (model.provenance.model, choice.cross, choice.group)
                groups[key].append((choice.option, score))
    rows = []
    for (path, cross, group), members in groups.items():
        if len(members) < 2:
            continue
        best = min(score for _, score in members)
        odds = [(option, math.exp((best - score) / 2)) for option, score in members]
        total = sum(each for _, each in odds)
        for option in group:
            own = [each for name, each in odds if name == option]
            rows.append(
                {
                    "model": path,
                    "cross": cross,
                    "group": " ".join(group),
                    "option": option,
                    "n_models": len(own),
                    "weight": sum(own) / total if own else None,
                }
            )
    return rows


def imbalances(rows: Sequence[Row]) -> Iterator[Problem]:
    """An option that is in more models gathers more weight for that reason alone."""
    counts = defaultdict(set)
    for row in rows:
        if row["n_models"]:
            counts[row["model"], row["cross"], row["group"]].add(row["n_models"])
    for (*_, group), found in counts.items():
        if len(found) > 1:
            yield Problem(
                f"the options ({group}) are not all in the same number of ranked models, so "
                "their summed weights cannot be compared",
                hint="Rank every combination of the @cross.",
            )
