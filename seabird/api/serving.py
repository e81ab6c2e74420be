"""Getting a model ready for the scenario tool."""

from __future__ import annotations

from pathlib import Path

from seabird.analyses.project.settings import settings_of
from seabird.api.model import Model, load
from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import find_chain
from seabird.parallel import Progress, no_progress
from seabird.present.app.tool import SCENARIO_FILE, Basis, Tool
from seabird.present.commands import command_line

_RESULTS = Path("results")


def scenario_tool(
    path: Path,
    *,
    variant: str = "base",
    results: Path | None = None,
    draws: int | None = None,
    years: int | None = None,
    seed: int = 1,
    progress: Progress = no_progress,
) -> Tool:
    """Uses a chain saved in `results`, or else a fit saved there, or else a new fit."""
    model = load(path, variant)
    settings_of(model._compiled.spec, years)  # refuses what it can before a long fit
    if results is not None and not results.is_dir():
        raise refusal("there is no such folder of results", Position(str(results)))
    source, options, warnings = _estimates(model, results or _RESULTS, seed, progress)
    projector = model._projector(years=years, draws=draws, seed=seed, progress=progress)
    words = ["seabird", "project", str(path), *["--variant", variant] * (variant != "base")]
    words += [*options, "--scenarios", SCENARIO_FILE]
    for option, value in (("--years", years), ("--draws", draws), ("--seed", seed)):
        words += [] if value is None else [option, str(value)]
    command = command_line(words)
    return Tool(projector, Basis(source=source, warnings=warnings, command=command), progress)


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
            if not (fit := model.open_fit(folder)).converged:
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
