"""Weak priors for the cells that the model file gives none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from itertools import combinations

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.evaluation.cells import Cell, limits_of
from seabird.graph.arithmetic import ONE, ZERO, Nodes
from seabird.language.expressions import Name
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import marked_birds
from seabird.model.spec import Covariate, ModelSpec
from seabird.model.usage import names_used
from seabird.results.table import Table
from seabird.statistics.families.continuous import log_normal_density

_LOGIT_SD = 2.5
_LOG_SD = 10.0
_REAL_SCALE = 100.0
_SD_SCALE = 2.0  # of the prior on a standard deviation


@frozen(eq=False)
class DefaultPrior:
    """`log_density` is on the cell's own scale, less a constant.

    `pull` is the part of it that is not flat on some usual scale: where that varies over the
    draws, the prior has shaped them. `law` is the name and arguments of SciPy's distribution, which
    the cell's limits cut short, if there is one.
    """

    cell: Cell
    text: str
    log_density: Nodes = ZERO
    pull: Nodes = ZERO
    law: tuple[str | float, ...] = ()


def default_priors(model: CompiledModel) -> list[DefaultPrior]:
    chooser = _PriorChooser(model)
    return [
        chooser.of_value(cell, x) if cell.role == "value" else chooser.of_formula(cell)
        for cell, x in zip(model.free, model.scales.inputs, strict=True)
        if cell.prior is None and cell.role != "effect"
    ]


def priors_table(priors: Sequence[DefaultPrior]) -> Table:
    """A row for each distinct prior. Cells that differ only in year or level are named once."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for each in priors:
        numbers = ",".join(key for key, level in each.cell.keys if not level)
        name = each.cell.name.partition("[")[0]
        names[each.text][f"{name}[{numbers}]" if numbers else name] = None
    records = [{"prior": text, "parameters": ", ".join(own)} for text, own in names.items()]
    return Table.of("Default priors, where the model states none", records)


