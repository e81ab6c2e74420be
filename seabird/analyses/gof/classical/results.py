"""The results of the tests, from one table up to a whole model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from attrs import asdict, field, frozen
from scipy.special import chdtrc

from seabird.analyses.gof.classical.advice import NORMAL_5_PERCENT, suggestion
from seabird.analyses.gof.classical.encounters import MArray
from seabird.analyses.gof.classical.pooling import expected_counts

LEVEL = 0.05


def _p_value(statistic: float, df: int) -> float | None:
    return float(chdtrc(df, statistic)) if df else None


@frozen(kw_only=True)
class Component:
    """One table. If it could not be tested, it has no degrees of freedom and `message` says why."""

    occasion: int
    state: str | None = None
    part: str | None = None  # which of the tables of 3G.Sm
    statistic: float = 0.0
    df: int = 0
    signed: float | None = None
    method: Literal["chi-square", "Fisher", "mixture", "none"] = "none"
    table: list[list[int]] = field(factory=list, hash=False)  # as tested, after pooling
    message: str = ""

    @property
    def p(self) -> float | None:
        return _p_value(self.statistic, self.df)

    @property
    def is_very_sparse(self) -> bool:
        """Even after pooling, less than one bird is expected in some cell."""
        return self.df > 0 and bool(expected_counts(np.array(self.table)).min() < 1)

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "p": self.p}


@frozen(kw_only=True)
class FitTest:
    """One named test: the sum of its components."""

    name: str
    components: tuple[Component, ...]

    @property
    def statistic(self) -> float:
        return math.fsum(component.statistic for component in self.components)

    @property
    def df(self) -> int:
        return sum(component.df for component in self.components)

    @property
    def p(self) -> float | None:
        return _p_value(self.statistic, self.df)

    @property
    def signed(self) -> float | None:
        """Standard normal if the model is true."""
        scores = [part.signed for part in self.components if part.signed is not None]
        return math.fsum(scores) / math.sqrt(len(scores)) if scores else None

    @property
    def signed_p(self) -> float | None:
        """Two-sided."""
        return None if self.signed is None else _p_value(self.signed**2, 1)

    @property
    def sound(self) -> FitTest:
        """The test without its very sparse tables, in which one or two birds decide."""
        parts = tuple(part for part in self.components if part.df and not part.is_very_sparse)
        return FitTest(name=self.name, components=parts)

    @property
    def fails(self) -> bool:
        return (self.p is not None and self.p < LEVEL) or abs(self.signed or 0) >= NORMAL_5_PERCENT

    @property
    def message(self) -> str:
        """Why there is no test, or what its failure suggests. Empty if it passes."""
        if not self.components:
            return "Not tested: there are too few occasions."
        if self.p is None:
            return "Not tested: every table is too sparse."
        if not self.fails:
            return ""
        if not self.sound.fails:
            return "No advice: this rests on very sparse tables, in which one or two birds decide."
        return suggestion(self.name, self.sound.signed)

    def to_dict(self) -> dict[str, Any]:
        return {
            "test": self.name,
            "statistic": self.statistic,
            "df": self.df,
            "p": self.p,
            "signed": self.signed,
            "signed_p": self.signed_p,
            "message": self.message,
            "components": [component.to_dict() for component in self.components],
        }


@frozen(kw_only=True)
class Battery:
    """The tests that together make the overall test of one general model."""

    kind: Literal["single-state", "multistate"]
    tests: tuple[FitTest, ...]
    m_array: MArray = field(eq=False, repr=False)

    def __getitem__(self, name: str) -> FitTest:
        return {test.name: test for test in self.tests}[name]

    @property
    def statistic(self) -> float:
        return math.fsum(test.statistic for test in self.tests)

    @property
    def df(self) -> int:
        return sum(test.df for test in self.tests)

    @property
    def p(self) -> float | None:
        return _p_value(self.statistic, self.df)

    @property
    def c_hat(self) -> float | None:
        return self.statistic / self.df if self.df else None

    @property
    def message(self) -> str:
        if not self.df:
            return "Not tested: there are too few birds or occasions."
        parts = (part for test in self.tests for part in test.components)
        exact = sum(part.df for part in parts if part.method == "Fisher")
        if 4 * exact > self.df:
            return (
                f"{exact} of the {self.df} degrees of freedom come from sparse tables, "
                "so the tests are weak and c-hat is likely to be too low."
            )
        return ""


@frozen(kw_only=True)
class GroupFit:
    """The single-state tests of one group of birds, then any multistate tests."""

    data: str
    group: str
    birds: int
    batteries: tuple[Battery, ...]


@frozen(kw_only=True)
class ClassicalTests:
    groups: tuple[GroupFit, ...]
    notes: Mapping[str, tuple[str, ...]]  # for each data set, what was done to its records
    assign: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        tests, overall, m_arrays = [], [], []
        sums: dict[tuple[str, str], tuple[float, int]] = {}
        for group in self.groups:
            for battery in group.batteries:
                where = {"data": group.data, "group": group.group, "kind": battery.kind}
                tests += [{**where, **test.to_dict()} for test in battery.tests]
                summary = _summary(battery.statistic, battery.df)
                overall.append(
                    {**where, "birds": group.birds, **summary, "message": battery.message}
                )
                m_arrays.append({**where, **battery.m_array.to_dict()})
                statistic, df = sums.get((group.data, battery.kind), (0.0, 0))
                sums[group.data, battery.kind] = (statistic + battery.statistic, df + battery.df)
        return {
            "tests": tests,
            "overall": overall,
            "totals": [
                {"data": data, "kind": kind, **_summary(*total)}
                for (data, kind), total in sums.items()
            ],
            "m_arrays": m_arrays,
            "notes": [
                {"data": data, "message": note}
                for data, notes in self.notes.items()
                for note in notes
            ],
            "assign": dict(self.assign),
        }


def _summary(statistic: float, df: int) -> dict[str, Any]:
    c_hat = statistic / df if df else None
    return {"statistic": statistic, "df": df, "p": _p_value(statistic, df), "c_hat": c_hat}
