"""The parametric bootstrap of fit, and the posterior predictive check."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from attrs import frozen

from seabird.analyses.gof.diagnostics.discrepancies import (
    LEVEL,
    Discrepancies,
    PredictiveCheck,
    discrepancies,
    stacked,
)
from seabird.analyses.simulate import Simulator
from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.mode import find_mode
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.parallel import ONE_CORE, Progress, Workers, no_progress

MOST_REPLICATES = 100_000
FEWEST_DF = 10  # with fewer, a few odd birds decide c-hat, and none is given
_OFF_THE_BOUND = 7.0  # on the logit scale, where a search still has a gradient to follow


@frozen(kw_only=True, eq=False)
class Bootstrap(PredictiveCheck):
    """A check in which each simulated data set was refitted, which also estimates c-hat."""

    @property
    def overall_p(self) -> float | None:
        """The probability that the worst of the measures is as bad as that of the real data."""
        if not len(self.simulated):
            return None
        together = np.vstack([self.observed, self.simulated])
        if not (np.ptp(together, axis=0) > 1e-6).any():  # the data could not have been otherwise
            return None
        # The cube root of a sum of squares is near normal, so no one measure's tail dominates.
        squares = np.array([name != "correlation" for _, name in self.measures])
        together = np.where(squares, np.cbrt(together), together)
        scores = (together - together.mean(axis=0)) / np.maximum(together.std(axis=0), 1e-3)
        worst = scores.max(axis=1)
        return float((worst >= worst[0] - 1e-9).mean())

    @property
    def c_hat(self) -> float | None:
        """Observed over mean simulated discrepancy of the m-arrays of all the histories."""
        return self._ratio(np.mean)

    @property
    def c_hat_interval(self) -> tuple[float | None, float | None]:
        """At 95%, if the discrepancy of overdispersed data is c times that of simulated data."""
        if 1 / (len(self.simulated) + 1) > LEVEL / 2:
            return None, None
        high, low = (
            partial(np.quantile, q=q, method="weibull") for q in (1 - LEVEL / 2, LEVEL / 2)
        )
        return self._ratio(high), self._ratio(low)

    @property
    def c_hat_df(self) -> float | None:
        """The degrees of freedom of a scaled chi-square matched to the simulated discrepancies."""
        simulated = self._m_array(self.simulated)
        if len(simulated) < 2 or simulated.std() < 1e-6:
            return None
        return float(2 * simulated.mean() ** 2 / simulated.var(ddof=1))

    def _ratio(self, summary: Callable[[Floats], Any]) -> float | None:
        if (self.c_hat_df or 0) < FEWEST_DF:
            return None
        return float(self._m_array(self.observed)[0] / summary(self._m_array(self.simulated)))

    def _m_array(self, rows: Floats) -> Floats:
        return rows[:, np.array([name == "m-array" for _, name in self.measures], bool)].sum(axis=1)

    def to_dict(self) -> dict[str, Any]:
        lower, upper = self.c_hat_interval
        c_hat = {"c_hat": self.c_hat, "c_hat_lower": lower, "c_hat_upper": upper}
        return {"p": self.overall_p, **c_hat, "c_hat_df": self.c_hat_df, **super().to_dict()}


def bootstrap_fit(
    compiled: CompiledModel,
    x: Floats,
    replicates: int,
    seed: int = 1,
    workers: Workers = ONE_CORE,
    progress: Progress = no_progress,
) -> Bootstrap:
    """Simulates from the estimates `x`, with new random effects, and refits each data set."""
    check_replicates(replicates)
    shared = _Source(compiled)
    observed = discrepancies(shared.simulator, shared.simulator.space.values(x))
    items = [(x, child) for child in np.random.SeedSequence(seed).spawn(replicates)]
    outcomes = workers.map(_refit, shared, items, progress, "Bootstrap")
    failures = Counter(each for each in outcomes if isinstance(each, str))
    worked = [each for each in outcomes if not isinstance(each, str)]
    warnings = [*shared.simulator.cautions(x), *_failure_warnings(compiled, failures, replicates)]
    if worked and 1 / (len(worked) + 1) > LEVEL:
        message = f"with {len(worked)} replicates, no p-value can fall to {LEVEL}"
        warnings.append(Problem(message, hint="Use 200 or more."))
    return Bootstrap(
        title="Parametric bootstrap",
        measures=list(observed),
        observed=stacked([observed], list(observed)),
        simulated=stacked(worked, list(observed)),
        failures=failures,
        warnings=warnings,
    )


def predictive_check(
    compiled: CompiledModel,
    draws_of_x: Floats,
    seed: int = 1,
    workers: Workers = ONE_CORE,
    progress: Progress = no_progress,
) -> PredictiveCheck:
    """At each row of `draws_of_x`, compares the real data with one simulated data set."""
    shared = _Source(compiled)
    children = np.random.SeedSequence(seed).spawn(len(draws_of_x))
    items = list(zip(draws_of_x, children, strict=True))
    outcomes = workers.map(_replicate, shared, items, progress, "Predictive check")
    failures = Counter(each for each in outcomes if isinstance(each, str))
    pairs = [each for each in outcomes if not isinstance(each, str)]
    measures = list(pairs[0][0]) if pairs else []
    cautions = shared.simulator.cautions(draws_of_x[0])
    return PredictiveCheck(
        title="Posterior predictive check",
        measures=measures,
        observed=stacked([real for real, _ in pairs], measures),
        simulated=stacked([simulated for _, simulated in pairs], measures),
        failures=failures,
        warnings=[*cautions, *_failure_warnings(compiled, failures, len(items))],
    )


def check_replicates(replicates: int) -> None:
    if not 1 <= replicates <= MOST_REPLICATES:
        raise refusal(f"the bootstrap needs 1 to {MOST_REPLICATES:,} replicates, not {replicates}")


class _Source:
    """Each process makes its own simulator, once."""

    def __init__(self, compiled: CompiledModel) -> None:
        self.compiled = compiled

    def __reduce__(self) -> tuple[Any, ...]:
        return _Source, (self.compiled,)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.compiled, releases=False)


def _refit(source: _Source, item: tuple[Floats, np.random.SeedSequence]) -> Discrepancies | str:
    """The discrepancies, or else why there are none."""
    simulator, rng = source.simulator, np.random.default_rng(item[1])
    values = simulator.values(item[0], rng, new_effects=True)
    try:
        model = compile_model(source.compiled.spec, simulator.data(values, rng))
        true = {
            cell.name: v for cell, v in zip(source.compiled.cells, values.tolist(), strict=False)
        }
        start = model.point({cell.name: true.get(cell.name, cell.start) for cell in model.free})
        bounded = np.isfinite(model.scales.highs - model.scales.lows)
        start = np.where(bounded, np.clip(start, -_OFF_THE_BOUND, _OFF_THE_BOUND), start)
        mode = find_mode(model, restarts=0, start=start)
        if not mode.converged:
            return "the refit did not converge"
        refitted = Simulator(model, releases=False)
        return _finite(discrepancies(refitted, refitted.space.values(mode.x)))
    except InputError as error:
        return error.problems[0].message


def _replicate(
    source: _Source, item: tuple[Floats, np.random.SeedSequence]
) -> tuple[Discrepancies, Discrepancies] | str:
    simulator, rng = source.simulator, np.random.default_rng(item[1])
    values = simulator.values(item[0], rng)
    try:
        simulated = discrepancies(simulator, values, simulator.data(values, rng))
        return _finite(discrepancies(simulator, values)), _finite(simulated)
    except InputError as error:
        return error.problems[0].message


def _finite(found: Discrepancies) -> Discrepancies:
    if not np.isfinite(list(found.values())).all():
        raise refusal("a discrepancy is not a number")
    return found


def _failure_warnings(
    compiled: CompiledModel, failures: Counter[str], total: int
) -> Sequence[Problem]:
    if not failures:
        return []
    reasons = "; ".join(f"{reason} ({count})" for reason, count in failures.most_common(3))
    return [
        Problem(
            f"{failures.total()} of {total} replicates failed, and are left out: {reasons}",
            Position(str(compiled.spec.path)),
            "The failures may not be a random sample, so the p-values may be off by their share.",
        )
    ]
