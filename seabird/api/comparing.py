"""Comparing models."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

from seabird.analyses.compare.candidates import (
    FROM_DRAWS,
    FROM_THE_MPD,
    Candidate,
    Failure,
    Settings,
    run_all,
)
from seabird.analyses.compare.ranking import Comparison
from seabird.api.arguments import check_counts
from seabird.api.fitting import Fitting
from seabird.data.inputs import read_data
from seabird.errors import InputError, Problem, near_miss, refusal
from seabird.estimation.fit import check_c_hat
from seabird.model.loading import load_spec, variant_names
from seabird.parallel import Progress, Workers, no_progress

Source = str | PathLike[str] | Fitting


def compare(
    models: Source | Iterable[Source],
    *,
    variants: Sequence[str] | None = None,
    by: str = "aic",
    c_hat: float = 1.0,
    average: bool = False,
    tests: Sequence[Sequence[str]] = (),
    anodev: Sequence[Sequence[str]] = (),
    contrasts: Sequence[str] = (),
    seed: int = 1,
    restarts: int | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Fit and rank every variant of some model files, or some loaded models.

    A model is named by its variant or, among several files, as `file:variant`. `tests` holds pairs
    of names, simpler first, and `anodev` triples: constant, covariate, and fully time-dependent.
    """
    check_counts(seed=seed, restarts=restarts, cores=cores)
    by = by.lower()
    check_c_hat(c_hat)
    if by not in (*FROM_THE_MPD, *FROM_DRAWS):
        known = ", ".join((*FROM_THE_MPD, *FROM_DRAWS))
        raise refusal(f"cannot rank by '{by}'", hint=f"Choose from: {known}.")
    if by in FROM_DRAWS and (c_hat != 1 or average or tests or anodev or contrasts):
        raise refusal(
            f"c-hat, averaging, tests and contrasts use the MPD, so not with {by.upper()}"
        )
    sources = [models] if isinstance(models, str | PathLike | Fitting) else list(models)
    chosen = [variants] if isinstance(variants, str) else variants
    entered = list(_entrants(sources, chosen, read_here=scheduler is not None))
    _check_names([each.name for each in entered], tests, anodev)
    entrants = [each for each in entered if isinstance(each, Candidate)]
    names = (name for e in entrants for name in (*e.spec.parameters, *e.spec.reports))
    settings = Settings(
        by=by,
        seed=seed,
        restarts=restarts,
        c_hat=c_hat,
        averaged=tuple(dict.fromkeys(names)) if average else (),
        contrasts=[contrasts] if isinstance(contrasts, str) else contrasts,
    )
    outcomes = run_all(settings, entrants, Workers(cores, scheduler), progress)
    outcomes += [each for each in entered if isinstance(each, Failure)]
    failures = [each for each in outcomes if isinstance(each, Failure)]
    if len(failures) == len(outcomes):
        raise InputError(*(Problem(each.error) for each in failures))
    return Comparison(outcomes, settings, tests, anodev)


def _entrants(
    sources: Sequence[Source], variants: Sequence[str] | None, read_here: bool
) -> Iterator[Candidate | Failure]:
    if not sources:
        raise refusal("there is no model to compare")
    if variants and all(isinstance(each, Fitting) for each in sources):
        hint = "Load each variant, or give the path of the file."
        raise refusal("a loaded model is one variant, so 'variants' cannot choose", hint=hint)
    paths = [s._compiled.spec.path if isinstance(s, Fitting) else Path(s) for s in sources]
    stems = {path: path.stem for path in paths}
    taken: list[str] = []
    known: list[str] = []

    def named(path: Path, variant: str) -> str:
        file = path.stem if len({*stems.values()}) == len(stems) else str(path)
        taken.append(f"{file}:{variant}" if len(stems) > 1 else variant)
        repeats = taken.count(taken[-1])
        return taken[-1] + f"#{repeats}" * (repeats > 1)

    for source, path in dict.fromkeys(zip(sources, paths, strict=True)):
        if isinstance(source, Fitting):
            model = source._compiled
            yield Candidate(named(path, model.spec.variant), model.spec, model.data)
            continue
        try:
            own = variant_names(path)
        except InputError as error:
            yield Failure(name=str(path), error=str(error))
            continue
        known += own
        for variant in (each for each in own if not variants or each in variants):
            name = named(path, variant)
            try:
                spec = load_spec(path, variant)
                yield Candidate(name, spec, read_data(spec) if read_here else None)
            except InputError as error:
                yield Failure(name=name, error=str(error))
    for variant in variants or ():
        if known and variant not in known:
            hint = near_miss(variant, known) or f"The variants are: {', '.join(known)}."
            raise refusal(f"there is no variant '{variant}'", hint=hint)


def _check_names(
    known: Sequence[str], tests: Sequence[Sequence[str]], anodev: Sequence[Sequence[str]]
) -> None:
    shapes = ((tests, 2, "SIMPLER,FULLER"), (anodev, 3, "CONSTANT,COVARIATE,FULL"))
    for requests, count, shape in shapes:
        for names in requests:
            if isinstance(names, str) or len(names) != count:
                raise refusal(f"this test needs {count} models, as {shape}")
            for name in names:
                if name not in known:
                    hint = near_miss(name, known) or f"They are: {', '.join(known)}."
                    raise refusal(f"'{name}' is not among the compared models", hint=hint)
