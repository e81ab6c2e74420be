"""PSIS-LOO, WAIC and DIC. Each bird's whole history is one point, and so is each observation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import frozen

from seabird.estimation.mcmc.summary import arviz
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.data_sets import PointwiseTerms
from seabird.results.table import Table
from seabird.statistics.psis import leave_one_out

NAMES = ("loo", "waic", "dic")
FEWEST_DRAWS = 100  # in all
_MOST_DRAWS = 8000
_MOST_STORED = 2_500_000
_NUMBERS_AT_ONCE = 20_000_000
_NUMBERS_IN_CACHE = 500_000
_MOST_PASSES = 4  # over the draws, past which fewer of them are used, down to a thousand


def pointwise_terms(model: CompiledModel) -> list[PointwiseTerms]:
    """The points of every data set."""
    return [
        terms.weighted(data.weight)
        for data in model.fitted_data
        for terms in data.pointwise(model.search_space)
    ]


def log_likelihoods_if_few(model: CompiledModel, points: Floats) -> Floats | None:
    """A row for each single bird and observation, unless that would be too large to store."""
    data_sets = pointwise_terms(model)
    counts = np.concatenate([data.weights for data in data_sets]).astype(int)
    if counts.sum() * len(points) > _MOST_STORED:
        return None
    rows = [data.log_likelihoods(points)[data.column_of_row] for data in data_sets]
    return np.repeat(np.concatenate(rows), counts, axis=0)


@frozen(kw_only=True, eq=False)
class Criterion:
    """On the deviance scale, so lower is better. `pointwise` is for one bird of each row."""

    value: float
    se: float
    parameters: float  # the effective number
    pointwise: Floats


@frozen(kw_only=True, eq=False)
class Criteria:
    """`labels`, `ids`, `weights` and `pareto_k` have an entry for each row of the data."""

    loo: Criterion
    waic: Criterion
    dic: Criterion
    labels: list[str]
    ids: list[str]
    weights: Floats
    pareto_k: Floats
    draws: int  # how many were used

    @property
    def highest_good_k(self) -> float:
        """Fewer draws can be trusted with less heavy tails. The rule is ArviZ's."""
        return min(1 - 1 / math.log10(self.draws), 0.7)

    @property
    def pareto_counts(self) -> dict[str, int]:
        """How many birds and observations have k up to `highest_good_k`, up to 1, and above."""
        grade = (self.pareto_k > self.highest_good_k).astype(int) + (self.pareto_k > 1)
        counts = np.bincount(grade, self.weights, 3)
        return dict(zip(("good", "bad", "very_bad"), map(round, counts), strict=True))

    def difference_se(self, other: Criteria, name: str = "loo") -> float | None:
        """The standard error of the difference from another model, if their rows can be paired."""
        if self.ids != other.ids or not np.array_equal(self.weights, other.weights):
            return None
        return _se(getattr(self, name).pointwise - getattr(other, name).pointwise, self.weights)

    def to_dict(self) -> dict[str, Any]:
        figures = {
            name: {key: getattr(getattr(self, name), key) for key in ("value", "se", "parameters")}
            for name in NAMES
        }
        return {**figures, "pareto_k": self.pareto_counts, "highest_good_k": self.highest_good_k}

    def table(self) -> Table:
        records = [{"criterion": name, **self.to_dict()[name]} for name in NAMES]
        return Table.of("Criteria on the deviance scale: lower is better", records)

    def pointwise_table(self) -> Table:
        columns = {"data": self.labels, "id": self.ids, "count": self.weights.tolist()}
        columns |= {name: getattr(self, name).pointwise.tolist() for name in NAMES}
        columns["pareto_k"] = self.pareto_k.tolist()
        rows = list(zip(*columns.values(), strict=True))
        return Table(title="Each bird and observation", columns=tuple(columns), rows=rows, shown=())


def criteria_of(model: CompiledModel, x: Floats) -> Criteria:
    """From draws by chain, draw and cell."""
    data_sets = pointwise_terms(model)
    widest = max(data.columns for data in data_sets)
    most = np.clip(_MOST_PASSES * _NUMBERS_AT_ONCE // widest, 1000, _MOST_DRAWS)
    x = x[:, :: math.ceil(x.shape[0] * x.shape[1] / most)]
    points = x.reshape(-1, x.shape[-1])
    deviances = 2 * model.evaluate(model.negative_log_likelihood, points)
    efficiency = arviz().ess(deviances.reshape(x.shape[:2]), method="mean") / len(points)
    efficiency = float(np.clip(np.nan_to_num(efficiency), 0.05, 1))
    parts, width = [], _NUMBERS_AT_ONCE // len(points)
    for data in data_sets:
        figures = [
            _figures(rows, deviances, efficiency)
            for first in range(0, data.columns, width)
            for rows in _in_pieces(data.log_likelihoods(points, slice(first, first + width)))
        ]
        parts.append(np.concatenate(figures)[data.column_of_row])
    fit, mean, loo, waic, dic, pareto_k = np.concatenate(parts).T
    weights = np.concatenate([data.weights for data in data_sets])

    def criterion(pointwise: Floats, unpenalised: Floats, factor: float) -> Criterion:
        value, penalty = float(weights @ pointwise), float(weights @ (pointwise - unpenalised))
        se = _se(pointwise, weights)
        return Criterion(value=value, se=se, parameters=penalty / factor, pointwise=pointwise)

    return Criteria(
        loo=criterion(loo, fit, 2),
        waic=criterion(waic, fit, 2),
        dic=criterion(dic, mean, 1),
        labels=[data.label for data in data_sets for _ in data.ids],
        ids=[each for data in data_sets for each in data.ids],
        weights=weights,
        pareto_k=pareto_k,
        draws=len(points),
    )


def _in_pieces(values: Floats) -> list[Floats]:
    return np.array_split(values, min(len(values), math.ceil(values.size / _NUMBERS_IN_CACHE)))


def _figures(values: Floats, deviances: Floats, efficiency: float) -> Floats:
    """A row from each point's draws of its log-likelihood. Its share of DIC is by covariance."""
    highest, mean = values.max(axis=1), values.mean(axis=1)
    fit = -2 * (highest + np.log(np.exp(values - highest[:, None]).mean(axis=1)))
    centred, df = values - mean[:, None], len(deviances) - 1
    dic = -2 * mean - np.einsum("ij,j->i", centred, deviances - deviances.mean()) / df
    waic = fit + 2 * np.einsum("ij,ij->i", centred, centred) / df
    expected, pareto_k = leave_one_out(values, efficiency)
    varies = highest - values.min(axis=1) > 1e-9  # else no parameter affects the point
    loo = np.where(varies, -2 * expected, fit)
    return np.column_stack([fit, -2 * mean, loo, waic, dic, np.where(varies, pareto_k, 0)])


def _se(pointwise: Floats, weights: Floats) -> float:
    return float(np.sqrt(weights @ (pointwise - np.average(pointwise, weights=weights)) ** 2))
