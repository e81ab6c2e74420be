"""Model-averaged estimates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seabird.analyses.compare.candidates import FittedCandidate
from seabird.estimation.estimates import Estimate, interval
from seabird.evaluation.lookup import indexed

_NEGLIGIBLE = 1e-4  # a model with less weight cannot take an estimate or its error away


def averaged(models: Sequence[FittedCandidate], weights: Sequence[float]) -> dict[str, Estimate]:
    """The average of each name, for each year and level in which every model gives it a value.

    The variance adds the variance among the models to their own (Burnham & Anderson 2004).
    """
    kept = [(m, w) for m, w in zip(models, weights, strict=True) if w > _NEGLIGIBLE]
    model_weights = np.array([weight for _, weight in kept])
    model_weights /= model_weights.sum()
    found = {}
    for name in kept[0][0].averaged:
        if not all(name in model.averaged for model, _ in kept):
            continue
        lows, highs = zip(*(model.averaged[name][0] for model, _ in kept), strict=True)
        for keys, members in _joined([model.averaged[name][1] for model, _ in kept]):
            values = np.array([each.estimate for each in members], float)
            errors = np.array([each.se for each in members], float)
            mean = float(model_weights @ values)
            se = float(np.sqrt(model_weights @ (errors**2 + (values - mean) ** 2)))
            if np.isnan(se):
                pairs = zip(members, kept, strict=True)
                each, model = next((e, m) for e, (m, _) in pairs if e.se is None)
                result = Estimate(
                    estimate=mean, note=f"{each.note} in {model.name}", group=name, keys=keys
                )
            else:
                lower, upper = interval(mean, se, (min(lows), max(highs)))
                result = Estimate(
                    estimate=mean, se=se, lower=lower, upper=upper, group=name, keys=keys
                )
            if se != 0:  # otherwise it is the same fixed value in every model
                found[indexed(name, keys)] = result
    return found


def _joined(
    tables: Sequence[Sequence[Estimate]],
) -> list[tuple[tuple[tuple[str, str], ...], list[Estimate]]]:
    """Matches each model's entries on the keys that they share, such as `sex` or `year`."""
    rows: list[tuple[dict[str, str], list[Estimate]]] = [({}, [])]
    for table in tables:
        shared = [key for key, _ in table[0].keys if key in rows[0][0]] if table and rows else []
        matching: dict[tuple[str, ...], list[Estimate]] = {}
        for each in table:
            matching.setdefault(tuple(dict(each.keys)[key] for key in shared), []).append(each)
        rows = [
            (keys | dict(each.keys), [*members, each])
            for keys, members in rows
            for each in matching.get(tuple(keys[key] for key in shared), [])
        ]
    fullest = sorted((table[0].keys for table in tables if table), key=len, reverse=True)
    order = sorted(
        dict.fromkeys(key for keys in fullest for key, _ in keys), key=lambda key: key == "year"
    )
    return [(tuple((key, keys[key]) for key in order), members) for keys, members in rows]
