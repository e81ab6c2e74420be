"""Opening a saved posterior."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.mcmc.checkpoint import ENDING, KIND, checkpoint_name, read_checkpoint
from seabird.estimation.mcmc.posterior import Posterior
from seabird.likelihood.compiled import CompiledModel


def open_chain(path: str | PathLike[str], model: CompiledModel) -> Posterior:
    """From the folder of a finished run, or any of its files. One out of date is refused."""
    path = _checkpoint(Path(path), model)
    run, _ = read_checkpoint(path, model)
    if run.settings.prior_only:
        raise refusal("these draws are from the prior alone", Position(str(path)))
    if not run.finished:
        hint = "Give the same 'seabird sample' command again, and it will go on from here."
        raise refusal("this run has not finished", Position(str(path)), hint)
    return Posterior(model, run)


def find_chain(
    folder: str | PathLike[str], model: CompiledModel, notes: list[Problem] | None = None
) -> Posterior | None:
    """The folder's posterior of this model, if any. `notes` gains the reason if one is unusable."""
    path = Path(folder) / checkpoint_name(model.provenance(), KIND, Path(folder))
    try:
        return open_chain(path, model) if path.is_file() else None
    except InputError as error:
        if notes is not None:
            notes += error.problems
        return None


def _checkpoint(path: Path, model: CompiledModel) -> Path:
    if path.is_dir():
        return path / checkpoint_name(model.provenance(), KIND, path)
    parts = path.name.split(".")
    if path.suffix != ".npz" and parts[2:3] in ([KIND], ["prior"]):
        return path.with_name(".".join([*parts[:3], ENDING]))
    return path
