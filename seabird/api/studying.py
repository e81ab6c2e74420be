"""Simulation studies."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from seabird.analyses.study import Study, check_replicates, run_study
from seabird.api.arguments import check_counts
from seabird.api.fitting import Fitting
from seabird.api.simulating import Simulating
from seabird.data.inputs import input_hashes, read_data
from seabird.errors import InputError, refusal
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.model.loading import load_spec, variant_names
from seabird.parallel import Progress, Workers, no_progress


class Studying(Simulating):
    def study(
        self,
        *,
        fit: str | Fitting | Iterable[str | Fitting] = (),
        replicates: int = 100,
        values: str | None = None,
        restarts: int | None = None,
        seed: int = 1,
        checkpoint: str | PathLike[str] | None = None,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = no_progress,
    ) -> Study:
        """Simulate from this model many times, and fit each data set.

        `fit` holds variants of this file, `FILE.sbm` or `FILE.sbm:VARIANT`, or loaded models; the
        default is this model. `values` chooses the truth as in `simulate`. Replicates are stored in
        the folder `checkpoint` as they finish, and those already there are not run again.
        """
        check_counts(replicates=replicates, seed=seed, restarts=restarts, cores=cores)
        check_replicates(replicates)
        requests = [fit] if isinstance(fit, str | PathLike | Fitting) else list(fit)
        fitted: dict[str, CompiledModel] = {}
        for request in dict.fromkeys(requests or [self]):
            model = request._compiled if isinstance(request, Fitting) else self._named(str(request))
            spec = model.spec
            same_file = spec.path.resolve() == self._compiled.spec.path.resolve()
            name = spec.variant if same_file else f"{spec.path.stem}:{spec.variant}"
            fitted[f"{name}#{len(fitted) + 1}" if name in fitted else name] = model
        return run_study(
            self._compiled,
            self._generating_fit(values, seed, progress, cores, scheduler),
            fitted,
            replicates=replicates,
            seed=seed,
            restarts=restarts,
            folder=None if checkpoint is None else Path(checkpoint),
            workers=Workers(cores, scheduler),
            progress=progress,
        )

    def _named(self, name: str) -> CompiledModel:
        own = self._compiled.spec
        if name == own.variant:
            return self._compiled
        file, _, variant = name.rpartition(":")
        if file.lower().endswith(".sbm"):
            return compile_model(load_spec(file, variant))
        if name.lower().endswith(".sbm") and name not in variant_names(own.path):
            return compile_model(load_spec(name))
        spec = load_spec(own.path, name)
        if not self._matches_its_files():
            raise refusal(
                f"this model's data are not those in its files, which '{name}' would read",
                hint=f"Give fit=seabird.load(path, '{name}', data=...) in place of the name.",
            )
        return compile_model(spec)

    def _matches_its_files(self) -> bool:
        spec = self._compiled.spec
        try:
            return input_hashes(spec, read_data(spec)) == self._compiled.inputs
        except InputError:
            return False
