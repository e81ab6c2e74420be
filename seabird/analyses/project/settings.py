"""A model's `@projection`, with defaults and with what a caller asks for instead."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from seabird import limits
from seabird.analyses.project.draws import Parameters
from seabird.errors import Problem, refusal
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

_DOUBTS = {
    "confounded": "the data cannot tell this apart from other cells, so its value is arbitrary. "
    "Constrain the model, or take the rates from other years",
    "not determined": "the data do not determine this, and it has no standard error",
    "on a bound": "an estimate on a bound has no standard error, so the intervals leave out its "
    "uncertainty. A chain from 'seabird sample' includes it",
}


def settings_of(
    spec: ModelSpec,
    years: int | None = None,
    rates: str | None = None,
    start: str | None = None,
    demographic: bool | None = None,
    thresholds: Sequence[str] = (),
) -> Projection:
    """Text is written as in the lines of a `@projection`. Thresholds add to the model's own."""
    own = spec.projection or Projection()
    years = (own.years or YEARS) if years is None else years
    if not is_whole(years, limits.YEARS):
        raise refusal(f"the years to project must be a whole number from 1 to {limits.YEARS:,}")
    own = evolve(own, years=int(years))
    if demographic is not None:
        own = evolve(own, demographic=bool(demographic))
    if rates is not None:
        read = _line(spec, "rates", rates)
        own = evolve(own, rates=read.rates, span=read.span, position=None)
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
    source, unreliable = estimate(), "so these numbers cannot be trusted"
    if not isinstance(source, Fit):
        problem = Problem(f"the chain has not converged, {unreliable}", hint="Sample for longer.")
        warnings = [] if source.converged else [problem]
        return Parameters(
            x=source.points(count), method="chain", converged=source.converged, warnings=warnings
        )
    doubts = {
        name: _DOUBTS[each.note]
        for name, each in source.hessian_estimates.items()
        if each.note in _DOUBTS and not (mpd and each.note == "on a bound")
    }
    problem = Problem(
        f"the fit has not converged, {unreliable}", hint="See what 'seabird fit' says."
    )
    if mpd := mpd or not source.converged:
        x = np.tile(source.x, (count if varies else 1, 1))
    else:
        x = source.draws(count, np.random.default_rng(seed))
    return Parameters(
        x=x,
        method="mpd" if mpd else "hessian",
        converged=source.converged,
        doubts=doubts,
        warnings=[] if source.converged else [problem],
    )
