"""A whole run: starting or resuming, drawing until there is enough, and keeping a checkpoint."""

from __future__ import annotations

import time
from pathlib import Path

from attrs import evolve

from seabird.errors import InputError, Problem, refusal
from seabird.estimation.mcmc.checkpoint import checkpoint_bytes, checkpoint_name, claim
from seabird.estimation.mcmc.posterior import Posterior
from seabird.estimation.mcmc.run import SamplerRun, continued, new_run
from seabird.estimation.mcmc.settings import SamplerSettings
from seabird.estimation.mcmc.summary import ENOUGH_ESS, FEWEST_DRAWS
from seabird.estimation.mcmc.target import Target
from seabird.estimation.mode import effect_cells
from seabird.likelihood.compiled import CompiledModel
from seabird.options.estimation import SampleOptions
from seabird.options.fields import whole
from seabird.parallel import Progress, one_blas_thread
from seabird.results.files import write_files

DEFAULT_DRAWS = (1000, 2000, 4000, 8000)  # tried in turn, until the chains have mixed
MOST_NUMBERS = 200_000_000  # chains, times iterations, times quantities
_SECONDS_BETWEEN_CHECKPOINTS = 1.0


def sample_model(model: CompiledModel, options: SampleOptions) -> Posterior:
    """Draws from the posterior of a model.

    Args:
        model: The compiled model.
        options: The options of the command. The caller adds any `checks` and `classes`.
    """
    settings = SamplerSettings.of(options, has_effects=bool(effect_cells(model).any()))
    cores, progress = _cores(options.cores), options.progress
    target = Target(model, settings.prior_only)
    lengths = _lengths(model, settings, options.draws)
    store = _Store(None if options.checkpoint is None else Path(options.checkpoint), model)
    with one_blas_thread():
        run, notes = claim(store.folder, model, settings) if store.folder else (None, [])
        run = run or new_run(target, settings, progress)
        resumed_at = run.iterations
        for length in lengths:
            run = _extended(run, target, length, cores, store, progress)
            unused = _unused_draws(run, length)
            reused = min(resumed_at, settings.warmup + length)
            finished = evolve(run, finished=length)
            posterior = Posterior(model, finished, [*notes, *unused], resumed_at=reused)
            if length == lengths[-1] or _enough(posterior, lengths[-1]):
                break
    store.keep(finished)
    return posterior


def _unused_draws(run: SamplerRun, length: int) -> list[Problem]:
    stored = run.iterations - run.settings.warmup
    if stored <= length:
        return []
    message = f"this result uses the first {length:,} of the {stored:,} stored draws a chain"
    return [Problem(message, hint=f"--draws {stored} uses them all.")]


def _extended(
    run: SamplerRun, target: Target, draws: int, cores: int, store: _Store, progress: Progress
) -> SamplerRun:
    warmup, latest = run.settings.warmup, run
    try:
        for latest in continued(run, target.program, draws, cores):
            store.keep_if_due(latest)
            if latest.iterations <= warmup:
                progress("Warming up", latest.iterations, warmup)
            else:
                progress("Drawing", latest.iterations - warmup, draws)
    except KeyboardInterrupt:
        if latest is not run:
            store.keep(latest)
        raise
    return latest


def _enough(posterior: Posterior, most: int) -> bool:
    """Whether to stop: the chains have mixed, or even the longest default run would not do."""
    mixing = posterior.mixing
    hopeless = mixing.ess_bulk[0] * most / posterior.x.shape[1] < ENOUGH_ESS / 4
    return hopeless or (mixing.good and mixing.ess_tail[0] >= ENOUGH_ESS)


def _lengths(model: CompiledModel, settings: SamplerSettings, draws: int | None) -> list[int]:
    wanted = DEFAULT_DRAWS if draws is None else (whole(draws, "draws", FEWEST_DRAWS),)
    quantities = 8 + len(model.free) + len(model.rates.names) + len(model.reports.names)
    room = MOST_NUMBERS // (settings.chains * quantities) - settings.warmup
    if wanted[0] > room:
        message = f"this run would hold more than {MOST_NUMBERS:,} numbers"
        raise refusal(message, hint="Ask for fewer chains, draws or iterations of warm-up.")
    return [length for length in wanted if length <= room]


def _cores(wanted: int | None) -> int:
    if wanted is not None:
        return int(wanted)
    from joblib import cpu_count

    return int(cpu_count())


class _Store:
    def __init__(self, folder: Path | None, model: CompiledModel) -> None:
        self.folder, self._model, self._due = folder, model, 0.0

    def keep(self, run: SamplerRun) -> None:
        if self.folder is None:
            return
        began, model = time.monotonic(), self._model
        name = checkpoint_name(model.provenance(), run.settings.kind)
        inputs = [each["path"] for each in model.inputs]
        write_files(self.folder, {name: checkpoint_bytes(run, model)}, inputs)
        # A long run on a slow disk should not spend its time writing.
        self._due = began + max(_SECONDS_BETWEEN_CHECKPOINTS, 30 * (time.monotonic() - began))

    def keep_if_due(self, run: SamplerRun) -> None:
        if time.monotonic() < self._due:
            return
        try:
            self.keep(run)
        except InputError as error:
            # Windows cannot replace a file while a backup or a virus scanner has it open.
            if not (self._due and isinstance(error.__cause__, PermissionError)):
                raise
            self._due = time.monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
