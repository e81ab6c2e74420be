"""Fits the peels of a retrospective analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import field, frozen

from seabird.analyses.retro.cutting import cut, years_with_data
from seabird.analyses.retro.forecasts import PeelForecasts, forecasts
from seabird.data.inputs import ModelData
from seabird.errors import InputError, Position, refusal
from seabird.estimation.estimates import Estimate
from seabird.estimation.fit import Fit, fit_model
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.model.spec import ModelSpec
from seabird.options.estimation import FitOptions
from seabird.options.evidence import USUAL_PEELS, RetroOptions
from seabird.parallel import Workers


@frozen(kw_only=True, eq=False)
class Peel:
    """A fit to the data up to `last_year`. One that could not be made has only an `error`."""

    last_year: int
    converged: bool = False
    negative_log_likelihood: float | None = None
    estimates: Mapping[str, Estimate] = field(factory=dict)
    reports: Mapping[str, Estimate] = field(factory=dict)
    forecasts: PeelForecasts = PeelForecasts()
    error: str = ""


def last_years(model: CompiledModel, count: int | None) -> Sequence[int]:
    """The last year of all the data, and then that of each peel. By default, at most half go."""
    years, where = years_with_data(model), Position(str(model.spec.path))
    span = years[-1] - years[0] if years else 0
    if not span:
        raise refusal("a retrospective analysis needs data of two years or more", where)
    count = count or min(USUAL_PEELS, max(span // 2, 1))
    if count > span:
        message = f"{count} years cannot be left out of data for {years[0]} to {years[-1]}"
        raise refusal(message, where, f"Give --years {span} or fewer.")
    return range(years[-1], years[-1] - count - 1, -1)


def fit_peels(full: Fit, years: Sequence[int], options: RetroOptions) -> list[Peel]:
    """One for each of these last years, searched for just as `fit` would."""
    search = FitOptions(seed=options.seed, restarts=options.restarts, c_hat=full.c_hat, cores=1)
    shared = (full.model.spec, full.model.data, search)
    workers = Workers(options.cores, options.scheduler)
    return workers.map(_peel, shared, years, options.progress, "Peeling")


def peel_of(fit: Fit, last_year: int, foretold: PeelForecasts) -> Peel:
    return Peel(
        last_year=last_year,
        converged=fit.converged,
        negative_log_likelihood=fit.negative_log_likelihood,
        estimates=fit.hessian_estimates,
        reports=fit.reports,
        forecasts=foretold,
    )


def _peel(shared: tuple[ModelSpec, ModelData, FitOptions], last_year: int) -> Peel:
    spec, data, search = shared
    try:
        fit = fit_model(compile_model(*cut(spec, data, last_year)), search)
        rng = np.random.default_rng([search.seed, abs(last_year)])
        foretold = forecasts(fit, data, last_year, rng) if fit.converged else PeelForecasts()
        return peel_of(fit, last_year, foretold)
    except InputError as error:
        return Peel(last_year=last_year, error=str(error))
