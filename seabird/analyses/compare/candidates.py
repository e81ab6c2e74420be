"""One model of a comparison, from its file to the few numbers that the comparison needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from attrs import evolve, field, frozen

from seabird.analyses.compare.contrasts import contrast
from seabird.analyses.compare.identity import data_sets
from seabird.data.inputs import ModelData
from seabird.errors import Doubt, InputError, Problem, doubts_among
from seabird.estimation.cautions import cautions
from seabird.estimation.estimates import Estimate
from seabird.estimation.fit import Fit, fit_model
from seabird.estimation.mcmc import sample_model
from seabird.estimation.mcmc.criteria import Criteria
from seabird.estimation.ranges import Limits, interval_limits
from seabird.language.expressions import Name
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.likelihood.data_sets import DataIdentity
from seabird.likelihood.quantities import Quantities
from seabird.model.sections import Choice
from seabird.model.spec import ModelSpec
from seabird.options.estimation import FitOptions, SampleOptions
from seabird.options.evidence import FROM_DRAWS, CompareOptions
from seabird.parallel import Workers, no_progress
from seabird.results.provenance import Provenance
from seabird.statistics.families import PRIORS


@frozen(eq=False)
class _Task:
    """What a worker needs besides its candidate."""

    options: CompareOptions
    averaged: tuple[str, ...]  # parameters and reports


@frozen(eq=False)
class Candidate:
    """A model to fit. Without `data`, they are read by the process that does the fitting."""

    name: str
    spec: ModelSpec
    data: ModelData | None = None

    def effort(self) -> tuple[int, int]:
        """A guess at which models take longest."""
        parameters = self.spec.parameters.values()
        random = sum(len(each.formula.random) for each in parameters if each.formula)
        return random + len(self.spec.random_effects), sum(1 + len(p.by) for p in parameters)


@frozen(kw_only=True, eq=False)
class Failure:
    """A model that could not be fitted. Unless `bad_input`, the fault is SeaBird's."""

    name: str
    error: str
    bad_input: bool = True


@frozen(kw_only=True, eq=False)
class FittedCandidate:
    """What a comparison keeps of a fit or a chain."""

    name: str
    provenance: Provenance
    data: dict[str, DataIdentity]
    scalars: dict[str, Any]
    warnings: Sequence[Problem]
    choices: tuple[Choice, ...]  # of each @cross that it is in
    doubts: Sequence[Doubt] = ()  # about its estimates, if any are to be averaged or contrasted
    has_priors: bool = False
    estimates: dict[str, Estimate] = field(factory=dict)
    averaged: dict[str, tuple[Limits, list[Estimate]]] = field(factory=dict)
    contrasts: dict[str, dict[str, Estimate] | InputError] = field(factory=dict)
    point: dict[str, float] | None = None  # the MPD, on the search scale
    criteria: Criteria | None = None  # from draws


def fit_candidates(
    candidates: Sequence[Candidate], options: CompareOptions
) -> list[FittedCandidate | Failure]:
    """The outcome for each. The slowest start first, so that no core is left to finish alone."""
    names = (name for each in candidates for name in (*each.spec.parameters, *each.spec.reports))
    averaged = tuple(dict.fromkeys(names)) if options.average else ()
    task = _Task(evolve(options, progress=no_progress), averaged)
    queue = sorted(candidates, key=Candidate.effort, reverse=True)
    workers = Workers(options.cores, options.scheduler)
    found = workers.map(_run, task, queue, options.progress, "Fitting")
    outcomes = dict(zip(queue, found, strict=True))
    return [outcomes[each] for each in candidates]


def _run(task: _Task, candidate: Candidate) -> FittedCandidate | Failure:
    try:
        model = compile_model(candidate.spec, candidate.data)
        if task.options.by in FROM_DRAWS:
            return _sampled(task.options, candidate.name, model)
        return _fitted(task, candidate.name, model)
    except InputError as error:
        return Failure(name=candidate.name, error=str(error))
    except Exception as error:  # even a bug must not lose the other models
        message = f"a fault in SeaBird, which 'seabird fit' will show in full: {error!r}"
        return Failure(name=candidate.name, error=message, bad_input=False)


def _fitted(task: _Task, name: str, model: CompiledModel) -> FittedCandidate:
    options = task.options
    fit = fit_model(
        model,
        FitOptions(seed=options.seed, restarts=options.restarts, c_hat=options.c_hat, cores=1),
    )
    data = data_sets(model)
    size, count = sum(each.size for each in data.values()), fit.n_estimable
    penalties = {
        "aic": 2 * count,
        "aicc": 2 * count * size / (size - count - 1) if size > count + 1 else math.nan,
        "bic": count * math.log(max(size, 1)),
    }
    deviance = 2 * fit.negative_log_likelihood
    scalars = (
        fit.scalars() | {"sample_size": size} | {k: deviance + p for k, p in penalties.items()}
    )
    if options.c_hat != 1:
        scalars |= {f"q{k}": deviance / options.c_hat + p for k, p in penalties.items()}
    contrasts: dict[str, dict[str, Estimate] | InputError] = {}
    for text in options.contrasts:
        try:
            contrasts[text] = contrast(fit, text)
        except InputError as error:
            contrasts[text] = error
    fit_doubts: Sequence[Doubt] = ()
    if options.average or options.contrasts:
        fit_doubts = doubts_among(cautions(fit.optimum, fit.hessian_estimates))
    return FittedCandidate(
        name=name,
        provenance=fit.provenance,
        choices=model.spec.lineage[-1].choices,
        data=data,
        scalars=scalars,
        warnings=[*fit.search_warnings(), *model.warnings],
        doubts=fit_doubts,
        has_priors=any(cell.prior and not PRIORS[cell.prior.name].flat for cell in model.free),
        estimates=fit.hessian_estimates,
        averaged=_to_average(fit, task.averaged),
        contrasts=contrasts,
        point=dict(zip(model.objective().names, fit.x.tolist(), strict=True)),
    )


def _to_average(fit: Fit, names: Sequence[str]) -> dict[str, tuple[Limits, list[Estimate]]]:
    spec = fit.model.spec
    expressions = {
        name: spec.reports.get(name, Name(name))
        for name in names
        if name in (*spec.reports, *spec.parameters, *spec.definitions)
    }
    found = fit.quantities(Quantities(fit.model, expressions), expressions).values()
    return {
        name: (interval_limits(spec, expression), [each for each in found if each.group == name])
        for name, expression in expressions.items()
    }


def _sampled(options: CompareOptions, name: str, model: CompiledModel) -> FittedCandidate:
    posterior = sample_model(model, SampleOptions(seed=options.seed, cores=1))
    scalars: dict[str, Any] = {
        "converged": posterior.converged,
        "divergences": posterior.divergences,
    }
    for key in FROM_DRAWS:
        each = getattr(posterior.criteria, key)
        scalars |= {key: each.value, f"{key}_se": each.se, f"{key}_parameters": each.parameters}
    return FittedCandidate(
        name=name,
        provenance=posterior.provenance,
        choices=model.spec.lineage[-1].choices,
        data=data_sets(model),
        scalars=scalars,
        warnings=[each for each in posterior.warnings if each not in model.reports.notes],
        criteria=posterior.criteria,
    )
