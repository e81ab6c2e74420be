"""What the baseline and every scenario share: parameters, the past, and each random choice."""

from __future__ import annotations

import threading
import zlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird import kernel
from seabird.errors import Doubt, InputError, Problem, refusal
from seabird.estimation.cautions import listed
from seabird.evaluation.cells import Cell, nodes_of
from seabird.graph.arithmetic import Floats, Mask, Nodes
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.trajectories import numbers_given_data

Kept = TypeVar("Kept")
MOST_NUMBERS = 100_000_000  # held at once: draws times the values of each
_MOST_CELLS_NAMED = 5
_AS_DATA = (
    " A prior alone does not make a cell estimated. To keep its uncertainty, state that knowledge "
    "in an @observation, such as 'guess ~ normal(NAME, sd = 0.04)'."
)
_CONSEQUENCES = {
    "confounded": "the data cannot tell this apart from the cells that it is confounded with, so "
    "its value is arbitrary. Constrain the model, or take the rates from other years",
    "not determined": "the data do not determine this, and it has no standard error",
    "on a bound": "an estimate on a bound has no standard error, so the intervals leave out its "
    "uncertainty. A chain from 'seabird sample' includes it",
}


@frozen(kw_only=True, eq=False)
class Parameters:
    """Draws of the free cells, as rows of the search scale, and the doubts of their source."""

    x: Floats
    method: str  # fixed, mpd, hessian or chain
    converged: bool = True
    doubts: Sequence[Doubt] = ()