class _PriorChooser:
    def __init__(self, model: CompiledModel) -> None:
        self._model, self._graph = model, model.graph
        self._deviations = _standard_deviations(model.spec)
        self._partial_powers = _partial_powers(model.spec)
        self._covariates = cache(self._measure_covariates)

    def of_value(self, cell: Cell, x: Nodes) -> DefaultPrior:
        below, above = np.isfinite(cell.low), np.isfinite(cell.high)
        if cell.parameter in self._partial_powers:
            graph = self._graph
            room = graph.mul(graph.complement(cell.node), graph.add(ONE, cell.node))
            density = graph.scale(self._partial_powers[cell.parameter], graph.log(room))
            shape = self._partial_powers[cell.parameter] + 1
            text = "uniform over correlation matrices"
            return DefaultPrior(cell, text, density, law=("beta", shape, shape, -1, 2))
        if below and above:
            return DefaultPrior(cell, "uniform on the simplex") if cell.simplex else _uniform(cell)
        if not (below or above):
            return self._cauchy(cell, _REAL_SCALE)
        if cell.parameter in self._deviations and cell.low == 0:
            return self._cauchy(cell, _SD_SCALE)
        low = limits_of(self._model.spec.parameters[cell.parameter])[0]
        by_data = low < cell.low  # The birds marked limit N, but must not shape its prior.
        if by_data:
            x = self._graph.log(cell.node)
        pull = self._log_normal(x, _LOG_SD)
        text = f"lognormal(meanlog = 0, sdlog = {_LOG_SD:g})"
        if cell.low != 0 and not by_data:
            text += f" of the distance from {cell.low if below else cell.high:g}"
        log_jacobian = x if below else self._graph.negate(x)
        law = ("lognorm", _LOG_SD, 0 if by_data else cell.low) if below else ()
        return DefaultPrior(cell, text, self._graph.sub(pull, log_jacobian), pull, law)

    def of_formula(self, cell: Cell) -> DefaultPrior:
        graph, parameter = self._graph, self._model.spec.parameters[cell.parameter]
        limits = int(np.isfinite(limits_of(parameter)).sum())
        if cell.role == "sd":
            return self._normal(cell, _SD_SCALE) if limits else self._cauchy(cell, _SD_SCALE)
        if cell.role == "correlation":
            return _uniform(cell)
        covariates = self._covariates(cell.parameter)
        if (
            cell.role == "intercept"
            and limits == 2
            and not covariates
            and parameter.type != "shares"
        ):
            both = graph.mul(graph.logistic(cell.node), graph.logistic(graph.negate(cell.node)))
            text = "logistic, so that the rate is uniform"
            return DefaultPrior(cell, text, graph.log(both), law=("logistic",))
        # A covariate far from 0, such as `year`, needs an intercept that is far from 0 too.
        own = frozenset(key for key, level in cell.keys if not level)
        width = 1 + sum(abs(mean) / sd for labels, (mean, sd) in covariates.items() if labels > own)
        width /= covariates[own][1] if own in covariates else 1
        if not (limits and np.isfinite(width)):
            return self._cauchy(cell, _REAL_SCALE * np.nan_to_num(width, nan=1))
        return self._normal(cell, width * (_LOGIT_SD if limits == 2 else _LOG_SD))

    def _log_normal(self, x: Nodes, sd: float) -> Nodes:
        return log_normal_density(self._graph, x, ZERO, self._graph.constant(sd))

    def _normal(self, cell: Cell, sd: float) -> DefaultPrior:
        sd = _rounded(sd)
        density = self._log_normal(np.array(cell.node, np.int32), sd)
        text = f"half_normal({sd:g})" if cell.low == 0 else f"normal(0, sd = {sd:g})"
        return DefaultPrior(cell, text, density, density, ("norm", 0, sd))

    def _cauchy(self, cell: Cell, scale: float) -> DefaultPrior:
        graph, scale = self._graph, _rounded(scale)
        z = graph.scale(1 / scale, cell.node)
        density = graph.negate(graph.log(graph.apply("fma", z, z, ONE)))
        text = f"{'half-' if cell.low == 0 else ''}Cauchy with scale {scale:g}"
        return DefaultPrior(cell, text, density, density, ("cauchy", 0, scale))

    def _measure_covariates(self, name: str) -> dict[frozenset[str], tuple[float, float]]:
        """The mean and standard deviation of each product of numbers in a parameter's formula."""
        formula = self._model.spec.parameters[name].formula
        assert formula is not None
        products = [[f for f in effect if isinstance(f, Covariate)] for effect in formula.effects]
        return {frozenset(f.label for f in each): self._moments(each) for each in products if each}

    def _moments(self, factors: Sequence[Covariate]) -> tuple[float, float]:
        """NaN for a covariate that does not vary, or that depends on parameters."""
        model, graph = self._model, self._graph
        names = frozenset().union(*(names_used(model.spec, each.value) for each in factors))
        points, _ = model.classes.bird_points(names)
        nodes = reduce(graph.mul, (model.evaluator.value(f.value, points) for f in factors), ONE)
        nodes = nodes[~graph.has(nodes, kernel.GAP | kernel.PARAMETRIC)]
        parts = [graph.numbers(nodes)]
        if len(own := np.unique(nodes[graph.has(nodes, kernel.PER_ROW)])):
            birds = model.evaluator.covariates
            parts += [
                birds.values(own, each.histories).ravel()
                for each in marked_birds(model.data_sets).values()
            ]
        values = np.concatenate(parts)
        values = values[np.isfinite(values)]
        varies = len(values) and np.ptp(values) > 0
        return (float(values.mean()), float(values.std())) if varies else (np.nan, np.nan)


def _uniform(cell: Cell) -> DefaultPrior:
    return DefaultPrior(cell, "uniform", law=("uniform", cell.low, cell.high - cell.low))


def _standard_deviations(spec: ModelSpec) -> set[str]:
    """The names behind the standard deviation of some random effects, or of a prior."""
    deviations = [each.sd for each in spec.random_effects.values()] + [
        value
        for parameter in spec.parameters.values()
        for prior in parameter.priors.values()
        for key, value in prior.arguments.items()
        if key in ("sd", "sdlog")
    ]
    return {name for each in deviations for name in names_used(spec, each)}


def _partial_powers(spec: ModelSpec) -> dict[str, float]:
    """For each free partial correlation r, the power of 1 - r^2 that favours no order of names.

    This is the LKJ(1) prior of Lewandowski, Kurowicka & Joe (2009).
    """
    powers = {}
    for effect in spec.random_effects.values():
        if effect.partial:
            pairs = combinations(range(len(effect.group)), 2)
            for (first, _), name in zip(pairs, effect.correlations, strict=True):
                assert isinstance(name, Name)
                powers[name.name] = (len(effect.group) - first - 2) / 2
    return powers


def _rounded(scale: float) -> float:
    """To two figures, so that the printed prior is the one in use."""
    return float(f"{scale:.2g}")
