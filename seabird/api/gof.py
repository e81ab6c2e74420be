"""The steps of `Model.gof`."""

from __future__ import annotations

from collections.abc import Callable

from seabird.analyses.gof.bootstrap import bootstrap_fit, check_replicates
from seabird.analyses.gof.classes import ClassProbabilities
from seabird.analyses.gof.classical import ClassicalTests, goodness_of_fit
from seabird.analyses.gof.diagnostics.tables import ObservedAndExpected
from seabird.analyses.gof.particles import check_filter, filter_of
from seabird.analyses.gof.result import GoodnessOfFit
from seabird.errors import Position, refusal
from seabird.estimation.fit import Fit
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import marked_birds
from seabird.options.evidence import GofOptions
from seabird.parallel import Workers


def assess_fit(
    model: CompiledModel, fitted: Callable[[], Fit], options: GofOptions
) -> GoodnessOfFit:
    """The classical tests, and any checks of the fitted model. Only those call `fitted`."""
    seed, progress = options.seed, options.progress
    if options.bootstrap:
        check_replicates(options.bootstrap)
    if options.classes or options.assign or options.runs is not None:
        check_has_histories(model)
    tests = _classical_tests(model, options) if marked_birds(model.data_sets) else None
    wants_diagnostics = options.diagnostics or options.runs is not None or tests is None
    if not (wants_diagnostics or options.bootstrap or options.classes or filter_of(model)):
        return GoodnessOfFit(model, seed, tests)
    comparison = ObservedAndExpected(model, options.runs) if wants_diagnostics else None
    fit = fitted()
    diagnostics = comparison.at(fit.x, seed, progress) if comparison else None
    bootstrap = None
    if options.bootstrap:
        workers = Workers(options.cores, options.scheduler)
        bootstrap = bootstrap_fit(model, fit.x, options.bootstrap, seed, workers, progress)
    classes = ClassProbabilities(fit) if options.classes else None
    return GoodnessOfFit(
        model,
        seed,
        tests,
        fit=fit,
        diagnostics=diagnostics,
        bootstrap=bootstrap,
        classes=classes,
        particles=check_filter(fit, seed, progress),
    )


def check_has_histories(model: CompiledModel) -> None:
    if not marked_birds(model.data_sets):
        raise refusal("this model has no capture histories", Position(str(model.spec.path)))


def _classical_tests(model: CompiledModel, options: GofOptions) -> ClassicalTests:
    histories = {label: marks.histories for label, marks in marked_birds(model.data_sets).items()}
    left_out = {
        label: int(model.data.histories[label].frequency.sum() - used.frequency.sum())
        for label, used in histories.items()
    }
    assign = {str(code): str(target) for code, target in (options.assign or {}).items()}
    return goodness_of_fit(
        model.spec, histories, assign=assign, left_out=left_out, seed=options.seed
    )
