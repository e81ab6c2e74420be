"""The inputs and the results of one species' potential biological removal."""

from __future__ import annotations

import numpy as np
from attrs import Factory, frozen

from seabird.demography.checks import Array
from seabird.demography.pairs import TOLERANCE
from seabird.demography.weighted import WeightedSample
from seabird.errors import refusal
from seabird.options.pbr import LEVEL
from seabird.statistics.summary import Summary, summary

INTERVAL = (0.025, 0.975)


@frozen(kw_only=True, eq=False)
class Case:
    """One species' inputs. Each array is one value, or draws that line up with the others."""

    survival: Array | None = None
    first_breeding: Array | None = None
    fecundities: tuple[float, ...] = ()
    lambda_max: Array | None = None
    population: Array | None = None
    pairs: Array | None = None
    birds_per_pair: Array | None = None
    cv: float | None = None
    lower: float | None = None
    upper: float | None = None
    level: float = LEVEL
    exact_percentile: bool = False
    biennial: bool = False
    growth: Array | None = None
    tolerance: float = TOLERANCE
    recovery: float | None = None
    status: str | None = None
    deaths: Array | None = None

    def life_history(self) -> tuple[Array, Array]:
        """Adult survival and the age at first breeding, which must both have been given."""
        if self.survival is None or self.first_breeding is None:
            raise refusal(
                f"{'adult survival' if self.survival is None else 'the age at first breeding'} "
                "is missing",
                hint="Give --survival and --first-breeding.",
            )
        return self.survival, self.first_breeding


@frozen(kw_only=True, eq=False)
class Assessment:
    """One species' results. `values` has the median of each, and `intervals` its spread."""

    values: dict[str, float] = Factory(dict)
    intervals: dict[str, Summary] = Factory(dict)
    methods: dict[str, str] = Factory(dict)
    warnings: list[str] = Factory(list)

    def record(self, name: str, value: float | Array | WeightedSample) -> None:
        """Keeps a number, or the summary of its draws."""
        if isinstance(value, WeightedSample):
            quantiles = (float(value.quantile(share)) for share in (0.5, *INTERVAL))
            found = Summary(float(value.mean()), *quantiles)
        elif np.ndim(value):
            found = summary(np.ravel(value))
        else:
            self.values[name] = float(value)
            return
        assert found.median is not None  # every input was checked to be finite
        self.values[name], self.intervals[name] = found.median, found
