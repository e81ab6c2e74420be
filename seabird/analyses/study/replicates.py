"""One replicate: a simulated data set, and each variant's fit to it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve

from seabird.analyses.compare.identity import data_sets, fingerprint
from seabird.analyses.simulate import Simulator
from seabird.analyses.study.simulated_data import SimulatedData
from seabird.analyses.study.truth import ReplicateTruth, Truth
from seabird.data.inputs import ModelData
from seabird.errors import InputError, Position, refusal
from seabird.estimation.estimates import Estimate
from seabird.estimation.fit import Fit, fit_model
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.options.estimation import FitOptions
from seabird.results.files import json_text
from seabird.results.provenance import combined

Record = dict[str, Any]  # plain JSON values, the same whether fresh or read from a store

KINDS = ("estimates", "rates", "reports")
FIELDS = ("truth", "estimate", "se", "lower", "upper", "note")
CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"


class Plan:
    """All that a worker needs. `values` has the truth for each generating cell."""

    def __init__(
        self,
        generating: CompiledModel,
        source: Fit | None,
        fitted: Mapping[str, CompiledModel],
        seed: int,
        restarts: int | None,
    ) -> None:
        spec = generating.spec
        if not (spec.mark_recaptures or spec.observations):
            hint = "Add a @mark_recapture or an @observation."
            raise refusal("this model has no data to simulate", Position(str(spec.path)), hint)
        self.generating, self.seed, self.restarts = generating, seed, restarts
        self.source = "start" if source is None else "fit"
        self.source_converged = source is None or source.converged
        x = None if source is None else source.x
        self.values = self.simulator.space.values(x)
        self._effects = np.flatnonzero([cell.role == "effect" for cell in generating.cells])
        self.values[self._effects] = 0
        self.variants = {name: SimulatedData(generating, each) for name, each in fitted.items()}
        known = dict.fromkeys([*generating.warnings, *(source.doubts if source else ())])
        self.warnings = [*known, *self.simulator.cautions(x)]
        self.warnings += [problem for each in self.variants.values() for problem in each.warnings]
        inputs = [each for model in (generating, *fitted.values()) for each in model.inputs]
        distinct = {(each["role"], each["sha256"]): each for each in inputs}
        fingerprints = combined([model.provenance() for model in (generating, *fitted.values())])
        self.provenance = evolve(
            generating.provenance(seed), inputs=list(distinct.values()), fingerprints=fingerprints
        )
        # A fault that every replicate would have is bad input, and not a failed fit.
        _, simulated = self.simulate(1)
        for variant in self.variants.values():
            variant.read(simulated)

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name not in ("simulator", "truth")}

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.generating)

    @cached_property
    def truth(self) -> Truth:
        return Truth(self.simulator, [variant.spec for variant in self.variants.values()])

    def named_values(self) -> dict[str, float]:
        cells, known = self.generating.cells, self.truth.known
        return {n: float(self.values[i]) for n, i in known.items() if cells[i].role != "effect"}

    def simulate(self, replicate: int) -> tuple[Floats, ModelData]:
        """With its own random stream, random effects and birds: those of `seabird simulate`."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(replicate - 1,)))
        values = self.values.copy()
        values[self._effects] = rng.standard_normal(len(self._effects))
        values = self.simulator.space.with_new_population(values, rng)
        return values, self.simulator.data(values, rng)


def run_replicate(plan: Plan, replicate: int) -> Record:
    try:
        values, simulated = plan.simulate(replicate)
    except InputError as error:
        fits = {name: _failure(error, "the simulation failed: ") for name in plan.variants}
    else:
        fits = {name: _attempt(plan, name, values, simulated) for name in plan.variants}
    return json.loads(json_text({"replicate": replicate, "fits": fits}))


def _attempt(plan: Plan, name: str, values: Floats, simulated: ModelData) -> Record:
    variant, truth = plan.variants[name], plan.truth
    try:
        model = compile_model(variant.spec, variant.read(simulated))
        fit = fit_model(model, FitOptions(seed=plan.seed, restarts=plan.restarts, cores=1))
        if not fit.converged:
            return {"status": NOT_CONVERGED, "reason": fit.warnings[0].message}
        return _described(fit, ReplicateTruth(truth, values, model))
    except MemoryError:
        raise  # not a property of this data set, so it must not be stored as one
    except Exception as error:  # one strange data set must not block the study for ever
        return _failure(error)


def _failure(error: Exception, stage: str = "") -> Record:
    if isinstance(error, InputError):
        return {"status": FAILED, "reason": stage + error.problems[0].message}
    return {"status": FAILED, "reason": f"{stage}{type(error).__name__}: {error}"}


def _described(fit: Fit, true: ReplicateTruth) -> Record:
    def row(truth: float | None, each: Estimate) -> list[Any]:
        return [truth, *(getattr(each, field) for field in FIELDS[1:])]

    cells = {cell.name: cell for cell in fit.model.free}
    return {
        "status": CONVERGED,
        "data": f"{fingerprint(data_sets(fit.model)):016x}",
        "aic": fit.aic,
        "negative_log_likelihood": fit.negative_log_likelihood,
        "n_estimable": fit.n_estimable,
        "dropped": len(fit.dropped),
        "estimates": {n: row(true.cell(cells[n]), e) for n, e in fit.estimates.items()},
        "rates": {n: row(true.rate(e.group, e.keys), e) for n, e in fit.rates.items()},
        "reports": {n: row(true.report(e.group, e.keys), e) for n, e in fit.reports.items()},
    }
