"""Where a chain's results come from default priors, and not from the data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from attrs import evolve
from scipy.special import log_expit

from seabird.errors import Doubt
from seabird.estimation.cautions import listed
from seabird.estimation.identifiability import Predictions, structural_rank
from seabird.estimation.mcmc.defaults import DefaultPrior
from seabird.estimation.mcmc.draws import PosteriorDraws
from seabird.estimation.mode import cell_blocks, find_mode
from seabird.estimation.optimise.objective import Coordinates
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.process.steps import expressions_of, names_in

_STRONG_PULL = 1 / 3  # about how many standard deviations a prior has moved a mean by
_MANY_CELLS = 5  # the priors of a parameter with this many can add up
_LARGE_SHIFT = 1.0  # in posterior standard deviations


def prior_effects(posterior: PosteriorDraws) -> Iterator[Doubt]:
    """Doubts about cells that are confounded, shaped by a default prior, or moved by many."""
    if posterior.settings.prior_only:
        return
    yield from _confounded(posterior)
    if posterior.default_priors:
        yield from _shaped(posterior)
        yield from _added_up(posterior)


def _confounded(posterior: PosteriorDraws) -> Iterator[Doubt]:
    model, middle = posterior.model, np.median(posterior.points(), axis=0)
    predictions = Predictions(model, cell_blocks(model))
    coordinates = Coordinates.of(model.free, predictions.units(middle))
    rank = structural_rank(predictions, coordinates, middle)
    if rank is None:
        return
    for group in evolve(rank, ridges=rank.open_ridges).groups():
        names = tuple(model.free[index].name for index in np.flatnonzero(group))
        what = "has no effect on the likelihood" if len(names) == 1 else "are confounded"
        yield Doubt(
            f"{listed(names)} {what}: the data cannot estimate each, so their draws rest on flat "
            "or default priors",
            hint="Fix one, let them share a cell, or state a 'prior' that you believe.",
            kind="confounded",
            cells=names,
        )


def _shaped(posterior: PosteriorDraws) -> Iterator[Doubt]:
    defaults = posterior.default_priors
    nodes = np.array([each.pull for each in defaults], np.int32)
    pulls = posterior.model.evaluate(nodes, posterior.points()).std(axis=0)
    if shaped := [defaults[index].cell.name for index in np.flatnonzero(pulls > _STRONG_PULL)]:
        yield Doubt(
            f"a default prior has shaped the posterior of {listed(shaped)}",
            hint="The data alone do not settle that, so state a 'prior' that you believe.",
            kind="default prior",
            cells=tuple(shaped),
        )


def _added_up(posterior: PosteriorDraws) -> Iterator[Doubt]:
    """Each of many uniform priors draws its rate a little towards 0.5, and all in one direction.

    How far priors have moved a posterior mean is, to first order, its covariance with their log
    density (Giordano et al. 2018). On the link scale, no prior at all gives the fit's estimate.
    """
    groups: dict[str, list[DefaultPrior]] = defaultdict(list)
    for each in posterior.default_priors:
        if each.cell.role != "sd":
            groups[each.cell.parameter].append(each)
    groups = {name: priors for name, priors in groups.items() if len(priors) >= _MANY_CELLS}
    if not groups:
        return
    model, points = posterior.model, posterior.points()
    means = _mean_rates(model, points)
    drawn = {f"the mean of '{name}'": values for name, values in means.items()}
    for report in posterior.reports:
        drawn[report] = np.ravel(posterior.draws.get(f"report.{report}", posterior.draws[report]))
    fitted = cache(partial(_at_the_fit, model, np.median(points, axis=0)))
    for name, priors in groups.items():
        density, shifts = _log_density(posterior, priors), {}
        for key, values in drawn.items():
            if abs(pull := _shift(values, density)) > _LARGE_SHIFT:
                # Other priors may pull the other way, so only the fit can say how far it is.
                shift = (values.mean() - fitted().get(key, np.nan)) / values.std()
                shift = pull if np.isnan(shift) else shift
                shifts[key] = shift if shift * pull > 0 else 0
        if not (moved := [key for key in shifts if abs(shifts[key]) > _LARGE_SHIFT]):
            continue
        moved.sort(key=lambda key: -abs(shifts[key]))
        direction = "up" if shifts[moved[0]] > 0 else "down"
        also = f", and also move {listed(moved[1:], 3)}" if moved[1:] else ""
        yield Doubt(
            f"the default priors of the {len(priors)} cells of '{name}' add up: they move "
            f"{moved[0]} {direction} from the fit by about {abs(shifts[moved[0]]):.1f} standard "
            f"deviations{also}",
            model.spec.parameters[name].position,
            "Let the cells share a mean, as in 'formula random(year)', or state a 'prior'.",
            kind="default prior",
            # What the priors of detection move is not found among their own cells.
            cells=tuple(each.cell.name for each in priors) if name in means else (),
        )


def _mean_rates(model: CompiledModel, points: Floats) -> dict[str, Floats]:
    """Each parameter's mean at each point. Detection matters only by what it does to these."""
    in_cycle = names_in(model.spec, [e for step in model.spec.cycle for e in expressions_of(step)])
    means = {}
    for name in model.spec.parameters:
        nodes = [each.node for each in model.rates.entries if each.group == name]
        nodes = nodes or [cell.node for cell in model.free if cell.parameter == name]
        if nodes and (name in in_cycle or not model.spec.cycle):
            means[name] = model.evaluate(np.array(nodes, np.int32), points).mean(axis=1)
    return means


def _at_the_fit(model: CompiledModel, start: Floats) -> dict[str, float]:
    """The mean rates and the reports at the MPD, or none if one search does not find it."""
    mode = find_mode(model, start=start, restarts=0)
    if not mode.converged:
        return {}
    means = {f"the mean of '{n}'": m[0] for n, m in _mean_rates(model, mode.x[None]).items()}
    return means | dict(zip(model.reports.names, model.reports.values(mode.x), strict=True))


def _log_density(posterior: PosteriorDraws, priors: list[DefaultPrior]) -> Floats:
    """For each draw, the priors' joint log density on the link scale."""
    model, points = posterior.model, posterior.points()
    own = {each.cell for each in priors if np.isfinite([each.cell.low, each.cell.high]).all()}
    logits = points[:, np.array([cell in own for cell in model.free], bool)]
    pulls = model.evaluate(np.array([each.pull for each in priors], np.int32), points)
    return pulls.sum(axis=1) + (log_expit(logits) + log_expit(-logits)).sum(axis=1)


def _shift(values: Floats, density: Floats) -> float:
    """In standard deviations of the values."""
    if not np.isfinite(values).all() or values.std() <= 1e-12 * np.abs(values).max():
        return 0.0
    return float(np.cov(values, density)[0, 1] / values.std())
