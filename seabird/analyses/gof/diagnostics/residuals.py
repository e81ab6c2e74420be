"""Residuals of counts and other observations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from seabird.analyses.simulate.files import labelled_columns
from seabird.data.records import Rows
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.series import Series
from seabird.likelihood.observations.simulation import normal_scale
from seabird.results.table import Table

_CONTINUOUS = ("normal", "lognormal")


def standardised(distribution: str, given: Mapping[str, Floats], observed: Floats) -> Floats:
    """Pearson's residuals; for a lognormal, those of the logarithm. NaN if there is no variance."""
    if distribution in _CONTINUOUS:
        mean, sd = normal_scale(distribution, given)
        observed = observed if distribution == "normal" else np.log(observed)
    elif distribution == "binomial":
        mean = given["trials"] * given["p"]
        sd = np.sqrt(np.maximum(mean * (1 - given["p"]), 0))
    else:
        mean = given["mean"]
        sd = np.sqrt(mean + mean**2 / given.get("size", np.inf))
    return (observed - mean) / np.where(sd > 0, sd, np.nan)


def residual_discrepancies(
    residuals: Floats, rows: Rows, dimensions: list[str]
) -> dict[str, float]:
    """The sum of squares, and the correlation between one year's residual and the next."""
    known = np.isfinite(residuals)
    found = {"residuals": float((residuals[known] ** 2).sum())} if known.any() else {}
    if "year" in rows.columns:
        keys = [rows.columns[name][known] for name in ("year", *dimensions) if name in rows.columns]
        table = np.nan_to_num(np.array(keys), nan=-1)
        order = np.lexsort(table)
        following = (np.diff(table[1:, order], axis=1) == 0).all(axis=0)
        ordered = residuals[known][order]
        if following.sum() >= 2:
            products = (ordered[1:] * ordered[:-1])[following].sum()
            found["correlation"] = float(products / max(found["residuals"], 1e-300))
    return found


def residual_table(compiled: CompiledModel, x: Floats) -> Table:
    from scipy.special import ndtri

    records = []
    for series in compiled.series:
        used, observed = series.present, series.observed[series.present]
        if not used.any():
            continue
        given = {
            name: compiled.evaluate(nodes[used], x) for name, nodes in series.arguments.items()
        }
        law = _law(series, given)
        below, above = law.cdf(observed), law.sf(observed)
        half = 0 if series.distribution in _CONTINUOUS else law.pmf(observed) / 2
        keys = ["year", *compiled.classes.dimensions]
        labels = labelled_columns(compiled.spec, series.rows)
        columns = {
            **{name: np.array(labels[name], object)[used] for name in keys if name in labels},
            "observed": observed,
            "expected": law.mean(),
            "lower": law.ppf(0.025),
            "upper": law.ppf(0.975),
            "residual": standardised(series.distribution, given, observed),
            "quantile_residual": np.where(below < 0.5, ndtri(below - half), -ndtri(above + half)),
            "line": series.rows.lines[used],
        }
        where = {"data": series.label, "column": series.measurement.column}
        records += [
            {**where, **dict(zip(columns, row, strict=True))}
            for row in zip(*columns.values(), strict=True)
        ]
    shown = ["data", "column", "year", *compiled.classes.dimensions, "observed", "expected"]
    return Table.of("Residuals of observations", records, [*shown, "lower", "upper", "residual"])


def _law(series: Series, given: Mapping[str, Floats]) -> Any:
    from scipy import stats

    match series.distribution:
        case "normal":
            return stats.norm(*normal_scale("normal", given))
        case "lognormal":
            centre, sd = normal_scale("lognormal", given)
            return stats.lognorm(sd, scale=np.exp(centre))
        case "poisson":
            return stats.poisson(given["mean"])
        case "negative_binomial":
            return stats.nbinom(given["size"], given["size"] / (given["size"] + given["mean"]))
    return stats.binom(np.floor(given["trials"]), np.clip(given["p"], 0, 1))
