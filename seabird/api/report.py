"""The steps of `Model.report`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING

from seabird.analyses.compare.sources import compare_models
from seabird.errors import InputError, Problem, refusal
from seabird.estimation.fit import Fit
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.model.loading import sibling_spec
from seabird.options.evidence import CompareOptions, ReportOptions
from seabird.results.result import Result

if TYPE_CHECKING:
    from seabird.present.report import Gathered, Report


def make_report(
    model: CompiledModel,
    latest: Sequence[Result],
    new_fit: Callable[[], Fit],
    options: ReportOptions,
) -> Report:
    """Gathers the given, latest and saved results, and adds a fit and a comparison if they lack."""
    # Matplotlib takes a while to import, and most commands do without it.
    from seabird.present.figures.export import check_format
    from seabird.present.report.gathering import MADE_HERE, Gathered
    from seabird.present.report.result import Report

    formats = [each.lower() for each in options.figures]
    for each in formats:
        check_format(each)
    given = options.results
    sources = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    gathered = Gathered(model)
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
    return Report(
        gathered,
        seed=options.seed,
        compare=options.compare,
        formats=formats,
        progress=options.progress,
    )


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
