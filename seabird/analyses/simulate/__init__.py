"""Data simulated from a model, on the design of its own data or of its `release` lines."""

from __future__ import annotations

import numpy as np

from seabird.data.inputs import ModelData
from seabird.data.values.cells import listed
from seabird.errors import Position, Problem
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.simulation import HistorySimulator

__all__ = ["Simulator", "simulate_data"]


class Simulator:
    """Keep one of these for many replicates. `values` hold a number for each of the model's cells.

    With `demographic yes`, the numbers of birds follow those of the cells.
    Without `releases`, only the data that the model has are simulated.
    """

    def __init__(self, compiled: CompiledModel, releases: bool = True) -> None:
        self.compiled = compiled
        self.space = compiled.simulation_space
        self.parts = {
            label: data.simulator(self.space, fill=releases)
            for label, data in compiled.data_sets.items()
            if releases or data.has_data
        }

    @property
    def histories(self) -> dict[str, HistorySimulator]:
        """For the checks that are by nature about marked birds."""
        return {k: part for k, part in self.parts.items() if isinstance(part, HistorySimulator)}

    def values(
        self, x: Floats | None, rng: np.random.Generator, new_effects: bool = False
    ) -> Floats:
        """The cells at `x`, or with None at `start` and `fixed`.

        Random effects that `x` does not hold are drawn afresh, and with `new_effects` all are.
        So too is a population of whole birds, which is otherwise drawn given the real data.
        """
        anew = new_effects or x is None
        values = self.space.values(x) if x is None or anew else self.space.given_data(x, rng)
        fresh = [
            index
            for index, cell in enumerate(self.compiled.cells)
            if cell.role == "effect" and (anew or cell.status != "free")
        ]
        values[fresh] = rng.standard_normal(len(fresh))
        return self.space.with_new_population(values, rng) if anew else values

    def data(self, values: Floats, rng: np.random.Generator) -> ModelData:
        """One replicate of every data set."""
        data = ModelData(histories={}, observations={}, tables=self.compiled.data.tables)
        for label, part in self.parts.items():
            data = self.compiled.data_sets[label].with_replicate(data, part.simulate(values, rng))
        return data

    def needed_cells(self) -> list[Cell]:
        """Those that the simulated data may depend on."""
        parts = [each.needed() for each in self.parts.values()]
        live = self.compiled.graph.live(np.concatenate([np.zeros(0, np.int32), *parts]))
        return [cell for cell in self.compiled.cells if cell.status == "fixed" or live[cell.node]]

    @property
    def warnings(self) -> list[Problem]:
        """Reasons why a refit may be biased."""
        return [problem for each in self.parts.values() for problem in each.warnings]

    def cautions(self, x: Floats | None) -> list[Problem]:
        """The `warnings`, and one for the values that nobody chose when simulating from `x`."""
        open_cells = ("unused", "free") if x is None else ("unused",)
        guessed = [
            f"{cell.name} = {cell.start:g}"
            for cell in self.needed_cells()
            if cell.status in open_cells and cell.role != "effect" and not cell.start_given
        ]
        if not guessed:
            return self.warnings
        why = "have no 'start'" if x is None else "are not estimated, and have no 'start'"
        problem = Problem(
            f"the simulated data rest on defaults for cells that {why}: {listed(guessed, 6)}",
            Position(str(self.compiled.spec.path)),
            "Give them values with 'start' or 'fixed'.",
        )
        return [*self.warnings, problem]


def simulate_data(
    compiled: CompiledModel, x: Floats | None, rng: np.random.Generator, new_effects: bool = False
) -> ModelData:
    """One data set, ready for `compile_model(compiled.spec, data)`. See `Simulator.values`."""
    simulator = Simulator(compiled)
    return simulator.data(simulator.values(x, rng, new_effects), rng)
