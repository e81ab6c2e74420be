"""What a model is made of, as plain frozen values."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from types import MappingProxyType

from attrs import frozen

from seabird.likelihood.compiled import CompiledModel
from seabird.model.loading import sibling_names


@frozen(kw_only=True)
class StepView:
    """One step of the annual cycle.

    Attributes:
        label: Its name in `@cycle`.
        kind: survival, transition, recruitment, removal or new_year.
    """

    label: str
    kind: str


@frozen(kw_only=True)
class ParameterView:
    """One parameter.

    Attributes:
        type: probability, positive, real or shares.
        free: The names of the cells that are estimated, with any random effects.
        fixed: The value of each cell that is fixed.
        unused: The cells on which no data bear.
    """

    type: str
    free: tuple[str, ...]
    fixed: Mapping[str, float]
    unused: tuple[str, ...]


@frozen(kw_only=True)
class DataSetView:
    """One block of data.

    Attributes:
        kind: mark_recapture or observation.
        source: Where its data were read, or None for a design without data.
        description: How much there is, in words.
    """

    kind: str
    source: str | None
    description: str


@frozen(kw_only=True)
class ModelView:
    """The parts of a model. To change any, use `Model.vary`.

    Attributes:
        variant: Its name.
        variants: The names of those in the file or text that it came from.
        title: From `@model`.
        years: All the model's years.
        dimensions: The levels of each dimension of `@partition`.
        classes: Each class, as its level of each dimension.
        steps: The annual cycle, in order.
        parameters: By name.
        data_sets: By label.
        reports: The names under `@report`.
        scenarios: The name of each `@scenario`.
    """

    variant: str
    variants: tuple[str, ...]
    title: str
    years: range
    dimensions: Mapping[str, tuple[str, ...]]
    classes: tuple[tuple[str, ...], ...]
    steps: tuple[StepView, ...]
    parameters: Mapping[str, ParameterView]
    data_sets: Mapping[str, DataSetView]
    reports: tuple[str, ...]
    scenarios: tuple[str, ...]


def view_of(model: CompiledModel) -> ModelView:
    spec = model.spec
    dimensions = {each.name: each.levels for each in spec.dimensions}
    return ModelView(
        variant=spec.variant,
        variants=sibling_names(spec),
        title=spec.title,
        years=spec.years,
        dimensions=MappingProxyType(dimensions),
        classes=tuple(product(*dimensions.values())),
        steps=tuple(StepView(label=step.label, kind=step.kind) for step in spec.cycle),
        parameters=MappingProxyType({name: _parameter(model, name) for name in spec.parameters}),
        data_sets=MappingProxyType({label: _data_set(model, label) for label in model.data_sets}),
        reports=tuple(spec.reports),
        scenarios=tuple(each.name for each in spec.scenarios),
    )


def _parameter(model: CompiledModel, name: str) -> ParameterView:
    cells = [cell for cell in model.cells if cell.parameter == name]
    return ParameterView(
        type=model.spec.parameters[name].type,
        free=tuple(cell.name for cell in cells if cell.status == "free"),
        fixed=MappingProxyType({c.name: float(c.start) for c in cells if c.status == "fixed"}),
        unused=tuple(cell.name for cell in cells if cell.status == "unused"),
    )


def _data_set(model: CompiledModel, label: str) -> DataSetView:
    data = model.data_sets[label]
    counted = any(block.label == label for block in model.spec.observations)
    return DataSetView(
        kind="observation" if counted else "mark_recapture",
        source=model.data.origins()[label].path if data.has_data else None,
        description=data.identity().description if data.has_data else "a design, with no data",
    )
