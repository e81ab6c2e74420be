"""Bayesian runs."""

from __future__ import annotations

from os import PathLike

from seabird.analyses.gof.bootstrap import MOST_REPLICATES, predictive_check
from seabird.api.fitting import Fitting
from seabird.errors import refusal
from seabird.estimation.mcmc import Posterior, open_chain, sample_model
from seabird.estimation.mcmc.classes import check_class_draws, class_tables
from seabird.estimation.mcmc.settings import WARMUP, whole
from seabird.parallel import Progress, Workers, no_progress


class Sampling(Fitting):
    _posterior: Posterior | None = None

    def sample(
        self,
        *,
        sampler: str = "nuts",
        chains: int = 4,
        draws: int | None = None,
        warmup: int = WARMUP,
        target_accept: float | None = None,
        prior_only: bool = False,
        checks: int = 0,
        classes: int = 0,
        seed: int = 1,
        cores: int | None = None,
        checkpoint: str | PathLike[str] | None = None,
        progress: Progress = no_progress,
    ) -> Posterior:
        """Draw from the posterior: `draws` in each chain, or by default until the chains mix.

        `checks` is a number of data sets to simulate for posterior predictive checks, and
        `classes` a number of draws of each marked bird's classes.

        Nothing is written unless `checkpoint` names a folder. The run is then kept there as it
        goes, and the same call resumes it. The result's `save` writes the draws and tables.
        """
        checks, classes = whole(checks, "checks", 0), whole(classes, "classes", 0)
        if prior_only and (checks or classes):
            raise refusal("checks and birds' classes need the posterior, not the prior alone")
        if checks > MOST_REPLICATES:
            raise refusal(f"checks can use at most {MOST_REPLICATES:,} data sets, not {checks:,}")
        if classes:
            check_class_draws(self._compiled, classes)
        workers = Workers(cores)
        posterior = sample_model(
            self._compiled,
            sampler=sampler,
            chains=chains,
            draws=draws,
            warmup=warmup,
            target_accept=target_accept,
            prior_only=prior_only,
            seed=seed,
            folder=checkpoint,
            workers=workers,
            progress=progress,
        )
        if checks:
            found = predictive_check(
                self._compiled, posterior.points(checks), seed, workers, progress
            )
            tables = {"checks": found.table(), "replicates": found.replicate_table()}
            posterior = posterior.with_tables(tables, found.warnings)
        if classes:
            posterior = posterior.with_tables(class_tables(posterior, classes, progress))
        if not prior_only:
            self._posterior = posterior
        return posterior

    def open_chain(self, path: str | PathLike[str]) -> Posterior:
        """Use a saved run, from its folder or any of its files. One out of date is refused."""
        self._posterior = open_chain(path, self._compiled)
        return self._posterior
