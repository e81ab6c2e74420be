"""Draws of the parameters that have the fit's own uncertainty.

Normal draws on the link scale do so only while their standard errors are small. Yearly survivals
near 1 have large ones, and then every year's draws lean towards a decline. So a normal draw is
made on the scale that adds up over years and classes: that of each rate itself, and of each random
effect times its standard deviation. A draw that leaves a rate's range is moved to the nearest point
that does not, in the metric of the Hessian, so that the rates correlated with it make up for that.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array, eye_array, vstack
from scipy.special import expit, logit

from seabird.estimation.covariance import Covariance
from seabird.estimation.effect_draws import EffectDraws
from seabird.estimation.mode import effect_cells, variance_cells
from seabird.estimation.optimum import Optimum
from seabird.estimation.pinned_draws import pinned_to_counts
from seabird.evaluation.cells import nodes_of
from seabird.graph.arithmetic import Floats, Indices, Nodes
from seabird.model.spec import Covariate, Parameter

_FEW_CELLS = 4  # a parameter with more has errors that add up
_VAGUE = 0.75  # a standard error on the link scale
_NEAREST = 1e-3  # that a draw comes to a limit, as a share of the estimate's distance from it
_VAGUE_EFFECT = 0.4  # less, since the errors of many years add up
_NEAREST_BY_EFFECTS = 0.1  # their own distribution keeps them off the limit
_MOST_RATES, _MOST_EFFECTS = 5000, 300  # of one formula
_SMALL_STEP = 1e-5
_ROUNDS, _SWEEPS, _SETTLED = 4, 50, 1e-3  # of the search for the nearest feasible point


@frozen(kw_only=True, eq=False)
class _Rates:
    """Rates that are drawn on their own scale, whose links are `design` times some cells.

    A step `d` on the link scale stands for multiplying a rate's distance from its lower limit by
    `1 + lower * d`, and that from its upper limit by `1 - upper * d`. With no such limit, it is 0.
    """

    cells: Indices
    design: csr_array
    lower: Floats
    upper: Floats
    nearest: float = _NEAREST

    def exact(self, steps: Floats) -> Floats:
        """The steps on the link scale that really do that."""
        from_lower = np.maximum(1 + self.lower * steps, self.nearest)
        from_upper = np.maximum(1 - self.upper * steps, self.nearest)
        return np.log(from_lower / from_upper)


def normal_draws(optimum: Optimum, count: int, rng: np.random.Generator) -> Floats:
    """Rows of the search scale. Cells on a bound, and flat directions, do not vary."""
    model, covariance, x = optimum.model, optimum.covariance, optimum.x
    errors = _errors(covariance, eye_array(len(x), format="csr"))
    plain, (formulas, by_effects) = _plain_cells(optimum, errors), _formulas(optimum)
    effects = EffectDraws(model) if effect_cells(model).any() else None

    def from_deviates(deviates: Floats) -> Floats:
        steps = np.asarray(covariance.axes @ deviates.T).T
        steps = _nearest_feasible(covariance, steps, [plain, *formulas, *by_effects])
        draws = x + steps
        draws[:, plain.cells] = x[plain.cells] + plain.exact(steps[:, plain.cells])
        for rates in formulas:
            draws[:, rates.cells] += _correction(rates, steps)
        for rates in by_effects:
            steps[:, rates.cells] += _correction(rates, steps)
        if effects is not None:
            _draw_deviations(optimum, draws, steps, errors)
            effects.rescale(x, draws, steps)
        return draws

    deviates = rng.normal(size=(count, covariance.axes.shape[1]))
    return pinned_to_counts(optimum, from_deviates, deviates)


def _correction(rates: _Rates, steps: Floats) -> Floats:
    """What a formula's cells must add to their steps, for its rates to take their exact ones."""
    linear = (rates.design @ steps.T).T
    # Where the formula cannot give each rate its own value, those near a limit matter least.
    weights = np.sqrt(np.maximum(rates.lower * rates.upper, 1e-6))
    inverse = np.linalg.pinv(rates.design[:, rates.cells].toarray() * weights[:, None], 1e-6)
    return np.asarray((rates.exact(linear) - linear) * weights @ inverse.T)


def _errors(covariance: Covariance, design: csr_array) -> Floats:
    product = design @ covariance.axes
    return np.sqrt(np.asarray((product * product).sum(axis=1)).ravel())


def _plain_cells(optimum: Optimum, errors: Floats) -> _Rates:
    """The cells with limits, apart from those few and precise ones that suit their link."""
    cells, coordinates, x = optimum.model.free, optimum.coordinates, optimum.x
    below, above = coordinates.below, coordinates.above
    sizes = Counter((cell.parameter, cell.role) for cell in cells)
    many = np.array([sizes[cell.parameter, cell.role] > _FEW_CELLS for cell in cells], bool)
    deviations = variance_cells(optimum.model) & below & ~above
    chosen = (below | above) & ~deviations & (errors > 0) & (many | (errors > _VAGUE))
    return _Rates(
        cells=np.flatnonzero(chosen),
        design=eye_array(len(x), format="csr")[np.flatnonzero(chosen)],
        lower=np.where(below & above, expit(-x), below)[chosen],
        upper=np.where(below & above, expit(x), above)[chosen],
    )


