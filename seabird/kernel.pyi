from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Nodes = NDArray[np.int32]
_Floats = NDArray[np.float64]
_Indices = NDArray[np.int64]

ZERO: int
ONE: int
BOUNDED: int
PER_ROW: int
USES_AVX2: bool
PARAMETRIC: int
GAP: int
LATENT: int
LANES: int
STEPS_BETWEEN_SCALING: int

class TooLarge(Exception): ...

class Routine:
    n_operands: int
    n_results: int

class Graph:
    size: int
    def __init__(self, limit: int) -> None: ...
    def constant(self, values: ArrayLike) -> _Nodes: ...
    def inputs(self, count: int, flags: int) -> _Nodes: ...
    def gap(self, reason: int) -> int: ...
    def bind(self, placeholder: int, node: int) -> None: ...
    def side_by_side(self, *operands: ArrayLike) -> _Nodes: ...
    def apply(
        self, name: str, first: ArrayLike, second: ArrayLike = ..., third: ArrayLike = ...
    ) -> _Nodes: ...
    def group_sums(
        self, first: ArrayLike, second: ArrayLike, groups: ArrayLike, count: int
    ) -> _Nodes: ...
    def call(self, routine: Routine, operands: ArrayLike) -> _Nodes: ...
    def probes(self, nodes: ArrayLike, constants_only: bool = ...) -> _Floats: ...
    def flags(self, nodes: ArrayLike) -> _Nodes: ...
    def gap_reasons(self, nodes: ArrayLike) -> list[int]: ...
    def needs_any(
        self, roots: ArrayLike, sought: ArrayLike, leaves: ArrayLike = ...
    ) -> NDArray[np.bool_]: ...
    def reach(self, roots: ArrayLike, leaves: ArrayLike = ..., through: int = ...) -> _Nodes: ...

class Program:
    n_inputs: int
    n_outputs: int
    def __init__(self, graph: Graph, inputs: ArrayLike, outputs: ArrayLike) -> None: ...
    def values(self, x: ArrayLike) -> _Floats: ...
    def value_and_gradient(self, x: ArrayLike) -> tuple[Any, _Floats]: ...

class RowSum(Routine):
    def __init__(
        self,
        program: Program,
        codes: NDArray[np.int16],
        numbers: _Floats,
        weights: _Floats,
        nodes: _Floats | None = ...,
        shares: _Floats | None = ...,
    ) -> None: ...
    def each(self, operands: ArrayLike) -> _Floats: ...

class Factorisation(Routine):
    def __init__(self, starts: ArrayLike, columns: ArrayLike, places: ArrayLike) -> None: ...

class Solve(Factorisation): ...
class Dominant(Factorisation): ...

class Paths:
    def __init__(
        self,
        graph: Graph,
        contexts: NDArray[np.int32],
        starts: NDArray[np.int32],
        targets: NDArray[np.int32],
        weights: _Nodes,
        blank: _Nodes,
        silent: _Nodes,
        heard: _Nodes,
        signals: _Nodes,
    ) -> None: ...
    def trace(
        self,
        events: NDArray[np.int16],
        first: _Indices,
        end: _Indices,
        opening: _Indices,
        openings: _Nodes,
        budget: int,
    ) -> tuple[_Indices, _Indices | None, _Nodes | None]: ...

class Interactions:
    def __init__(self, graph: Graph, inputs: ArrayLike, root: int) -> None: ...
    def blocks(self) -> NDArray[np.int64]: ...

class Dependence:
    inputs: list[int]
    def __init__(self, graph: Graph, roots: ArrayLike) -> None: ...
    def at(self, replacements: Mapping[int, Any]) -> _Nodes: ...
    def derivative(self, input: int) -> _Nodes: ...

class Flow:
    def __init__(
        self, size: int, origins: ArrayLike, targets: ArrayLike, columns: ArrayLike
    ) -> None: ...
    def carry(
        self,
        amounts: _Floats,
        values: _Floats,
        keys: NDArray[np.uint64] | None = ...,
        labels: NDArray[np.uint64] | None = ...,
    ) -> _Floats: ...

NUTS_ENDINGS: tuple[str, ...]
NUTS_STATISTICS: tuple[str, ...]

class NutsChain:
    draws: _Floats
    statistics: _Floats
    log_step: float
    def __init__(
        self,
        start: _Floats,
        log_step: float,
        scales: _Floats,
        axes: _Floats,
        excess: _Floats,
        momenta: _Floats,
        seeds: NDArray[np.uint64],
        gains: _Floats,
        target: float,
    ) -> None: ...

def advance(program: Program, chains: list[NutsChain], evaluations: int) -> bool: ...
