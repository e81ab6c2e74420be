"""A model and its data, compiled into one graph."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from seabird import kernel, limits
from seabird.data.inputs import ModelData, input_fingerprints, input_hashes, read_data
from seabird.errors import Position, Problem, near_miss, refusal
from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.joint import JointLikelihood
from seabird.likelihood.objective import ModelObjective
from seabird.likelihood.quantities import Quantities, dependent_effects, formula_rates
from seabird.model.spec import ModelSpec
from seabird.results.provenance import Provenance


def compile_model(
    spec: ModelSpec, data: ModelData | None = None, frames: Mapping[str, Any] | None = None
) -> CompiledModel:
    """Compile a model with `data`, or else with what its blocks name and any `frames` by label."""
    try:
        return CompiledModel(spec, data or read_data(spec, frames))
    except kernel.TooLarge:
        message = f"this model needs more than {limits.OPERATIONS:,} operations"
        raise refusal(message, Position(str(spec.path)), "Use fewer classes or years.") from None


class CompiledModel(JointLikelihood):
    """A model's joint likelihood, with the quantities that it reports and the record of its inputs.

    It is sent to another process as its model and data, and compiled again there.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return compile_model, (self.spec, self.data)

    def objective(self) -> ModelObjective:
        """The function whose minimum is the mode of the posterior density."""
        return self._objective

    @cached_property
    def _objective(self) -> ModelObjective:
        return ModelObjective(self.scales, self.function, self.objective_node, self.components)

    @cached_property
    def cell_blocks(self) -> Indices:
        """Each free cell's block in the objective's Hessian, or -1 for the border."""
        return self.search_space.blocks(self.objective_node)

    @cached_property
    def reports(self) -> Quantities:
        return Quantities(self, self.spec.reports)

    @cached_property
    def rates(self) -> Quantities:
        """The values of parameters that have a formula, for each year and level in use."""
        return formula_rates(self)

    @cached_property
    def effects(self) -> Quantities:
        """The random effects that are made from innovations, in units of their sd."""
        return dependent_effects(self)

    @cached_property
    def inputs(self) -> list[dict[str, str]]:
        return input_hashes(self.spec, self.data)

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        return input_fingerprints(self.spec, self.data)

    def provenance(self, seed: int | None = None) -> Provenance:
        return Provenance(
            model=str(self.spec.path),
            variant=self.spec.variant,
            seed=seed,
            inputs=self.inputs,
            fingerprints=self.fingerprints,
            dropped=self.dropped,
        )

    @property
    def dropped(self) -> list[str]:
        return [bird.id for data in self.data_sets.values() for bird in data.dropped]

    @property
    def warnings(self) -> list[Problem]:
        """Those that hold whatever the estimates are."""
        from_data = [warning for data in self.data_sets.values() for warning in data.warnings]
        read = [each for origin in self.data.origins().values() for each in origin.cautions()]
        return [*self.spec.warnings, *read, *self.population.warnings, *from_data]

    def point(self, values: Mapping[str, float]) -> Floats:
        """The start, on the search scale, with some free cells at the given values."""
        objective = self.objective()
        natural = dict(zip(objective.names, objective.natural(objective.start), strict=True))
        if unknown := [name for name in values if name not in natural]:
            hint = near_miss(unknown[0], natural)
            raise refusal(f"'{unknown[0]}' is not a free cell of this model", hint=hint)
        return objective.search(list({**natural, **values}.values()))
