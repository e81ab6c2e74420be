"""Observations of a population of whole birds, which depend on each other through its numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial

import numpy as np
from attrs import evolve

from seabird import kernel
from seabird.errors import Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import Floats, Nodes
from seabird.likelihood.data_sets import DataSet, PointwiseTerms, Predicted, Record
from seabird.likelihood.observations.data_set import ObservationDataSet
from seabird.likelihood.observations.series import Series
from seabird.likelihood.search_space import SearchSpace
from seabird.model.spec import Observation
from seabird.process.filtering import GaussianFilter, Update
from seabird.process.latent import LatentPopulation
from seabird.process.leaving_out import forecasts_from_the_others
from seabird.process.weighing import Forecast, Observed, weigh

_DEVIATES = np.linspace(-6, 6, 241)
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()
_BISECTIONS = 24


class FilteredDataSet(ObservationDataSet):
    """A table whose values that depend on the numbers of birds go through the filter.

    The term of such a value is its density given the earlier observations of every table.

    Attributes:
        latent: For each series, those values by row.
    """

    def __init__(self, evaluator: Evaluator, block: Observation) -> None:
        super().__init__(evaluator, block)
        self._graph = evaluator.graph
        self.latent = {each: self._latent_rows(each) for each in self.series}
        self._updates: Mapping[Observed, Update] = {}
        self._from_the_others: Callable[[], Mapping[Update, Forecast]] = dict

    def take_terms(
        self, forward: GaussianFilter, from_the_others: Callable[[], Mapping[Update, Forecast]]
    ) -> None:
        """Puts the filter's terms in the place of those that take the numbers as known."""
        self._updates, self._from_the_others = forward.updates, from_the_others
        filtered = (self._with_terms(each, lambda u: u.log_density) for each in self.series)
        self.log_likelihood = self._graph.total(e.log_likelihood[e.present] for e in filtered)

    def pointwise(self, space: SearchSpace) -> list[PointwiseTerms]:
        """A filtered value's term is its density given all the others, so they are no sum."""

        def left_out(update: Update) -> Nodes:
            return weigh(update.observed, self._from_the_others()[update]).log_density

        return self._terms_of([self._with_terms(each, left_out) for each in self._observed], space)

    def predicted(self, space: SearchSpace) -> Predicted:
        """For a filtered value, the arguments of its forecast and that forecast's spread."""
        parts = [np.zeros(0, np.int32)]
        for series in self.series:
            separate = series.present.copy()
            separate[list(self.latent[series])] = False
            parts += [each[separate] for each in series.arguments.values()]
            for forecast in (each.forecast for each in self._updates_of(series).values()):
                parts.append(np.array([*forecast.centres.values(), forecast.slope_of_mean]))
        distinct = np.unique(np.concatenate(parts))
        return Predicted(count=len(distinct), values=space.function(distinct), relative=True)

    def why_infeasible(self, space: SearchSpace, x: Floats) -> list[Problem]:
        """Once the filter has failed, every later term fails, so only the first is named."""
        nodes = [each.log_density for each in self._updates.values()]
        failed = np.flatnonzero(~np.isfinite(space.evaluate(np.array(nodes, np.int32), x)))
        if not len(failed):
            return super().why_infeasible(space, x)
        first = list(self._updates.values())[failed[0]]
        given = ", ".join(
            f"{name} {space.evaluate(node, x):.6g}" for name, node in first.forecast.centres.items()
        )
        return [
            Problem(
                f"{series.observed[row]:g} cannot come from {first.forecast.family.name} "
                f"with {given}",
                series.position(row),
            )
            for series in self.series
            for row, update in self._updates_of(series).items()
            if update is first
        ]

    def _latent_rows(self, series: Series) -> dict[int, Observed]:
        graph, arguments = self._graph, np.array(list(series.arguments.values()))
        latent = graph.has(arguments, kernel.LATENT).any(axis=0)
        latent &= ~graph.has(arguments, kernel.GAP).any(axis=0)
        return {
            row: Observed(
                family=series.family,
                value=graph.constant(series.observed[row]),
                arguments=dict(zip(series.arguments, arguments[:, row], strict=True)),
                weight=series.weight,
            )
            for row in np.flatnonzero(latent & series.present).tolist()
        }

    def _updates_of(self, series: Series) -> dict[int, Update]:
        return {row: self._updates[each] for row, each in self.latent[series].items()}

    def _with_terms(self, series: Series, term: Callable[[Update], Nodes]) -> Series:
        terms = series.log_likelihood.copy()
        for row, update in self._updates_of(series).items():
            terms[row] = term(update)
        return evolve(series, log_likelihood=terms)

    def _residuals(self, series: Series, space: SearchSpace, x: Floats) -> list[Record]:
        """A filtered value is compared with its distribution given the earlier observations."""
        with np.errstate(invalid="ignore"):
            records = super()._residuals(series, space, x)
        updates = self._updates_of(series)
        if not updates:
            return records
        forecasts = [each.forecast for each in updates.values()]
        columns = _one_step_residuals(series.observed[list(updates)], forecasts, space, x)
        if series.family.discrete:
            columns["lower"] = np.maximum(columns["lower"], 0)
        if series.measurement.composition:  # its forecasts are given the row's earlier columns too
            columns = {name: columns[name] for name in ("residual", "quantile_residual")}
        places = np.cumsum(series.present) - 1
        for index, row in enumerate(updates):
            records[places[row]] |= {name: values[index] for name, values in columns.items()}
        return records


def run_filter(population: LatentPopulation, data_sets: Iterable[DataSet]) -> None:
    """Conditions the population on every table, and gives each table its terms."""
    tables = [each for each in data_sets if isinstance(each, FilteredDataSet)]
    forward = population.condition(
        [each for table in tables for rows in table.latent.values() for each in rows.values()]
    )
    from_the_others = cache(partial(forecasts_from_the_others, forward))
    for table in tables:
        table.take_terms(forward, from_the_others)


def _one_step_residuals(
    observed: Floats, forecasts: list[Forecast], space: SearchSpace, x: Floats
) -> dict[str, Floats]:
    """Each forecast is a mixture of the family's members, over a grid of its deviate."""
    from scipy.special import ndtri

    family, deviates = forecasts[0].family, space.graph.constant(_DEVIATES)
    nodes = np.array([list(each.arguments(deviates).values()) for each in forecasts])
    given = dict(zip(forecasts[0].centres, space.evaluate(nodes, x).swapaxes(0, 1), strict=True))
    law, means, values = family.law(given), family.mean(given), observed[:, None]
    mean = means @ _WEIGHTS
    sd = np.sqrt((family.variance(given) + (means - mean[:, None]) ** 2) @ _WEIGHTS)
    half = law.pmf(values) @ _WEIGHTS / 2 if family.discrete else 0
    below, above = law.cdf(values) @ _WEIGHTS - half, law.sf(values) @ _WEIGHTS + half
    score = np.where(below < 0.5, ndtri(below), -ndtri(above))

    def quantile(probability: float) -> Floats:
        ends = family.law({name: each[:, [0, -1]] for name, each in given.items()}).ppf(probability)
        low, high = ends.min(axis=1) - family.discrete, ends.max(axis=1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = law.cdf(middle[:, None]) @ _WEIGHTS >= probability
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray(np.floor(high) if family.discrete else high)

    return {
        "expected": mean,
        "lower": quantile(0.025),
        "upper": quantile(0.975),
        "residual": np.where(np.isfinite(sd), (observed - mean) / np.where(sd > 0, sd, 1), score),
        "quantile_residual": score,
    }
