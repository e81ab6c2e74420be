"""The steps of `Model.project` and `Model.matrix`."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from attrs import frozen

from seabird import limits
from seabird.analyses.project.draws import Parameters
from seabird.analyses.project.prevention import PREVENTION, check_chance, deaths_to_prevent
from seabird.analyses.project.projector import Projector
from seabird.analyses.project.result import Projections
from seabird.analyses.project.settings import parameters_of, selector_of, settings_of
from seabird.errors import Position, refusal
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import Posterior
from seabird.language.decoding import decode
from seabird.likelihood.compiled import CompiledModel
from seabird.model.loading import parse_scenarios
from seabird.options.projection import MatrixOptions, ProjectOptions


@frozen(kw_only=True)
class Estimates:
    """Where parameters can come from. `fit` is called only if it is needed."""

    chain: Posterior | None
    fit: Callable[[], Fit]


def project_scenarios(
    model: CompiledModel, estimates: Estimates, options: ProjectOptions
) -> Projections:
    """The baseline, each scenario, and any search for the deaths to prevent."""
    spec, progress = model.spec, options.progress
    text, path = read_scenario_text(options.scenarios)
    chosen = {each.name: each for each in (*spec.scenarios, *parse_scenarios(spec, text, path))}
    if options.prevent is not None:
        check_chance(options.chance)
        selector_of(spec, options.prevent)
        if PREVENTION in chosen:
            message = f"'{PREVENTION}' names the scenario that prevents the deaths"
            raise refusal(message, chosen[PREVENTION].position, "Rename this one.")
    projector = make_projector(model, estimates, options)
    outcomes = [projector.run(scenario, progress) for scenario in chosen.values()]
    prevention = None
    if options.prevent is not None:
        prevention = deaths_to_prevent(projector, options.prevent, options.chance, progress)
        found = parse_scenarios(spec, prevention.scenario_text(), "<prevention>")
        outcomes += [projector.run(scenario, progress) for scenario in found]
    return Projections(projector, outcomes, prevention, text)


def make_projector(
    model: CompiledModel, estimates: Estimates, options: ProjectOptions
) -> Projector:
    """The baseline, ready for any number of scenarios."""
    settings = settings_of(
        model.spec,
        options.years,
        options.rates,
        options.start,
        options.demographic,
        options.thresholds,
    )
    selector_of(model.spec, options.counting)
    varies = settings.demographic or settings.rates in ("resample", "random")
    parameters = draw_parameters(model, estimates, options, varies)
    return Projector(
        model,
        parameters,
        settings,
        counting=options.counting,
        seed=options.seed,
        progress=options.progress,
    )


def draw_parameters(
    model: CompiledModel,
    estimates: Estimates,
    options: ProjectOptions | MatrixOptions,
    varies: bool = False,
) -> Parameters:
    """Draws from the chain or the fit. `varies` says that the draws differ in other ways too."""
    method = options.parameters or ("chain" if estimates.chain else "hessian")
    if method == "chain" and model.free and estimates.chain is None:
        hint = "Run 'seabird sample' and give its folder with --chain; in Python, call sample()."
        raise refusal("there is no chain to draw from", hint=hint)
    chain = estimates.chain if method == "chain" else None
    return parameters_of(
        model,
        lambda: chain or estimates.fit(),
        mpd=method == "mpd",
        draws=options.draws,
        varies=varies,
        seed=options.seed,
    )


def read_scenario_text(given: str | PathLike[str] | None) -> tuple[str, str]:
    """The text, and what to call it in messages."""
    if not given or (isinstance(given, str) and ("\n" in given or given.lstrip()[:1] == "@")):
        return str(given or ""), "<scenarios>"
    try:
        with Path(given).open("rb") as stream:
            data = stream.read(4 * limits.MODEL_FILE_BYTES + 4)
    except OSError as error:
        raise refusal(f"cannot read this file: {error.strerror}", Position(str(given))) from None
    return decode(data, str(given))[0], str(given)
