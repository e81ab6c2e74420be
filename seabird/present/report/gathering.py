"""The results that go into a report: given as objects, or found in folders and still up to date."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from seabird.data.inputs import input_fingerprints, input_hashes, read_data
from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.mcmc import Posterior, open_chain
from seabird.estimation.mcmc.checkpoint import checkpoint_name
from seabird.estimation.stored import open_fit
from seabird.likelihood.compiled import CompiledModel
from seabird.model.loading import load_spec, sibling_names, sibling_spec
from seabird.results.files import json_text
from seabird.results.provenance import (
    Provenance,
    changed_paths,
    check_kind,
    is_unchanged,
    read_document,
)
from seabird.results.result import Result

MADE_HERE, FROM_PYTHON = "run for this report", "given from Python"

_AGAIN = "Run the command that made it again."


@frozen(eq=False, slots=False)
class Found:
    """A result and where it came from. For most saved kinds, `value` is the JSON document."""

    value: Any
    source: str
    path: Path | None = None

    @cached_property
    def document(self) -> Mapping[str, Any]:
        known = isinstance(self.value, Result)
        return json.loads(json_text(self.value.to_dict())) if known else self.value

    @property
    def seed(self) -> Any:
        known = isinstance(self.value, Result)
        return self.value.provenance.seed if known else self.value.get("seed")


class Gathered:
    """The results for a report. `found` has one of each kind, and `skipped` says what was unfit."""

    def __init__(self, model: CompiledModel, kinds: Sequence[str]) -> None:
        self.model, self.kinds = model, kinds
        self.found: dict[str, Found] = {}
        self.skipped: list[Problem] = []

    def add(self, result: Result, source: str = FROM_PYTHON) -> None:
        """Adds a result, unless there is one of its kind. One of another model is refused."""
        name = Path(f"<the result of {result.kind}>")
        if result.kind == "compare":
            if not any(map(self._is_own, _compared(result.content()))):
                raise refusal("this model is not among those compared", Position(str(name)))
        elif result.kind != "pbr":
            self.model.provenance().check(result.provenance.header(result.kind), result.kind, name)
        kind = result.settings.kind if isinstance(result, Posterior) else result.kind
        self.found.setdefault(kind, Found(result, source))

    def search(self, folders: Iterable[str | PathLike[str]]) -> None:
        """Fills the gaps from each folder in turn."""
        for folder in {Path(each).resolve(): Path(each) for each in folders}.values():
            if not folder.is_dir():
                raise refusal("there is no such folder of results", Position(str(folder)))
            for kind in (kind for kind in self.kinds if kind not in self.found):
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
        """Whether the files give this model. They do not if it is varied, or has frames."""
        spec = self.model.spec
        now = None if spec.varied else self._provenance_of(spec.variant)
        return now is not None and now.fingerprints == self.model.fingerprints

    @property
    def variants(self) -> Sequence[str]:
        return sibling_names(self.model.spec)

    def _saved(self, kind: str) -> tuple[Path, Callable[[Path], Any]]:
        model, provenance = self.model, self.model.provenance()
        if kind == "sample":
            return Path(checkpoint_name(provenance, kind)), lambda path: open_chain(path, model)
        if kind == "compare":
            return Path(f"{evolve(provenance, variant='').stem(kind)}.json"), self._comparison

        def document(path: Path) -> Any:
            stored = read_document(path)
            if kind == "pbr":  # it has no model
                check_kind(stored, kind, path)
            else:
                provenance.check(stored, "sample" if kind == "prior" else kind, path)
            return stored

        stem = kind if kind == "pbr" else provenance.stem(kind)
        return Path(f"{stem}.json"), self._fit if kind == "fit" else document

    def _fit(self, path: Path) -> Result:
        fit = open_fit(path, self.model)
        if not fit.converged:
            raise refusal("this fit did not converge")
        return fit

    def _comparison(self, path: Path) -> Any:
        """Reads a saved comparison of this file's models, none of which may have changed."""
        document = read_document(path)
        check_kind(document, "compare", path)
        try:
            rows = _compared(document)
            files, variants = ({row[key] for row in rows} for key in ("model", "variant"))
            stored = [(each["role"], each["sha256"]) for each in document["inputs"]]
        except (KeyError, TypeError):
            raise refusal("this file is damaged", hint=_AGAIN) from None
        if len(files) > 1:
            raise refusal("it compares several model files")
        own = self.model.spec.variant
        if own not in variants:
            raise refusal(f"it does not have the variant '{own}'")
        for row in rows:
            name = row["variant"]
            if name != own and name not in self.variants:
                continue  # it was made in Python, or has been deleted since
            now = self.model.provenance() if name == own else self._provenance_of(name)
            if now is None or not _is_current(row, stored, now):
                changed = (
                    changed_paths(stored, now.inputs if now else ()) or f"the variant '{name}'"
                )
                message = f"this is out of date: {changed} changed after it was saved"
                raise refusal(message, hint=_AGAIN)
        if document.get("failed"):
            raise refusal("some of its variants failed")
        return document

    def _is_own(self, row: Mapping[str, Any]) -> bool:
        return bool(row["fingerprint"] == self.model.provenance().fingerprint("compare"))

    def _provenance_of(self, variant: str) -> Provenance | None:
        """Of a variant with its files as they are now, if they can be read."""
        try:
            own = self.model.spec
            spec = (
                load_spec(own.path, variant) if own.path.is_file() else sibling_spec(own, variant)
            )
            data = read_data(spec)
        except InputError:
            return None
        return Provenance(
            inputs=input_hashes(spec, data), fingerprints=input_fingerprints(spec, data)
        )


def _compared(document: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return [*document["models"], *document["not_ranked"]]


def _is_current(row: Mapping[str, Any], stored: Sequence[tuple[str, str]], now: Provenance) -> bool:
    if "fingerprint" in row:
        return bool(row["fingerprint"] == now.fingerprint("compare"))
    return all(any(is_unchanged(was, each) for was in stored) for each in now.inputs)
