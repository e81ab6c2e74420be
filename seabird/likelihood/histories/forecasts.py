"""Each record set beside its probability given the bird's earlier records, and summed by situation.

If the model is true, observed minus expected has mean 0 in any situation that a bird's past
defines, and a variance that is the sum of its records' variances.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.special import xlogy

from seabird.data.records import MISSING
from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.histories.batches import batches
from seabird.likelihood.histories.codes import CodeUse
from seabird.likelihood.histories.passes import one_step_forecasts
from seabird.likelihood.histories.patterns import Patterns, distinct_rows
from seabird.likelihood.histories.tables import CaptureTables

# Each measure, and what it knows of a bird's past.
MEASURES = {
    "years": ("year",),
    "m-array": ("last_year", "last_code", "year"),
    "gaps": ("last_code", "gap"),
    "transience": ("first_code", "since_marking"),
    "memory": ("code_before", "last_code"),
    "heterogeneity": ("times_seen", "times_missed", "gap"),
}
LONGEST = 4  # of a gap or a count: this many or more are one situation
STEADYING = 2.0  # added to a variance, so that one unlikely record does not outweigh all others


@frozen(kw_only=True, eq=False)
class Situations:
    """A row for each situation met, and a column for each event: not seen, then the codes."""

    keys: Indices
    observed: Floats
    expected: Floats
    variance: Floats

    @property
    def discrepancy(self) -> float:
        return float(((self.observed - self.expected) ** 2 / (self.variance + STEADYING)).sum())


@frozen(kw_only=True, eq=False)
class Forecasts:
    """`surprise` is each pattern's log-likelihood below its expectation, in standard deviations."""

    measures: dict[str, Situations]
    deviance: float
    surprise: Floats

    def discrepancies(self) -> dict[str, float]:
        found = {name: each.discrepancy for name, each in self.measures.items()}
        return {**found, "deviance": self.deviance}


def forecasts(tables: CaptureTables, uses: Sequence[CodeUse], patterns: Patterns) -> Forecasts:
    """At the values that `tables` was last set to."""
    codes = tables.capture.block.codes
    several = tables.capture.live_codes.sum() > 1
    parts: defaultdict[str, list[tuple[Indices, Floats]]] = defaultdict(list)
    logs, means, variances = np.zeros((3, len(patterns)))
    for batch in batches(tables, patterns):
        past = _EarlierRecords(patterns.events[batch.members], patterns.first[batch.members])
        for time, forecast in one_step_forecasts(batch, uses):
            events = past.events[: len(forecast), time]
            own = np.flatnonzero(events != MISSING)
            forecast, members = forecast[own], batch.members[own]
            happened = events[own, None] == np.arange(len(codes) + 1)
            logs[members] += np.log(np.maximum(forecast[happened], 1e-300))
            mean = xlogy(forecast, forecast).sum(axis=1)
            means[members] += mean
            variances[members] += xlogy(xlogy(forecast, forecast), forecast).sum(axis=1) - mean**2
            amounts = np.hstack([happened, forecast, forecast * (1 - forecast)])
            amounts *= patterns.weights[members, None]
            known = past.at(time, own)
            for name, facts in MEASURES.items():
                if several or name != "memory":
                    parts[name].append(_summed(np.column_stack([known[f] for f in facts]), amounts))
            past.record(time, own)
    surprise = np.where(
        variances > 1e-12, (means - logs) / np.sqrt(np.maximum(variances, 1e-12)), np.nan
    )
    return Forecasts(
        measures={name: _situations(each) for name, each in parts.items()},
        deviance=2 * float(patterns.weights @ (_saturated(patterns) - logs)),
        surprise=surprise,
    )


class _EarlierRecords:
    """What is known of each pattern of a batch, before its next record."""

    def __init__(self, events: np.ndarray, first: Indices) -> None:
        self.events, self._first, each = events, first, np.arange(len(first))
        self._first_code = events[each, first].astype(np.int64)
        self._last_code, self._last_time = self._first_code.copy(), first.copy()
        self._before, self._seen, self._missed = np.zeros((3, len(each)), np.int64)

    def at(self, time: int, own: Indices) -> dict[str, Indices]:
        return {
            "year": np.full(len(own), time),
            "last_year": self._last_time[own],
            "first_code": self._first_code[own],
            "last_code": self._last_code[own],
            "code_before": self._before[own],
            "gap": np.minimum(time - self._last_time[own], LONGEST),
            "since_marking": np.minimum(time - self._first[own], LONGEST),
            "times_seen": np.minimum(self._seen[own], LONGEST),
            "times_missed": np.minimum(self._missed[own], LONGEST),
        }

    def record(self, time: int, own: Indices) -> None:
        seen = own[self.events[own, time] > 0]
        self._missed[seen] += time - self._last_time[seen] - 1
        self._seen[seen] += 1
        self._before[seen] = self._last_code[seen]
        self._last_code[seen], self._last_time[seen] = self.events[seen, time], time


def _summed(keys: Indices, amounts: Floats) -> tuple[Indices, Floats]:
    single = np.ravel_multi_index(tuple(keys.T), tuple(keys.max(axis=0, initial=0) + 1))
    _, example, kind = np.unique(single, return_index=True, return_inverse=True)
    sums = [np.bincount(kind, column, len(example)) for column in amounts.T]
    return keys[example], np.column_stack(sums)


def _situations(parts: list[tuple[Indices, Floats]]) -> Situations:
    keys, sums = _summed(*map(np.concatenate, zip(*parts, strict=True)))
    observed, expected, variance = np.split(sums, 3, axis=1)
    return Situations(keys=keys, observed=observed, expected=expected, variance=variance)


def _saturated(patterns: Patterns) -> Floats:
    """The log of each pattern's share of the birds that were marked alike."""
    covariates = (each[patterns.example] for each in patterns.histories.covariates.values())
    alike = [patterns.first, patterns.first_code, *patterns.levels.values(), *covariates]
    cohort = distinct_rows(alike)[1]
    return np.log(patterns.weights / np.bincount(cohort, patterns.weights)[cohort])
