"""Getting a model ready for the scenario tool."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from seabird.analyses.project.settings import settings_of
from seabird.api.model import Model, load
from seabird.api.projection import read_scenario_text
from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import find_chain
from seabird.model.loading import labels_with, parse_scenarios
from seabird.options.projection import AppOptions
from seabird.parallel import Progress
from seabird.present.app.tool import SCENARIO_FILE, Basis, Tool
from seabird.present.commands import command_line

_RESULTS = Path("results")


def scenario_tool(path: Path, variant: str = "base", **keywords: Any) -> Tool:
    """The tool for a model. It uses a saved chain, or else a saved fit, or else a new fit.

    Args:
        path: A model file.
        variant: The name of one of its variants.
        keywords: The fields of `AppOptions`.
    """
    options = AppOptions(**keywords)
    years, draws, seed, progress = options.years, options.draws, options.seed, options.progress
    model = load(path, variant)
    spec = model._compiled.spec
    settings_of(spec, years)  # refuses what it can before a long fit
    text, text_path = read_scenario_text(options.scenarios)
    given = parse_scenarios(spec, text, text_path)
    if options.results is not None and not options.results.is_dir():
        raise refusal("there is no such folder of results", Position(str(options.results)))
    source, flags, warnings = _estimates(model, options.results or _RESULTS, seed, progress)
    projector = model._projector(years=years, draws=draws, seed=seed, progress=progress)
    words = ["seabird", "project", str(path)]
    if variant != "base":
        words += ["--variant", variant]
    words += [*flags, "--scenarios", SCENARIO_FILE]
    for flag, value in (("--years", years), ("--draws", draws), ("--seed", seed)):
        if value is not None:
            words += [flag, str(value)]
    basis = Basis(source=source, warnings=warnings, command=command_line(words))
    return Tool(projector, basis, given, labels_with(spec, text), progress)


def _estimates(
    model: Model, folder: Path, seed: int, progress: Progress
) -> tuple[str, list[str], list[Problem]]:
    """Gives the model its parameters. Returns their source in words, as options, and warnings."""
    compiled, skipped = model._compiled, list[Problem]()
    if not compiled.free:
        return "The model file gives every rate, so nothing was estimated.", [], []
    if chain := find_chain(folder, compiled, skipped):
        model._posterior = chain
        source = "The rates come from a saved chain (a Bayesian run of the model)."
        return source, ["--chain", str(folder)], list(chain.warnings)
    unused = [f" A saved chain was not used ({each.message})." for each in skipped]
    if (folder / f"{compiled.provenance().stem(Fit.kind)}.json").is_file():
        try:
            fit = model.open_fit(folder)
            if not fit.converged:
                raise refusal("it had not converged")
            source = "".join(["The rates come from a saved fit of the model.", *unused])
            return source, ["--fit", str(folder)], list(fit.warnings)
        except InputError as error:
            unused.append(f" A saved fit was not used ({error.problems[0].message}).")
    progress("Fitting the model, as no saved chain or fit can be used", 0, 1)
    fit = model.fit(seed=seed, progress=progress)
    source = "The rates come from a new fit of the model, made when this tool started."
    warnings = list(fit.warnings)
    progress("Fitting the model, as no saved chain or fit can be used", 1, 1)
    return "".join([source, *unused]), [], warnings
