"""Signs that chance in the population matters to a fit or a chain that leaves it out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from attrs import frozen
from scipy.special import ndtri

from seabird import kernel
from seabird.errors import Doubt
from seabird.estimation.optimum import Optimum
from seabird.evaluation.cells import nodes_of
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import Floats, Indices, Nodes
from seabird.graph.functions import NodeFunction
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.data_set import counted_series, observed_series
from seabird.likelihood.observations.filtered import FilteredDataSet, run_filter
from seabird.likelihood.observations.series import Series
from seabird.process.latent import LatentPopulation

_FEWEST_YEARS = 5
_LEVEL = 0.005  # of the test for runs, over all the series of a model
_LEAST_SHARE = 0.1  # of a count's forecast variance that is the population's own, in a mean year
_LARGE_ERROR = 200  # a variance over the birds counted, beside which no chance in them could show
_MOST_WORK = 1_000_000  # classes squared, times steps, in the filter that measures that share


@frozen(kw_only=True, eq=False)
class _CountSeries:
    """The rows of one series for one set of levels, in order of year, with their moments."""

    series: Series
    rows: Indices
    mean_nodes: Nodes
    means: Floats
    variances: Floats

    @property
    def name(self) -> str:
        return f"'{self.series.measurement.column}' in '{self.series.label}'"

    @property
    def years(self) -> Floats:
        return self.series.years[self.rows]


@frozen(kw_only=True, eq=False)
class Estimated:
    """A fit or a chain: its central point, and its values and standard errors of any nodes."""

    model: CompiledModel
    x: Floats
    values: Callable[[Nodes], Floats]
    errors: Callable[[Nodes], Floats]

    @classmethod
    def at_optimum(cls, optimum: Optimum) -> Estimated:
        model = optimum.model
        return cls(
            model=model,
            x=optimum.x,
            values=lambda nodes: model.evaluate(nodes, optimum.x),
            errors=lambda nodes: optimum.derive(partial(model.evaluate, nodes)).errors,
        )

    @classmethod
    def from_draws(cls, model: CompiledModel, points: Floats) -> Estimated:
        return cls(
            model=model,
            x=np.median(points, axis=0),
            values=lambda nodes: model.evaluate(nodes, points).mean(axis=0),
            errors=lambda nodes: model.evaluate(nodes, points).std(axis=0),
        )


def neglected_chance(estimated: Estimated) -> list[Doubt]:
    """A doubt, if the counts of a model without `demographic yes` show that it needs chance."""
    model = estimated.model
    if model.spec.population is None or model.is_state_space:
        return []
    if not model.free or not (counts := list(_counts(estimated))):
        return []
    runs = max(counts, key=_runs)
    has_runs = _runs(runs) > -ndtri(_LEVEL / len(counts))
    if noisy := _beside_the_error(estimated, counts):
        message = (
            f"chance in births and deaths is large beside the error of {noisy.name}, and this "
            "model leaves it out, so its intervals are too narrow"
        )
        hint = "Add 'demographic yes' to @population."
        if has_runs:
            hint += " If the residuals still come in runs, give a rate 'formula random(year)'."
        return [Doubt(message, noisy.series.measurement.position, hint, kind="poor fit")]
    if not has_runs:
        return []
    message = (
        f"the residuals of {runs.name} come in runs: the population strays from the fitted path, "
        "so the intervals are too narrow"
    )
    hint = (
        "Let a rate vary between years with 'formula random(year)'. For a small population, "
        "add 'demographic yes' to @population."
    )
    return [Doubt(message, runs.series.measurement.position, hint, kind="poor fit")]


def _counts(estimated: Estimated) -> Iterator[_CountSeries]:
    model = estimated.model
    for series in counted_series(model.spec, model.data_sets):
        used = np.flatnonzero(series.present & np.isfinite(series.years))
        given = {name: nodes[used] for name, nodes in series.marginal.items()}
        nodes = np.array(series.family.moments(model.graph, given))
        means, variances = estimated.values(nodes)
        columns = series.rows.columns
        keys = [0 * used, *(columns[d][used] for d in model.classes.dimensions if d in columns)]
        _, group = np.unique(np.nan_to_num(keys, nan=-1), axis=1, return_inverse=True)
        for level in np.unique(group):
            own = np.flatnonzero((group.reshape(-1) == level) & (variances > 0))
            own = own[np.argsort(series.years[used[own]], kind="stable")]
            if len(np.unique(series.years[used[own]])) >= _FEWEST_YEARS:
                yield _CountSeries(
                    series=series,
                    rows=used[own],
                    mean_nodes=nodes[0, own],
                    means=means[own],
                    variances=variances[own],
                )


def _runs(counts: _CountSeries) -> float:
    """A z-score for like signs in following years. Residuals far within the error count little."""
    residuals = (counts.series.observed[counts.rows] - counts.means) / np.sqrt(counts.variances)
    _, year, sizes = np.unique(counts.years, return_inverse=True, return_counts=True)
    yearly = np.bincount(year, residuals) / np.sqrt(sizes)
    scale = max(float(np.mean(yearly**2)), 1.0) * np.sqrt(len(yearly) - 1)
    return float(yearly[1:] @ yearly[:-1] / scale)


def _beside_the_error(estimated: Estimated, counts: list[_CountSeries]) -> _CountSeries | None:
    """A series whose last value chance alone would leave less certain than the fit claims."""
    model = estimated.model
    birds = estimated.values(model.graph.total(model.population.first_numbers()))
    # Among n birds, a year's chance has a variance of less than about n.
    counts = [c for c in counts if np.median(c.variances / c.means**2) < _LARGE_ERROR / birds]
    if not counts or (found := _with_whole_birds(model, estimated.x, counts)) is None:
        return None
    last = np.array([each.mean_nodes[-1] for each in counts])
    claimed = estimated.errors(last)
    for each, (shares, sd), error in zip(counts, found, claimed, strict=True):
        if shares.sum() / len(np.unique(each.years)) > _LEAST_SHARE and sd > error:
            return each
    return None


def _with_whole_birds(
    model: CompiledModel, x: Floats, counts: list[_CountSeries]
) -> list[tuple[Floats, float]] | None:
    """Runs the filter at a point, in a graph of its own. None if that is too large."""
    evaluator = Evaluator(model.spec, model.data)
    population, graph = LatentPopulation(evaluator), evaluator.graph
    tables = [FilteredDataSet(population.evaluator, block) for block in model.spec.observations]
    latent = [rows for table in tables for rows in table.latent.values()]
    if population.work([each for rows in latent for each in rows.values()]) > _MOST_WORK:
        return None
    try:
        run_filter(population, tables)
    except kernel.TooLarge:
        return None
    of_series = dict(zip(observed_series(model.data_sets), latent, strict=True))
    nodes = np.zeros((2, len(counts), max(len(each.rows) for each in counts)), np.int32)
    for index, each in enumerate(counts):
        for place, row in enumerate(each.rows.tolist()):
            if observed := of_series[each.series].get(row):
                update = population.filter.updates[observed]
                nodes[:, index, place] = update.explained, update.forecast.slope_of_mean
    cells = nodes_of(evaluator.cells())
    varies = graph.has(cells, kernel.PARAMETRIC)
    function = NodeFunction(graph, cells[varies], nodes, allow_absent=True)
    shares, slopes = function(model.cell_space.values(x)[varies])
    sds = np.abs(slopes) * np.sqrt(np.maximum(1 - shares, 0))
    return [(shares[i], float(sds[i, len(each.rows) - 1])) for i, each in enumerate(counts)]
