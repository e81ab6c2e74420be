"""Goodness of fit, and what a fit says of each marked bird."""

from __future__ import annotations

from collections.abc import Mapping

from seabird.analyses.gof.bootstrap import bootstrap_fit, check_replicates
from seabird.analyses.gof.classes import ClassProbabilities
from seabird.analyses.gof.classical import ClassicalTests, goodness_of_fit
from seabird.analyses.gof.diagnostics.tables import ObservedAndExpected
from seabird.analyses.gof.result import GoodnessOfFit
from seabird.api.arguments import check_counts
from seabird.api.fitting import Fitting
from seabird.errors import Position, refusal
from seabird.parallel import Progress, Workers, no_progress


class Diagnosing(Fitting):
    def gof(
        self,
        *,
        assign: Mapping[str, str] | None = None,
        diagnostics: bool = False,
        runs: str | None = None,
        bootstrap: int = 0,
        classes: bool = False,
        seed: int = 1,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = no_progress,
    ) -> GoodnessOfFit:
        """Test the histories. `assign` sends an uncertain code to another, 'random' or 'unseen'.

        The other options check the fitted model. `diagnostics` sets observed beside expected,
        `runs` names the codes or classes whose runs it counts, `bootstrap` is a number of refits
        to simulated data, and `classes` adds the table of `classes()`.
        """
        compiled = self._compiled
        check_counts(bootstrap=bootstrap, seed=seed, cores=cores)
        if bootstrap:
            check_replicates(bootstrap)
        if classes or assign or runs is not None:
            self._need_histories()
        tests = self._tests(assign, seed) if compiled.marks else None
        diagnostics = diagnostics or runs is not None or tests is None
        if not (diagnostics or bootstrap or classes):
            return GoodnessOfFit(compiled, seed, tests)
        comparison = ObservedAndExpected(compiled, runs) if diagnostics else None
        fit = self._fitted(seed, cores, scheduler, progress)
        workers = Workers(cores, scheduler)
        return GoodnessOfFit(
            compiled,
            seed,
            tests,
            fit=fit,
            diagnostics=comparison.at(fit.x, seed, progress) if comparison else None,
            bootstrap=bootstrap_fit(compiled, fit.x, bootstrap, seed, workers, progress)
            if bootstrap
            else None,
            classes=ClassProbabilities(fit) if classes else None,
        )

    def classes(self, *, seed: int = 1) -> ClassProbabilities:
        """Each marked bird's chance of each class in each year, given all its records."""
        check_counts(seed=seed)
        self._need_histories()
        return ClassProbabilities(self._fitted(seed))

    def _need_histories(self) -> None:
        if not self._compiled.marks:
            where = Position(str(self._compiled.spec.path))
            raise refusal("this model has no capture histories", where)

    def _tests(self, assign: Mapping[str, str] | None, seed: int) -> ClassicalTests:
        compiled = self._compiled
        histories = {label: marks.histories for label, marks in compiled.marks.items()}
        left_out = {
            label: int(compiled.data.histories[label].frequency.sum() - used.frequency.sum())
            for label, used in histories.items()
        }
        assign = {str(code): str(target) for code, target in (assign or {}).items()}
        return goodness_of_fit(
            compiled.spec, histories, assign=assign, left_out=left_out, seed=seed
        )
