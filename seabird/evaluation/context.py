"""What parameters and tables need from the evaluator that uses them."""

from __future__ import annotations

from typing import Any, Protocol

from seabird.errors import Position
from seabird.evaluation.covariates import Covariates
from seabird.evaluation.points import Classes, Points
from seabird.evaluation.table_columns import TableColumns
from seabird.graph.arithmetic import Arithmetic, Nodes
from seabird.language.expressions import Expression
from seabird.model.spec import ModelSpec, Parameter


class Context(Protocol):
    """Evaluates the expressions that a parameter's keys and formula hold. See `Evaluator`."""

    spec: ModelSpec
    graph: Arithmetic
    classes: Classes
    covariates: Covariates
    table_columns: TableColumns

    def value(self, expression: Expression, points: Points) -> Nodes: ...

    def selector(self, expression: Expression, points: Points) -> Nodes: ...

    def key(self, name: str, points: Points, position: Position | None = None) -> Nodes: ...

    def parameter(self, name: str) -> object: ...

    def effect(self, effects: Any, points: Points) -> Nodes: ...

    def fixed_places(self, parameter: Parameter, points: Points) -> list[tuple[Nodes, Nodes]]: ...

    def reserve_cells(self, name: str, count: int, position: Position | None) -> None: ...
