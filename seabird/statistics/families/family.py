"""What a family of distributions offers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Floats, Mask, Nodes

Forms = tuple[tuple[str, ...], ...]  # sets of arguments; unnamed ones follow the first that fits
Numbers = Mapping[str, Any]  # each argument's number, or array of them
Arguments = Mapping[str, Nodes]

_LARGEST_COUNT = 1e15
_ROUNDING = 1e-10
LARGEST_SIZE = 1e8


class Domain(Enum):
    """The values that an argument may take."""

    REAL = "real"
    POSITIVE = "positive"
    COUNT = "count"  # 0 or more, and not always whole
    PROBABILITY = "probability"

    def holds(self, values: Floats) -> Mask:
        match self:
            case Domain.REAL:
                return np.isfinite(values)
            case Domain.POSITIVE:
                return np.isfinite(values) & (values > 0)
            case Domain.COUNT:
                return (values >= 0) & (values < _LARGEST_COUNT)
            case Domain.PROBABILITY:
                return np.abs(values - 0.5) <= 0.5 + _ROUNDING


class Family(ABC):
    """A family of distributions. It needs a name, some forms, `log_density` and `law`.

    Attributes:
        name: As a model file spells it.
        observation_forms: Its arguments in an `@observation`, if it may be used there.
        prior_forms: Its arguments as a prior.
        input_forms: Its arguments as an uncertain input of `pbr`.
        domains: The domain of each argument that need not be positive.
        support: The limits of its values.
        discrete: Whether its values are counts.
        joint: Whether it is of several shares together, with an unnamed argument for each.
        flat: Whether its density is constant, so that as a prior it adds no information.
        centre: The argument against which figures draw the observations.
        out_of: The argument that is the number of trials, where values are successes.
    """

    name: ClassVar[str]
    observation_forms: ClassVar[Forms] = ()
    prior_forms: ClassVar[Forms] = ()
    input_forms: ClassVar[Forms] = ()
    domains: ClassVar[Mapping[str, Domain]] = {}
    support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    discrete: ClassVar[bool] = False
    joint: ClassVar[bool] = False
    flat: ClassVar[bool] = False
    centre: ClassVar[str] = "mean"
    out_of: ClassVar[str | None] = None

    @abstractmethod
    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        """The log density or log probability of `x`, with all its constants."""

    @abstractmethod
    def law(self, given: Numbers) -> Any:
        """The member with these arguments, as SciPy's, for its `cdf`, `ppf` and moments."""

    def moments(self, graph: Arithmetic, given: Arguments) -> tuple[Nodes, Nodes]:
        """An observation's mean and variance, as nodes. This serves `mean` with `sd` or `cv`."""
        sd = given["sd"] if "sd" in given else graph.mul(given["cv"], given["mean"])
        return given["mean"], graph.mul(sd, sd)

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        """One value for each entry of the arguments."""
        shape = np.broadcast(*given.values()).shape
        return np.asarray(self.law(given).rvs(size=shape, random_state=rng))

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(self.law(given).mean())

    def variance(self, given: Numbers) -> Floats:
        return np.asarray(self.law(given).var())

    def residual(self, observed: Floats, given: Numbers) -> Floats:
        """Pearson's residuals, with NaN where there is no variance."""
        sd = np.sqrt(self.variance(given))
        return (observed - self.mean(given)) / np.where(sd > 0, sd, np.nan)

    def quantile_residual(self, observed: Floats, given: Numbers) -> Floats:
        """The normal score of each value's quantile. That of a count is the middle of its step."""
        from scipy.special import ndtri

        law = self.law(given)
        below, above = law.cdf(observed), law.sf(observed)
        half = law.pmf(observed) / 2 if self.discrete else 0
        return np.where(below < 0.5, ndtri(below - half), -ndtri(above + half))

    def domain(self, argument: str) -> Domain:
        return self.domains.get(argument, Domain.POSITIVE)

    def can_draw(self, argument: str, given: Numbers) -> Mask:
        """Where an argument has a value from which to simulate."""
        return self.domain(argument).holds(given[argument])

    def impossible(self, observed: Floats, given: Numbers) -> dict[str, Mask]:
        """The values that no member can give, by reason. An argument that is estimated is NaN."""
        low, high = self.support
        if self.discrete:
            faults = {"a count cannot be negative": observed < 0}
        else:
            faults = {
                f"{self.name} needs a value above {low:g}": observed <= low,
                f"{self.name} needs a value below {high:g}": observed >= high,
            }
        if self.out_of:
            faults["that is more than the number of trials"] = observed > given[self.out_of]
        return faults

    def ambiguity(self, unnamed: list[str], prior: bool) -> tuple[str, str] | None:
        """A message and hint, if these arguments could be misread when none of them is named."""
        return None

    def limits(self, given: Numbers) -> tuple[float, float]:
        """The limits of one member's values."""
        return self.support

    def typical(self, given: Numbers) -> float:
        """Where to start a search under this prior. NaN if it suggests nowhere."""
        return float(given.get("mean", math.nan))

    def is_flat(self, given: Numbers) -> bool:
        """Whether it is `flat` with these arguments, as `beta(1, 1)` is."""
        return self.flat

    def spiked(self, given: Numbers) -> bool:
        """Whether this is a prior for a variance whose density is infinite at 0."""
        return False


def signed_sum(graph: Arithmetic, plus: list[Nodes], minus: list[Nodes]) -> Nodes:
    return graph.sub(reduce(graph.add, plus, ZERO), reduce(graph.add, minus, ZERO))


def log_gamma(graph: Arithmetic, x: Nodes) -> Nodes:
    return graph.apply("lgamma", x)


def log_factorial(graph: Arithmetic, x: Nodes) -> Nodes:
    return log_gamma(graph, graph.add(x, ONE))


def times_log(graph: Arithmetic, power: Nodes, x: Nodes) -> Nodes:
    return graph.mul(power, graph.log(x))


def levelled(graph: Arithmetic, size: Nodes) -> Nodes:
    """A size or `df` that levels off where it no longer matters, and rounding would take over."""
    ratio = graph.scale(1 / LARGEST_SIZE, size)
    return graph.div(size, graph.sqrt(graph.apply("fma", ratio, ratio, ONE)))


def scipy_stats() -> Any:
    """Imported only when it is needed, since that takes longer than most fits."""
    from scipy import stats

    return stats
