"""What every kind of data set offers: a likelihood, its terms, simulation and residuals."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array

from seabird.data.inputs import ModelData
from seabird.data.records import Origin
from seabird.errors import Position, Problem
from seabird.graph.arithmetic import Floats, Indices, Nodes
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.search_space import SearchSpace

Record = dict[str, Any]
Measure = tuple[str, str]  # the data set, and the name of a measure of misfit
Discrepancies = dict[Measure, float]

MOST_SHOWN = 10  # of the records that make a point infeasible
FINGERPRINT_MODULUS = 2**64
_NUMBERS_AT_ONCE = 20_000_000


@frozen(kw_only=True)
class Dropped:
    """A bird whose history the model rules out."""

    id: str
    year: int
    reason: str
    cause: str  # the reason without its years, which other birds may share
    birds: int  # that have this history
    position: Position

    def problem(self, hint: str = "") -> Problem:
        message = f"bird {self.id} is impossible in {self.year}: {self.reason}"
        return Problem(message, self.position, hint)


@frozen(kw_only=True, eq=False)
class PointwiseTerms:
    """The terms of a log-likelihood, for LOO and WAIC. Identical rows of data share a column.

    Attributes:
        label: The data set, or the part of it.
        ids: The name of each row.
        weights: How many points each row stands for.
        column_of_row: Each row's column of `each`.
        columns: The number of columns.
        each: From rows of points of the search scale, a row of log-likelihoods for each.
    """

    label: str
    ids: list[str]
    weights: Floats
    column_of_row: Indices
    columns: int
    each: Callable[[Floats], Floats]

    def weighted(self, weight: float) -> PointwiseTerms:
        """The same terms, each multiplied by a data set's weight."""
        return self if weight == 1 else evolve(self, each=lambda points: weight * self.each(points))

    def log_likelihoods(self, points: Floats, columns: slice = slice(None)) -> Floats:
        """By column and point."""
        batch = max(4, _NUMBERS_AT_ONCE // 400 // self.columns * 4)
        found = np.empty((len(range(self.columns)[columns]), len(points)))
        for first in range(0, len(points), batch):
            found[:, first : first + batch] = self.each(points[first : first + batch])[:, columns].T
        return found


@frozen(kw_only=True, eq=False)
class Predicted:
    """The `count` numbers through which the cells reach a data set. They decide the model's rank.

    `relative` says that a change in one matters in proportion to its size, as for a mean, and
    not absolutely, as for a log-likelihood. With `sums`, a sparse matrix, the data see only these
    sums of the numbers, such as each history's sum of the terms that it shares with others.
    """

    count: int
    values: Callable[[Floats], Floats]
    relative: bool
    sums: csr_array | None = None


@frozen(kw_only=True)
class DataIdentity:
    """Which data a likelihood explains, and how much of them there is.

    Attributes:
        fingerprint: A sum over records, whatever their order and their split into blocks.
        order: A digest that does depend on their order, so it tells whether rows can be paired.
        size: The releases that could be followed by a sighting, or else the observed values.
        description: The amount of data, in words.
    """

    fingerprint: int
    order: int
    size: int
    description: str

    def weighted(self, weight: float) -> DataIdentity:
        """Data with another weight are other data."""
        if weight == 1:
            return self
        return evolve(
            self,
            fingerprint=self.fingerprint * (digest(weight) | 1) % FINGERPRINT_MODULUS,
            description=f"{self.description} with weight {weight:g}",
        )


def digest(record: object) -> int:
    """A 64-bit hash that is the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr(record).encode(), digest_size=8).digest())


def simulated_origin(label: str, arrays: Iterable[np.ndarray]) -> Origin:
    """Stands for a file's name and hash, where data were drawn and not read."""
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(np.ascontiguousarray(array).data)
    return Origin(path=f"simulated {label}", sha256=hashed.hexdigest(), notes={})


class DataSimulator(Protocol):
    """Draws replicates of one data set. `values` hold a number for each of the model's cells."""

    @property
    def warnings(self) -> Sequence[Problem]:
        """Reasons why a refit may be biased."""

    def simulate(self, values: Floats, rng: np.random.Generator) -> Any:
        """One replicate, in the form in which such data are read."""

    def needed(self) -> Nodes:
        """The nodes that a replicate may depend on."""

    def discrepancies(self, values: Floats, data: ModelData) -> Discrepancies:
        """How far its own part of some real or simulated data lies from the model."""

    def notes(self) -> list[str]:
        """How the replicates are made, where the model file does not make that plain."""

    def amount(self, data: ModelData) -> Record:
        """How many records of each sort its own part of a replicate holds."""


class DataSet(ABC):
    """One data block of a model, with its likelihood written into the model's graph.

    Which cells are free depends on the likelihoods, so a method that gives numbers is handed the
    space in which to evaluate. A block without data is only a design, from which to simulate.
    """

    label: str
    has_data: bool
    log_likelihood: Nodes  # the total
    weight: float  # its multiplier in the joint likelihood. No other member includes it.
    warnings: Sequence[Problem]  # those that hold whatever the estimates are
    dropped: Sequence[Dropped] = ()

    @abstractmethod
    def pointwise(self, space: SearchSpace) -> list[PointwiseTerms]:
        """The terms whose weighted sum is the total."""

    @abstractmethod
    def simulator(self, space: CellSpace, fill: bool) -> DataSimulator:
        """Simulates on the design of the data. With `fill`, also what has a design but no data."""

    @abstractmethod
    def with_replicate(self, data: ModelData, replicate: Any) -> ModelData:
        """`data`, with what the simulator drew in the place of this data set."""

    @abstractmethod
    def residuals(self, space: SearchSpace, x: Floats) -> list[Record]:
        """A record for each observed value that has an expectation and a distribution."""

    @abstractmethod
    def predicted(self, space: SearchSpace) -> Predicted:
        """All that the model says about these data."""

    @abstractmethod
    def why_infeasible(self, space: SearchSpace, x: Floats) -> list[Problem]:
        """The first few records that cannot occur at a point."""

    @abstractmethod
    def identity(self) -> DataIdentity:
        """What tells these data from others, so that only like models are ranked together."""

    @abstractmethod
    def usage(self) -> Mapping[str, int]:
        """How much of what was read is used and left out, by topic."""
