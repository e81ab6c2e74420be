"""Arithmetic on arrays of graph nodes, which broadcast as NumPy's arrays do."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seabird import kernel, limits
from seabird.errors import InputError, Position, Problem

Nodes = NDArray[np.int32]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

ZERO: Nodes = np.array(kernel.ZERO, np.int32)
ONE: Nodes = np.array(kernel.ONE, np.int32)
_MOST_GAPS_A_LINE = 3


class Arithmetic(kernel.Graph):
    """The kernel's graph, with named operations and a reason for each gap."""

    def __init__(self) -> None:
        super().__init__(limits.OPERATIONS)
        self._reasons: list[Callable[[], Problem]] = []
        # Set once a comparison involves a parameter, so that a zero gradient proves nothing.
        self.has_switches = False

    def add(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        return self.apply("fma", ONE, a, b)

    def sub(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        return self.apply("sub", a, b)

    def mul(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        return self.apply("mul", a, b)

    def div(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        return self.apply("div", a, b)

    def negate(self, a: ArrayLike) -> Nodes:
        return self.sub(ZERO, a)

    def complement(self, a: ArrayLike) -> Nodes:
        return self.sub(ONE, a)

    def scale(self, factor: ArrayLike, a: ArrayLike) -> Nodes:
        """Numbers times nodes."""
        return self.mul(self.constant(factor), a)

    def log(self, a: ArrayLike) -> Nodes:
        return self.apply("log", a)

    def exp(self, a: ArrayLike) -> Nodes:
        return self.apply("exp", a)

    def logistic(self, a: ArrayLike) -> Nodes:
        return self.apply("logistic", a)

    def logit(self, a: ArrayLike) -> Nodes:
        return self.log(self.div(a, self.complement(a)))

    def sqrt(self, a: ArrayLike) -> Nodes:
        return self.apply("pow", a, self.constant(0.5))

    def select(self, condition: ArrayLike, yes: ArrayLike, no: ArrayLike) -> Nodes:
        self.has_switches |= bool(self.has(condition, kernel.PARAMETRIC).any())
        return self.apply("select", condition, yes, no)

    def compare(self, relation: str, a: ArrayLike, b: ArrayLike) -> Nodes:
        result = self.apply(relation, a, b)
        self.has_switches |= bool(self.has(result, kernel.PARAMETRIC).any())
        return result

    def minimum(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        return self.select(self.compare("less", b, a), b, a)

    def maximum(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        return self.select(self.compare("less", a, b), b, a)

    def dot(self, a: ArrayLike, b: ArrayLike) -> Nodes:
        """The sum of products along the last axis."""
        first, second = self.side_by_side(a, b)
        *outer, length = first.shape
        flat = (math.prod(outer), length)
        sums = self.group_sums(first.reshape(flat), second.reshape(flat), np.zeros(length), 1)
        return sums.reshape(outer)

    def total(self, parts: Iterable[ArrayLike]) -> Nodes:
        """The sum of every node in some arrays."""
        flat = [np.zeros(0, np.int32), *(np.ravel(part) for part in parts)]
        return self.dot(np.concatenate(flat), ONE)

    def snapped(self, nodes: Nodes) -> Nodes:
        """With zero in place of sums that always cancel, such as `1 - s - (1 - s)`."""
        return np.where(np.abs(self.probes(nodes)) < 1e-13, ZERO, nodes)

    def numbers(self, nodes: ArrayLike) -> Floats:
        """The values of the constants, with NaN for any other node."""
        return self.probes(nodes, True)

    def has(self, nodes: ArrayLike, flags: int) -> Mask:
        return self.flags(nodes) & flags != 0

    def live(self, roots: ArrayLike) -> Mask:
        """For every node so far, whether `roots` need it."""
        needed = np.zeros(self.size, bool)
        needed[self.reach(roots)] = True
        return needed

    def absent(self, reason: Callable[[], Problem]) -> Nodes:
        """A value that does not exist. The reason becomes an error only if something needs it."""
        self._reasons.append(reason)
        return np.array(self.gap(len(self._reasons) - 1), np.int32)

    def gaps_in(self, roots: ArrayLike) -> list[Problem]:
        """The reasons for the absent values that `roots` need, a few for each line of the model."""
        flat = np.ravel(roots)
        shown: Counter[Position | None] = Counter()
        problems: dict[Problem, None] = {}
        for index in sorted(self.gap_reasons(self.reach(flat[self.has(flat, kernel.GAP)]))):
            problem = self._reasons[index]()
            if problem not in problems and shown[problem.position] < _MOST_GAPS_A_LINE:
                shown[problem.position] += 1
                problems[problem] = None
        return list(problems)

    def require(self, roots: ArrayLike) -> None:
        if problems := self.gaps_in(roots):
            raise InputError(*problems)
