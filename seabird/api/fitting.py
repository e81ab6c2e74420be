"""Fitting and profiling, which the other methods of a model build on."""

from __future__ import annotations

from os import PathLike

from seabird.api.arguments import check_counts
from seabird.errors import refusal
from seabird.estimation.fit import Fit, fit_model
from seabird.estimation.optimise.search import MOST_ITERATIONS
from seabird.estimation.profile import Profiles, profile_fit
from seabird.estimation.stored import open_fit
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.objective import ModelObjective
from seabird.parallel import Progress, Workers, no_progress


class Fitting:
    def __init__(self, compiled: CompiledModel) -> None:
        self._compiled = compiled
        self._latest_fit: Fit | None = None

    def __repr__(self) -> str:
        spec = self._compiled.spec
        return f"<Model {spec.path.name}:{spec.variant}, {len(self._compiled.free)} free cells>"

    def objective(self) -> ModelObjective:
        """What the MPD minimises, with `names`, `start` and `value_and_gradient(x)`."""
        return self._compiled.objective()

    def fit(
        self,
        *,
        seed: int = 1,
        restarts: int | None = None,
        max_iterations: int = MOST_ITERATIONS,
        c_hat: float = 1.0,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = no_progress,
    ) -> Fit:
        """Find the MPD and its errors. Methods that need estimates then use this fit."""
        check_counts(seed=seed, restarts=restarts, max_iterations=max_iterations, cores=cores)
        self._latest_fit = fit_model(
            self._compiled,
            seed=seed,
            restarts=restarts,
            max_iterations=max_iterations,
            c_hat=c_hat,
            workers=Workers(cores, scheduler),
            progress=progress,
        )
        return self._latest_fit

    def open_fit(self, path: str | PathLike[str]) -> Fit:
        """Use a saved fit, from its JSON file or its folder. One that is out of date is refused."""
        self._latest_fit = open_fit(path, self._compiled)
        return self._latest_fit

    def profile(
        self,
        *names: str,
        points: int = 20,
        seed: int = 1,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = no_progress,
    ) -> Profiles:
        """Profile intervals and curves of cells, parameters or reports. Default: every cell."""
        check_counts(points=points, seed=seed, cores=cores)
        if not all(isinstance(name, str) for name in names):
            raise refusal("each name must be text", hint="For a list, write profile(*names).")
        fit = self._fitted(seed, cores, scheduler, progress)
        return profile_fit(fit, names, points, Workers(cores, scheduler), progress)

    def _fitted(
        self,
        seed: int = 1,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = no_progress,
    ) -> Fit:
        """The latest fit, or else a new one."""
        return self._latest_fit or self.fit(
            seed=seed, cores=cores, scheduler=scheduler, progress=progress
        )
