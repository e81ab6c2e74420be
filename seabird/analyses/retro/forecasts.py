"""What a peel foretells of the observations that it lacks."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from attrs import evolve, frozen

from seabird.analyses.retro.cutting import blanked, later_rows
from seabird.data.inputs import ModelData
from seabird.estimation.fit import Fit
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.likelihood.observations.data_set import observed_series
from seabird.likelihood.observations.labels import labelled_columns
from seabird.likelihood.observations.series import Series
from seabird.model.spec import ModelSpec

Row = dict[str, Any]

UNDETERMINED = ("confounded", "not determined")
_DRAWS = 2000
_LATER = " (later)"
_NO_WEIGHT = 1e-12


@frozen(kw_only=True)
class PeelForecasts:
    """A peel's forecasts.

    Attributes:
        rows: One for each value that it lacks and can foretell.
        resampled: The parameters whose later years were drawn from their earlier ones.
        unknown: The cells that some forecast needs, and of which the peel knows nothing.
    """

    rows: tuple[Row, ...] = ()
    resampled: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()


def forecasts(
    fit: Fit, whole: ModelData, last_year: int, rng: np.random.Generator
) -> PeelForecasts:
    """From the fit of a peel, for the observations of the `whole` data that follow `last_year`."""
    model = _with_later_rows(fit.model, whole, last_year)
    if model is None:
        return PeelForecasts()
    points, resampled, unknown = _draw_cells(fit, model, rng)
    rows: list[Row] = []
    series = observed_series(model.data_sets)
    for each in series:
        if each.label.endswith(_LATER):
            own = (each.label.removesuffix(_LATER), each.measurement.column)
            earlier = next(e for e in series if (e.label, e.measurement.column) == own)
            rows += _of_series(model, each, earlier, points, unknown, rng)
    return PeelForecasts(
        rows=tuple({"last_year": last_year, **row} for row in rows),
        resampled=tuple(dict.fromkeys(resampled)),
        unknown=tuple(cell.name for cell, flag in zip(model.free, unknown, strict=True) if flag),
    )


def _with_later_rows(peel: CompiledModel, whole: ModelData, last_year: int) -> CompiledModel | None:
    """The peel with its later rows as blocks of no weight.

    They bring in the cells that they need, but say nothing of the numbers of birds.
    """
    blocks, tables = [], {}
    for block in peel.spec.observations:
        rows = whole.observations[block.label]
        if (later := later_rows(rows, last_year)).any():
            blocks.append(evolve(block, label=block.label + _LATER, weight=_NO_WEIGHT))
            tables[block.label + _LATER] = blanked(block, rows, ~later)
    if not blocks:
        return None
    return compile_model(
        evolve(peel.spec, observations=(*peel.spec.observations, *blocks)),
        evolve(peel.data, observations={**peel.data.observations, **tables}),
    )


def _draw_cells(
    fit: Fit, model: CompiledModel, rng: np.random.Generator
) -> tuple[Floats, list[str], Mask]:
    """Points of `model`, the parameters that were resampled, and which cells are unknown."""
    peel, objective = fit.model.objective(), model.objective()
    drawn = dict(zip(peel.names, peel.natural(fit.draws(_DRAWS, rng)).T, strict=True))
    vague = {name for name, each in fit.hessian_estimates.items() if each.note in UNDETERMINED}
    yearly: dict[object, dict[str, Floats]] = defaultdict(dict)
    for cell in fit.model.free:
        if cell.name not in vague and _year(cell):
            yearly[_but_for_year(cell)][_year(cell)] = drawn[cell.name]
    values = np.tile(objective.natural(objective.start), (_DRAWS, 1))
    resampled, unknown = [], np.zeros(len(model.free), bool)
    turns: dict[str, Floats] = defaultdict(lambda: rng.random(_DRAWS))
    for index, cell in enumerate(model.free):
        earlier = list(yearly[_but_for_year(cell)].values()) if _year(cell) else []
        if cell.name in drawn and not (cell.name in vague and earlier):
            values[:, index] = drawn[cell.name]
        elif cell.role == "effect":
            values[:, index] = rng.standard_normal(_DRAWS)
        elif earlier:
            # The rates of one year share a turn, so as to come from the same earlier year.
            chosen = (turns[_year(cell)] * len(earlier)).astype(int)
            values[:, index] = np.array(earlier)[chosen, np.arange(_DRAWS)]
            resampled.append(cell.parameter)
        else:
            unknown[index] = True
    # A level that joins a formula's factor may be its baseline, so that the other cells change too.
    shifted = {cell.parameter for cell in fit.model.cells if cell.status == "baseline"}
    shifted &= {cell.parameter for cell, flag in zip(model.free, unknown, strict=True) if flag}
    unknown |= np.array([cell.parameter in shifted for cell in model.free], bool)
    return objective.search(values), resampled, unknown


def _year(cell: Cell) -> str:
    return dict(cell.keys).get("year", "")


def _but_for_year(cell: Cell) -> object:
    return cell.parameter, cell.role, tuple(pair for pair in cell.keys if pair[0] != "year")


def _of_series(
    model: CompiledModel,
    series: Series,
    earlier: Series,
    points: Floats,
    unknown: Mask,
    rng: np.random.Generator,
) -> list[Row]:
    known, family = series.present.copy(), series.family
    for nodes in series.marginal.values():
        known &= ~model.graph.needs_any(nodes, model.scales.inputs[unknown])
    rows = np.flatnonzero(known)
    if not len(rows):
        return []
    marginal = np.array([nodes[rows] for nodes in series.marginal.values()])
    drawn = model.along_trajectories(marginal)(points, rng)
    keys, latest = _keys(model.spec, series), _latest_values(model, earlier)
    found = []
    for row, arguments in zip(rows, np.moveaxis(drawn, -1, 0), strict=True):
        given = dict(zip(series.marginal, arguments.T, strict=True))
        usable = np.all([family.can_draw(name, given) for name in given], axis=0)
        if usable.mean() < 0.5:
            continue
        given = {name: values[usable] for name, values in given.items()}
        values, observed = family.draw(given, rng), float(series.observed[row])
        lower, upper = np.quantile(values, [0.025, 0.975])
        naive = latest.get(tuple(keys[row].items()))
        if naive is not None and family.out_of:
            naive *= float(np.median(given[family.out_of]))
        found.append(
            {
                "data": earlier.label,
                "column": series.measurement.column,
                "levels": ",".join(f"{key}={level}" for key, level in keys[row].items()),
                "year": int(series.years[row]),
                "observed": observed,
                "expected": float(np.median(family.mean(given))),
                "lower": float(lower),
                "upper": float(upper),
                "quantile": float(np.mean(values < observed) + np.mean(values == observed) / 2),
                "naive": naive,
            }
        )
    return found


def _keys(spec: ModelSpec, series: Series) -> list[Row]:
    """Each row's levels."""
    labels = labelled_columns(spec, series.rows)
    names = [each.name for each in spec.dimensions if each.name in labels]
    return [{name: labels[name][row] for name in names} for row in range(len(series.present))]


def _latest_values(model: CompiledModel, series: Series) -> dict[object, float]:
    """By levels, the mean of the latest year's values. Successes count as shares of trials."""
    keys, values = _keys(model.spec, series), series.observed
    if series.family.out_of:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = values / model.graph.numbers(series.marginal[series.family.out_of])
    by_year: dict[object, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in np.flatnonzero(series.present & np.isfinite(series.years) & np.isfinite(values)):
        by_year[tuple(keys[row].items())][series.years[row]].append(values[row])
    return {levels: float(np.mean(own[max(own)])) for levels, own in by_year.items()}
