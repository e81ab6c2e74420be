"""The results that go into a report: given as objects, or found in folders and still up to date."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from seabird.data.inputs import input_hashes, read_data
from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.mcmc import open_chain
from seabird.estimation.mcmc.checkpoint import checkpoint_name
from seabird.estimation.stored import open_fit
from seabird.likelihood.compiled import CompiledModel
from seabird.model.loading import load_spec, variant_names
from seabird.results.files import json_text
from seabird.results.provenance import check_kind, read_document
from seabird.results.result import Result

MADE_HERE, FROM_PYTHON = "run for this report", "given from Python"
Inputs = Sequence[Mapping[str, str]]

_SOUGHT = ("fit", "compare", "profile", "gof", "sample", "project")
_AGAIN = "Run the command that made it again."


@frozen(eq=False)
class Found:
    """A result and where it came from. For most saved kinds, `value` is the JSON document."""

    value: Any
    source: str
    path: Path | None = None

    @property
    def document(self) -> Mapping[str, Any]:
        known = isinstance(self.value, Result)
        return json.loads(json_text(self.value.to_dict())) if known else self.value

    @property
    def seed(self) -> Any:
        known = isinstance(self.value, Result)
        return self.value.provenance.seed if known else self.value.get("seed")


class Gathered:
    """The results for a report. `found` has one of each kind, and `skipped` says what was unfit."""

    def __init__(self, model: CompiledModel) -> None:
        self.model = model
        self.found: dict[str, Found] = {}
        self.skipped: list[Problem] = []

    def add(self, result: Result, source: str = FROM_PYTHON) -> None:
        """Adds a result, unless there is one of its kind. One of another model is refused."""
        name = Path(f"<the result of {result.kind}>")
        if result.kind != "compare":
            self.model.provenance().check(result.provenance.header(result.kind), result.kind, name)
        elif not _hashes(self.model.inputs) <= _hashes(result.provenance.inputs):
            raise refusal("this model is not among those compared", Position(str(name)))
        self.found.setdefault(result.kind, Found(result, source))

    def search(self, folders: Iterable[str | PathLike[str]]) -> None:
        """Fills the gaps from each folder in turn."""
        for folder in {Path(each).resolve(): Path(each) for each in folders}.values():
            if not folder.is_dir():
                raise refusal("there is no such folder of results", Position(str(folder)))
            for kind in (kind for kind in _SOUGHT if kind not in self.found):
                path, opened = self._saved(kind)
                if (path := folder / path).is_file():
                    try:
                        self.found[kind] = Found(opened(path), str(path), path)
                    except InputError as error:
                        self.skip(path, error.problems[0].message, error.problems[0].hint)

    def skip(self, path: Path, reason: str, hint: str = _AGAIN) -> None:
        self.skipped.append(Problem(f"not used, because {reason}", Position(str(path)), hint))

    @property
    def from_python(self) -> bool:
        return any(e.source == FROM_PYTHON for e in self.found.values()) or not self.file_matches

    @cached_property
    def file_matches(self) -> bool:
        """Whether the files still give this model. They do not if data came from Python."""
        return _hashes(self._inputs_of([self.model.spec.variant])) == _hashes(self.model.inputs)

    @property
    def variants(self) -> Sequence[str]:
        try:
            return variant_names(self.model.spec.path)
        except InputError:  # the file has gone since it was loaded
            return [self.model.spec.variant]

    def _saved(self, kind: str) -> tuple[Path, Callable[[Path], Any]]:
        model, provenance = self.model, self.model.provenance()
        if kind == "sample":
            return Path(checkpoint_name(provenance, kind)), lambda path: open_chain(path, model)
        if kind == "compare":
            return Path(f"{evolve(provenance, variant='').stem(kind)}.json"), self._comparison

        def document(path: Path) -> Any:
            provenance.check(stored := read_document(path), kind, path)
            return stored

        return Path(f"{provenance.stem(kind)}.json"), self._fit if kind == "fit" else document

    def _fit(self, path: Path) -> Result:
        fit = open_fit(path, self.model)
        if not fit.converged:
            raise refusal("this fit did not converge")
        return fit

    def _comparison(self, path: Path) -> Any:
        """Reads a saved comparison, which must be of this file alone, with its data unchanged."""
        document = read_document(path)
        check_kind(document, "compare", path)
        try:
            rows = [*document["models"], *document["not_ranked"]]
            files, variants = ({row[key] for row in rows} for key in ("model", "variant"))
            stored = sorted(_distinct(document["inputs"]), key=_hash)
        except (KeyError, TypeError):
            raise refusal("this file is damaged", hint=_AGAIN) from None
        if len(files) > 1:
            raise refusal("it compares several model files")
        now = sorted(_distinct([*self._inputs_of(variants), *self.model.inputs]), key=_hash)
        provenance = evolve(self.model.provenance(), variant="", inputs=now)
        if self.model.spec.variant not in variants:
            raise refusal(f"it does not have the variant '{self.model.spec.variant}'")
        provenance.check({**document, "inputs": stored}, "compare", path)
        if document.get("failed"):
            raise refusal("some of its variants failed")
        return document

    def _inputs_of(self, variants: Iterable[str]) -> Inputs:
        """The hashes of these variants' files as they are now, or none if they cannot be read."""
        path = self.model.spec.path
        try:
            specs = [load_spec(path, name) for name in self.variants if name in variants]
            return [each for spec in specs for each in input_hashes(spec, read_data(spec))]
        except InputError:
            return []


def _hash(each: Mapping[str, str]) -> tuple[str, str]:
    return each["role"], each["sha256"]


def _hashes(inputs: Inputs) -> set[tuple[str, str]]:
    return set(map(_hash, inputs))


def _distinct(inputs: Inputs) -> Iterable[Mapping[str, str]]:
    return {_hash(each): each for each in inputs}.values()