class Draws:
    """The values of every cell in each draw, and streams of random numbers for each purpose."""

    def __init__(self, model: CompiledModel, parameters: Parameters, seed: int) -> None:
        self.model, self.parameters, self.seed = model, parameters, seed
        self.x = parameters.x
        self.warnings: list[Problem] = [each for each in parameters.doubts if not each.cells]
        self._kept: dict[Hashable, Any] = {}
        self._lock = threading.RLock()
        unused = np.array([cell.status == "unused" for cell in model.cells], bool)
        effects = np.array([cell.role == "effect" for cell in model.cells], bool)
        # With nothing to estimate, a `start` that the user wrote is the only value there can be.
        given = np.array([cell.start_given and not model.free for cell in model.cells], bool)
        self.unknown: Mask = unused & ~effects & ~given
        self.started: Mask = unused & given
        self.idle_effects: Mask = unused & effects
        # A random effect that no data inform has its own distribution for an estimate.
        self._drawn = self.idle_effects & (parameters.method in ("hessian", "chain"))
        self._given = nodes_of(self.chosen(self._drawn))
        self._values = self.generator("idle").normal(size=(len(self.x), len(self._given)))
        self._solve_stable_start()
        self._drop_impossible()
        self.cells = self.evaluate(nodes_of(model.cells))

    def __len__(self) -> int:
        return len(self.x)

    def evaluate(self, nodes: Nodes) -> Floats:
        """Nodes of the model's own graph, for each draw, with counts from its own trajectory."""
        function = self.model.along_trajectories(nodes, self._given)
        return function(self._inputs, self._trajectories())

    @property
    def _inputs(self) -> Floats:
        return np.hstack([self.x, self._values])

    def _trajectories(self) -> np.random.Generator | None:
        """The same stream every time. A lone draw stands for the estimate, so it takes the mean."""
        return self.generator("trajectories") if len(self) > 1 else None

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Made once for all scenarios. One thread at a time may add to the model's graph."""
        with self._lock:
            if key not in self._kept:
                self._kept[key] = make()
            return self._kept[key]

    def generator(self, *purpose: object) -> np.random.Generator:
        """A stream for one purpose, which does not depend on what else is drawn."""
        return np.random.default_rng([self.seed, zlib.crc32(repr(purpose).encode())])

    def keys(self, count: int, *purpose: object) -> NDArray[np.uint64]:
        """Keys for the kernel's counter-based random numbers."""
        return self.generator(*purpose).integers(2**64, size=count, dtype=np.uint64)

    def cells_behind(self, nodes: Nodes) -> Mask:
        """Which cells some nodes of the model's own graph need."""
        return self.model.graph.live(nodes)[nodes_of(self.model.cells)]

    def chosen(self, mask: Mask) -> list[Cell]:
        """The cells that a mask marks."""
        return [self.model.cells[index] for index in np.flatnonzero(mask)]

    def require_known(self, needed: Mask, what: str, cure: str = "") -> None:
        """Refuses `what` if it needs a cell that has no value."""
        if cells := self.chosen(needed & self.unknown):
            message = f"{what} needs {_names(cells)}, of which the data say nothing"
            hint = "Give a value with 'fixed', or share a cell with years or classes that have data"
            hint += f"{cure}."
            if any(cell.prior for cell in cells):
                hint += _AS_DATA
            raise refusal(message, cells[0].position, hint)

    def past_numbers(self, year: int, step: int = 0) -> Floats:
        """The model's own numbers in every class, just before a step."""

        def evaluated() -> Floats:
            space, population = self.model.search_space, self.model.population
            nodes = population.numbers[year, step]
            self.require_known(self.cells_behind(nodes), f"the population in {year}")
            function = numbers_given_data(space, population, (year, step), self._given)
            return function(self._inputs, self._trajectories())

        return self.kept(("numbers", year, step), evaluated)

    def _solve_stable_start(self) -> None:
        """A stable start is the costly part of the past, so it is solved only once."""
        model, spec = self.model, self.model.spec
        if spec.population and spec.population.stable:
            population = model.population
            nodes = np.union1d(population.numbers[spec.years[0], 0], population.first_numbers())
            nodes = nodes[
                np.isnan(model.graph.numbers(nodes)) & ~model.graph.has(nodes, kernel.GAP)
            ]
            self._values = np.hstack([self._values, self.evaluate(nodes)])
            self._given = np.append(self._given, nodes)

    def _drop_impossible(self) -> None:
        """Leaves out draws in which a rate of the model's own years is out of its range."""
        model = self.model
        numbers = model.population.numbers.get((model.spec.years[-1], 0))
        if numbers is None or model.graph.gaps_in(numbers):
            return
        live, guards = model.graph.live(numbers), model.evaluator.guards
        total = model.graph.total([numbers, guards.total(live)])
        possible = np.isfinite(model.function(total, self._given)(self._inputs))
        if possible.all() or (self.cells_behind(numbers) & self.unknown).any():
            return
        example = self.x[~possible][0]
        problems = guards.violations(live, lambda nodes: model.evaluate(nodes, example))
        problems = problems or [Problem("the population's numbers are not finite")]
        if possible.mean() < 0.5:
            raise InputError(*problems)
        first = problems[0]
        self.warnings.append(
            Doubt(
                f"{(~possible).sum():,} of the {len(possible):,} draws are left out as impossible. "
                f"In one, {first.message}",
                first.position,
                "Draws from a chain never are: run 'seabird sample', and give it with --chain.",
                kind="approximation",
            )
        )
        self.x, self._values = self.x[possible], self._values[possible]

    def cautions(self, needed: Mask) -> list[Problem]:
        """What a reader should know about the cells that a result rests on."""
        problems = []
        if cells := self.chosen(needed & self.started):
            message = f"there is nothing to estimate, so 'start' gives the value of {_names(cells)}"
            problems.append(Problem(message, cells[0].position, "Write 'fixed' to confirm it."))
        if self.model.free and (cells := self.chosen(needed & self.idle_effects & ~self._drawn)):
            message = (
                f"the data say nothing of {_names(cells)}, so each is taken as 0, "
                "and the intervals leave out its variation"
            )
            problems.append(Problem(message, cells[0].position))
        return [*problems, *self._doubts_about(self.chosen(needed))]

    def _doubts_about(self, needed: Sequence[Cell]) -> list[Doubt]:
        """The source's doubts about particular cells, as far as they concern these."""
        found = []
        for doubt in self.parameters.doubts:
            if not (cells := [cell for cell in needed if cell.name in doubt.cells]):
                continue
            if reason := _CONSEQUENCES.get(doubt.kind):
                if doubt.kind == "on a bound" and self.parameters.method == "mpd":
                    reason = "an estimate on a bound may be there only by chance"
                doubt = Doubt(
                    f"these numbers rest on {_names(cells)}: {reason}",
                    cells[0].position,
                    kind=doubt.kind,
                    cells=tuple(cell.name for cell in cells),
                )
            found.append(doubt)
        return found


def check_size(draws: int, each: int) -> None:
    """Refuses more draws than can be held, where each has this many values."""
    if draws * each > MOST_NUMBERS:
        raise refusal(
            f"{draws:,} draws of {each:,} values each are more than can be held",
            hint=f"Use at most {MOST_NUMBERS // each:,} draws, or fewer years or reports.",
        )


def _names(cells: Sequence[Cell]) -> str:
    return listed([cell.name for cell in cells], _MOST_CELLS_NAMED)
