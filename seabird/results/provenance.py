"""Where a result came from, and whether a stored one still belongs to its model."""

from __future__ import annotations

import contextlib
import json
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

from seabird.errors import Position, refusal
from seabird.results.files import safe_name
from seabird.version import VERSION

FORMAT = 1


@frozen(kw_only=True)
class Provenance:
    """Where a result came from. `inputs` has the role, path and SHA-256 of each source."""

    model: str = ""
    variant: str = ""
    seed: int | None = None
    inputs: Sequence[Mapping[str, str]] = ()
    dropped: Sequence[str] = ()

    def header(self, kind: str) -> dict[str, Any]:
        """The fields that open every JSON result."""
        about_model = {"model": self.model, "variant": self.variant} if self.variant else {}
        return {
            "format": FORMAT,
            "kind": kind,
            "version": VERSION,
            **about_model,
            "seed": self.seed,
            "inputs": self.inputs,
            "dropped": self.dropped,
        }

    def stem(self, kind: str, stored_in: Path | None = None) -> str:
        """The start of a result's file names, such as `dipper.base.fit`.

        It follows the model file's name on disk, since Windows and macOS open `Nests.sbm` as
        `nests.sbm` too. Results that are `stored_in` a folder only as it was typed are still found.
        """
        typed = Path(self.model)
        stem, as_typed = self._stem(_name_on_disk(typed), kind), self._stem(typed.name, kind)
        if stored_in is None or stem == as_typed or any(stored_in.glob(f"{stem}.*")):
            return stem
        return as_typed if any(stored_in.glob(f"{as_typed}.*")) else stem

    def _stem(self, file_name: str, kind: str) -> str:
        names = filter(None, [Path(file_name).stem, self.variant])
        return ".".join([*map(safe_name, names), kind])

    def check(self, header: Any, kind: str, path: Path) -> None:
        """Refuses a stored result unless it was made from this variant and these very inputs."""
        where, again = Position(str(path)), "Run the command that made it again."
        check_kind(header, kind, path)
        if header.get("variant", "") != self.variant:
            message = f"this is of variant '{header.get('variant')}', not '{self.variant}'"
            raise refusal(message, where, "Choose that one with --variant.")
        try:
            stored = [(each["role"], each["sha256"]) for each in header["inputs"]]
        except (KeyError, TypeError):
            raise refusal("this file is damaged: its inputs are not listed", where, again) from None
        if stored != [(each["role"], each["sha256"]) for each in self.inputs]:
            changed = [e["path"] for e in self.inputs if (e["role"], e["sha256"]) not in stored]
            names = ", ".join(dict.fromkeys(changed)) or "the model"
            raise refusal(f"this is out of date: {names} changed after it was saved", where, again)


def _name_on_disk(path: Path) -> str:
    with contextlib.suppress(OSError):
        names = [each.name for each in path.parent.iterdir()] if path.is_file() else []
        if path.name not in names:
            return next((name for name in names if _folded(name) == _folded(path.name)), path.name)
    return path.name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def check_kind(header: Any, kind: str, path: Path) -> None:
    where = Position(str(path))
    if not isinstance(header, Mapping) or header.get("kind") != kind:
        raise refusal(f"this is not a result of 'seabird {kind}'", where)
    if header.get("format") != FORMAT:
        message = f"this file has format {header.get('format')}, and this SeaBird reads {FORMAT}"
        raise refusal(message, where, "Install a newer SeaBird.")


def read_document(path: Path) -> Any:
    """The contents of a stored JSON result."""
    where = Position(str(path))
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise refusal(f"cannot read this file: {error.strerror}", where) from None
    except (ValueError, RecursionError):
        hint = "Run the command that made it again."
        raise refusal("this file is cut short, or is not JSON", where, hint) from None
