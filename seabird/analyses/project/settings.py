"""A model's `@projection`, with defaults and with what a caller asks for instead."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from attrs import evolve

from seabird import limits
from seabird.analyses.project.agreement import disagreement
from seabird.analyses.project.draws import Parameters
from seabird.errors import Doubt, refusal
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import Posterior
from seabird.language.blocks import Scanner, phrase_of
from seabird.language.expressions import Expression, Operation
from seabird.likelihood.compiled import CompiledModel
from seabird.model.placement import Placement
from seabird.model.problems import Problems
from seabird.model.scenarios import projection_of
from seabird.model.scope import Scope
from seabird.model.spec import ModelSpec, Projection
from seabird.options.fields import SEED
from seabird.options.projection import DRAWS, YEARS


def settings_of(
    spec: ModelSpec,
    years: int | None = None,
    rates: str | None = None,
    start: str | None = None,
    demographic: bool | None = None,
    thresholds: Sequence[str] = (),
) -> Projection:
    """Text is written as in the lines of a `@projection`. Thresholds add to the model's own."""
    whole = spec.population is not None and spec.population.demographic
    own = spec.projection or Projection(demographic=whole)
    years = (own.years or YEARS) if years is None else years
    if not is_whole(years, limits.YEARS):
        raise refusal(f"the years to project must be a whole number from 1 to {limits.YEARS:,}")
    own = evolve(own, years=int(years))
    if demographic is not None:
        own = evolve(own, demographic=bool(demographic))
    if rates is not None:
        read = _line(spec, "rates", rates)
        own = evolve(own, rates=read.rates, states_rates=True, span=read.span, position=None)
    if start is not None:
        own = evolve(own, marked_start=_line(spec, "start", start).marked_start)
    for text in [thresholds] if isinstance(thresholds, str) else thresholds:
        own = evolve(own, thresholds=own.thresholds + _line(spec, "threshold", text).thresholds)
    return own


def selector_of(spec: ModelSpec, text: str) -> Expression:
    """Parses and checks a selector that was given as an option."""
    problems = Problems()
    selector = Scope.of(spec, problems).selector(phrase_of(text, "<selector>"))
    Placement(spec, problems).check_report(Operation("count", (selector,)))
    problems.raise_any()
    return selector


def is_whole(number: object, most: int) -> bool:
    return isinstance(number, int | np.integer) and 1 <= int(number) <= most


def _line(spec: ModelSpec, key: str, text: str) -> Projection:
    problems, block = Problems(), Scanner().blocks[0]
    block.lines.append(phrase_of(f"{key} {text}", f"<{key}>"))
    read = projection_of(block, Scope.of(spec, problems), spec.years)
    problems.raise_any()
    Placement(evolve(spec, projection=read), problems).check_model()
    problems.raise_any()
    return read


def parameters_of(
    model: CompiledModel,
    estimate: Callable[[], Fit | Posterior],
    *,
    mpd: bool = False,
    draws: int | None = None,
    varies: bool = False,
    seed: int = SEED,
) -> Parameters:
    """Draws of the parameters, from the fit or chain that `estimate` gives.

    `estimate` is called only if there are free cells. `varies` says that the draws will differ
    in other ways, so that many are needed even if their parameters are the same.
    """
    count = draws or DRAWS
    if not model.free:
        return Parameters(x=np.zeros((count if varies else 1, 0)), method="fixed")
    source = estimate()
    doubts = source.doubts
    if not source.converged:
        what, hint = "chain", "Sample for longer."
        if isinstance(source, Fit):
            what, hint = "fit", "See what 'seabird fit' says."
        message = f"the {what} has not converged, so these numbers cannot be trusted"
        others = [each for each in doubts if each.kind != "not converged"]
        doubts = [Doubt(message, hint=hint, kind="not converged"), *others]
    made = partial(Parameters, converged=source.converged, doubts=doubts)
    if not isinstance(source, Fit):
        return made(x=source.points(count), method="chain")
    if mpd or not source.converged:
        return made(x=np.tile(source.x, (count if varies else 1, 1)), method="mpd")
    x = source.draws(count, np.random.default_rng(seed))
    return made(x=x, method="hessian", doubts=[*doubts, *disagreement(source, x)])
