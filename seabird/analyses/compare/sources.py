"""From files and compiled models to named candidates, and their comparison."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from seabird.analyses.compare.candidates import Candidate, Failure, fit_candidates
from seabird.analyses.compare.ranking import Comparison
from seabird.data.inputs import read_data
from seabird.errors import InputError, Problem, near_miss, refusal
from seabird.likelihood.compiled import CompiledModel
from seabird.model.loading import load_spec, variant_names
from seabird.options.evidence import CompareOptions


def compare_models(sources: Sequence[Path | CompiledModel], options: CompareOptions) -> Comparison:
    """Fits and ranks some models.

    Args:
        sources: Model files, each standing for its variants, and compiled models.
        options: The options of the command.
    """
    entries = list(_entries(sources, options.variants, read_here=options.scheduler is not None))
    _check_names([each.name for each in entries], options.tests, options.anodev)
    candidates = [each for each in entries if isinstance(each, Candidate)]
    outcomes = fit_candidates(candidates, options)
    outcomes += [each for each in entries if isinstance(each, Failure)]
    failures = [each for each in outcomes if isinstance(each, Failure)]
    if len(failures) == len(outcomes):
        raise InputError(*(Problem(each.error) for each in failures))
    return Comparison(outcomes, options, candidates)


class _ModelNames:
    """Names a model by its variant or, among several files, as `file:variant`."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._file_count = len(set(paths))
        self._stems_differ = len({path.stem for path in paths}) == self._file_count
        self._uses: Counter[str] = Counter()

    def take(self, path: Path, variant: str) -> str:
        file = path.stem.strip("<>") if self._stems_differ else str(path)
        name = f"{file}:{variant}" if self._file_count > 1 else variant
        self._uses[name] += 1
        return name if self._uses[name] == 1 else f"{name}#{self._uses[name]}"


def _entries(
    sources: Sequence[Path | CompiledModel], variants: Sequence[str] | None, read_here: bool
) -> Iterator[Candidate | Failure]:
    if not sources:
        raise refusal("there is no model to compare")
    if variants and not any(isinstance(each, Path) for each in sources):
        hint = "Load each variant, or give the path of the file."
        raise refusal("a loaded model is one variant, so 'variants' cannot choose", hint=hint)
    names = _ModelNames([each if isinstance(each, Path) else each.spec.path for each in sources])
    known: list[str] = []
    for source in dict.fromkeys(sources):
        if not isinstance(source, Path):
            spec = source.spec
            yield Candidate(names.take(spec.path, spec.variant), spec, source.data)
            continue
        try:
            own = variant_names(source)
        except InputError as error:
            yield Failure(name=str(source), error=str(error))
            continue
        known += own
        for variant in own:
            if not variants or variant in variants:
                yield _from_file(names.take(source, variant), source, variant, read_here)
    for variant in variants or ():
        if known and variant not in known:
            hint = near_miss(variant, known) or f"The variants are: {', '.join(known)}."
            raise refusal(f"there is no variant '{variant}'", hint=hint)


def _from_file(name: str, path: Path, variant: str, read_here: bool) -> Candidate | Failure:
    try:
        spec = load_spec(path, variant)
        return Candidate(name, spec, read_data(spec) if read_here else None)
    except InputError as error:
        return Failure(name=name, error=str(error))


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
