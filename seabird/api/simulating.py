"""Simulating data from a model."""

from __future__ import annotations

from seabird.analyses.simulate.result import Simulation, simulate_replicates
from seabird.api.arguments import check_counts
from seabird.api.fitting import Fitting
from seabird.errors import refusal
from seabird.estimation.fit import Fit
from seabird.parallel import Progress, no_progress


class Simulating(Fitting):
    def simulate(
        self,
        *,
        values: str | None = None,
        replicates: int = 1,
        seed: int = 1,
        progress: Progress = no_progress,
    ) -> Simulation:
        """Simulate data on the design of the model's own, or of its `release` lines.

        `values` is 'fit' for the estimates, or 'start' for the values of `start` and `fixed`. The
        default is 'fit' if there are free cells, unless no marked bird has yet been seen again.
        `save(folder)` writes the data, and a model file that reads them.
        """
        check_counts(replicates=replicates, seed=seed)
        fit = self._generating_fit(values, seed, progress)
        return simulate_replicates(self._compiled, fit, replicates, seed, progress)

    def _generating_fit(
        self,
        values: str | None,
        seed: int,
        progress: Progress,
        cores: int | None = None,
        scheduler: str | None = None,
    ) -> Fit | None:
        """The fit to simulate from, or None for the values of `start` and `fixed`."""
        compiled = self._compiled
        if values not in (None, "fit", "start"):
            raise refusal(f"the values come from 'fit' or 'start', not '{values}'")
        histories = (marks.histories for marks in compiled.marks.values())
        resighted = any((each.events > 0).sum() > len(each.ids) for each in histories)
        can_fit = compiled.free and (resighted or not compiled.chains)
        if values == "fit" or (values is None and can_fit):
            return self._fitted(seed, cores, scheduler, progress)
        return None
