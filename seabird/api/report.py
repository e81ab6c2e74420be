"""The steps of `Model.report`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING

from attrs import evolve

from seabird.analyses.compare.sources import compare_models
from seabird.api.projection import Estimates, project_scenarios
from seabird.errors import InputError, Problem, refusal
from seabird.estimation.fit import Fit
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.model.loading import sibling_spec
from seabird.options.evidence import CompareOptions, ReportOptions
from seabird.options.projection import ProjectOptions
from seabird.results.result import Result

if TYPE_CHECKING:
    from seabird.present.report import Gathered, Report


def make_report(
    model: CompiledModel,
    latest: Sequence[Result],
    new_fit: Callable[[], Fit],
    options: ReportOptions,
) -> Report:
    """Gathers the given, latest and saved results, and runs those that the first page needs."""
    # Matplotlib takes a while to import, and most commands do without it.
    from seabird.present.figures.export import check_format
    from seabird.present.report.formats import check_report_format
    from seabird.present.report.gathering import MADE_HERE, Gathered
    from seabird.present.report.result import Report
    from seabird.present.report.sections import SAVED_KINDS

    for each in options.figures:
        check_format(each)
    for each in options.formats:
        check_report_format(each)
    given = options.results
    sources = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    gathered = Gathered(model, SAVED_KINDS)
    for source in [*sources, *latest]:
        if isinstance(source, Result):
            gathered.add(source)
        elif not isinstance(source, str | PathLike):
            raise refusal(f"a report takes results and folders, not a {type(source).__name__}")
    gathered.search(each for each in sources if not isinstance(each, Result))
    if "fit" not in gathered.found and model.components:
        gathered.add(new_fit(), MADE_HERE)
    if options.compare and "compare" not in gathered.found:
        comparison = _compare_variants(model, gathered, options)
        if comparison is not None:
            gathered.add(comparison, MADE_HERE)
    has_future = model.spec.projection is not None or model.spec.scenarios
    if options.project and has_future and "project" not in gathered.found:
        try:
            gathered.add(_projection(model, gathered, new_fit, options), MADE_HERE)
        except InputError as error:
            gathered.skipped.append(Problem(f"the population was not projected: {error}"))
    return Report(gathered, options)


def _projection(
    model: CompiledModel, gathered: Gathered, new_fit: Callable[[], Fit], options: ReportOptions
) -> Result:
    """The model's own projection, with the deaths to prevent for an even chance of no decline."""
    chain, fit = gathered.found.get("sample"), gathered.found.get("fit")
    estimates = Estimates(
        chain=chain.value if chain and chain.value.converged else None,
        fit=(lambda: fit.value) if fit else new_fit,
    )
    plain = ProjectOptions(seed=options.seed, progress=options.progress)
    try:
        return project_scenarios(model, estimates, evolve(plain, prevent="all"))
    except InputError:  # not every model has deaths that can be prevented
        return project_scenarios(model, estimates, plain)


def _compare_variants(
    model: CompiledModel, gathered: Gathered, options: ReportOptions
) -> Result | None:
    try:
        if len(gathered.variants) < 2 or not model.components or model.spec.varied:
            return None
        if not gathered.file_matches:
            hint = "Compare loaded models, and pass that comparison in 'results'."
            raise refusal("this model or its data differ from the files", hint=hint)
        shared = CompareOptions(
            c_hat=gathered.found["fit"].value.c_hat,
            seed=options.seed,
            cores=options.cores,
            scheduler=options.scheduler,
            progress=options.progress,
        )
        if model.spec.path.is_file():
            return compare_models([model.spec.path], shared)
        specs = [sibling_spec(model.spec, name) for name in gathered.variants]
        return compare_models(list(map(compile_model, specs)), shared)
    except InputError as error:
        gathered.skipped.append(Problem(f"the variants were not compared: {error}"))
        return None