def _formulas(optimum: Optimum) -> tuple[list[_Rates], list[_Rates]]:
    """The rates of formulas that their factors set, and all those that random effects set."""
    model, factors, by_effects = optimum.model, [], []
    for name, parameter in model.spec.parameters.items():
        if not parameter.formula or parameter.type not in ("probability", "positive"):
            continue
        nodes = np.unique([each.node for each in model.rates.entries if each.group == name])
        if not 0 < len(nodes) <= _MOST_RATES:
            continue
        if rates := _of_effects(optimum, parameter, nodes):
            by_effects.append(rates)
        elif rates := _of_factors(optimum, parameter, nodes):
            factors.append(rates)
    if not by_effects:
        return factors, []
    # They are solved together, since they may share cells.
    together = _Rates(
        cells=np.unique(np.concatenate([each.cells for each in by_effects])),
        design=vstack([each.design for each in by_effects], format="csr"),
        lower=np.concatenate([each.lower for each in by_effects]),
        upper=np.concatenate([each.upper for each in by_effects]),
        nearest=_NEAREST_BY_EFFECTS,
    )
    return factors, [together]


def _of_factors(optimum: Optimum, parameter: Parameter, nodes: Nodes) -> _Rates | None:
    """A formula such as `year + sex`, whose rates are as free to reach a limit as plain cells."""
    free, formula = optimum.model.free, parameter.formula
    assert formula is not None
    cells = np.flatnonzero(
        [c.parameter == parameter.name and c.role in ("intercept", "coefficient") for c in free]
    )
    few = len(cells) <= _FEW_CELLS
    numbers = any(isinstance(each, Covariate) for term in formula.effects for each in term)
    if not len(cells) or (few and (numbers or formula.random or formula.shared)):
        return None
    # The links are linear in these cells, and at 0 no rate is lost in rounding.
    origin = optimum.x.copy()
    origin[cells] = 0
    rates = _linearised(optimum, parameter, nodes, cells, origin)
    return None if few and _errors(optimum.covariance, rates.design).max() <= _VAGUE else rates


def _of_effects(optimum: Optimum, parameter: Parameter, nodes: Nodes) -> _Rates | None:
    """A formula such as `random(year)`, if some of its effects are vague."""
    model = optimum.model
    behind = model.graph.live(nodes)[nodes_of(model.free)]
    effects = behind & effect_cells(model)
    if not 0 < effects.sum() <= _MOST_EFFECTS:
        return None
    rates = _linearised(optimum, parameter, nodes, np.flatnonzero(behind), optimum.x)
    vague = _errors(optimum.covariance, csr_array(rates.design * effects)).max() > _VAGUE_EFFECT
    return evolve(rates, cells=np.flatnonzero(effects)) if vague else None


def _linearised(
    optimum: Optimum, parameter: Parameter, nodes: Nodes, cells: Indices, origin: Floats
) -> _Rates:
    """With the slopes of the rates' links in some cells, as they are at `origin`."""
    probability, points = parameter.type == "probability", np.tile(origin, (len(cells) + 1, 1))
    steps = _SMALL_STEP * optimum.coordinates.units[cells]
    points[1:, cells] += np.diag(steps)
    design = np.zeros((len(nodes), len(origin)))
    with np.errstate(all="ignore"):
        links = (logit if probability else np.log)(optimum.model.evaluate(nodes, points))
        design[:, cells] = np.nan_to_num((links[1:] - links[0]).T / steps, posinf=0, neginf=0)
    link = links[0] + design @ (optimum.x - origin)
    lower = expit(-link) if probability else np.ones(len(link))
    upper = expit(link) if probability else np.zeros(len(link))
    return _Rates(cells=cells, design=csr_array(design), lower=lower, upper=upper)


def _nearest_feasible(covariance: Covariance, steps: Floats, groups: list[_Rates]) -> Floats:
    """Solves each draw's quadratic programme by Hildreth's (1957) method, for all draws at once."""
    design = vstack([each.design for each in groups], format="csr")
    with np.errstate(divide="ignore"):
        least = -1 / np.concatenate([each.lower for each in groups])
        most = 1 / np.concatenate([each.upper for each in groups])
    moved, watched = steps, np.zeros(len(least), bool)
    for _ in range(_ROUNDS):
        values = (design @ moved.T).T
        broken = ((values < least) | (values > most)).any(axis=0)
        if not (broken & ~watched).any():
            break
        watched |= broken
        rows = design[np.flatnonzero(watched)]
        responses = covariance.times(rows.T.toarray())
        errors = np.sqrt(np.diag(rows @ responses))
        multipliers = _multipliers(
            (rows @ responses) / np.outer(errors, errors),
            (rows @ steps.T) / errors[:, None],
            least[watched] / errors,
            most[watched] / errors,
        )
        moved = steps + multipliers.T @ (responses / errors).T
    return moved


def _multipliers(correlations: Floats, values: Floats, least: Floats, most: Floats) -> Floats:
    """The Lagrange multipliers that bring standardised `values`, by rate and draw, within range."""
    multipliers, unsettled = np.zeros_like(values), np.arange(values.shape[1])
    for _ in range(_SWEEPS):
        own, start = multipliers[:, unsettled], values[:, unsettled]
        for row, weights in enumerate(correlations):
            free = start[row] + weights @ own - own[row]
            own[row] = np.clip(free, least[row], most[row]) - free
        change = np.abs(own - multipliers[:, unsettled]).max(axis=0)
        multipliers[:, unsettled] = own
        unsettled = unsettled[change > _SETTLED]
        if not len(unsettled):
            break
    return multipliers


def _draw_deviations(optimum: Optimum, draws: Floats, steps: Floats, errors: Floats) -> None:
    """Draws standard deviations on a Box-Cox scale, from the logarithm to the variance.

    Near 0 the likelihood is a smooth function of the variance, and the logarithm's error is vast.
    """
    coordinates = optimum.coordinates
    chosen = variance_cells(optimum.model) & coordinates.below & ~coordinates.above & (errors > 0)
    power = np.clip(2 * errors[chosen] ** 2, 1e-6, 2)
    ratios = np.maximum(power * steps[:, chosen], _NEAREST**power - 1)
    draws[:, chosen] = optimum.x[chosen] + np.log1p(ratios) / power
