"""A bundle: the arguments of `load` or `parse` as JSON, which any command takes for a model file.

It is how the R package hands over a model's text and data frames. A bundle has `file`, or else
`text` and `folder`; and `data`, which maps labels to the files that stand in for their own.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from seabird.errors import Position, near_miss, refusal
from seabird.language.blocks import Block, phrase_of
from seabird.language.phrases import Phrase
from seabird.model.sections import DATA_KINDS, VariantSection

_OPENING = '{"seabird_bundle":'
_FORMAT = 1


@frozen(kw_only=True)
class Bundle:
    """With `text`, the model is read as if it were the file at `path`."""

    path: Path
    text: str | None
    data: Mapping[str, str]


def bundle_in(text: str, path: Path) -> Bundle | None:
    """None if the text is that of an ordinary model file."""
    if not text.startswith(_OPENING):
        return None
    where = Position(str(path))
    try:
        given = json.loads(text)
        if given["seabird_bundle"] != _FORMAT:
            raise refusal("this model is from a newer R package", where, "Install a newer SeaBird.")
        data = {label: str(Path(file)) for label, file in dict(given["data"]).items()}
        if "file" in given:
            return Bundle(path=Path(given["file"]), text=None, data=data)
        return Bundle(path=Path(given["folder"]) / "<model>", text=given["text"] + "\n", data=data)
    except (json.JSONDecodeError, KeyError, TypeError):
        raise refusal("this file is damaged", where, "Make the model again.") from None


def check_labels(data: Mapping[str, str], sections: Sequence[VariantSection]) -> None:
    labels = [_label(block) for section in sections for block in section.blocks]
    for label in data:
        if label not in labels:
            hint = near_miss(label, filter(None, labels))
            raise refusal(f"no block that reads data is labelled '{label}'", hint=hint)


def with_data(lineage: Sequence[VariantSection], data: Mapping[str, str]) -> list[VariantSection]:
    """A variant that names other data for a label keeps them, as it does in `Model.vary`."""
    first: dict[str, object] = {}

    def replaced(block: Block) -> Block:
        if (label := _label(block)) not in data:
            return block
        files = [line for line in block.lines if _names_a_file(line)]
        source = [each.key_and_rest()[1].text for each in files] + [r for _, r in block.rows]
        if first.setdefault(label, source) != source and source:
            return block
        lines = [line for line in block.lines if not _names_a_file(line)]
        file = phrase_of(f'file "{data[label]}"', "<data>")
        return evolve(block, lines=[*lines, file], data=None, rows=[])

    return [evolve(section, blocks=list(map(replaced, section.blocks))) for section in lineage]


def _label(block: Block) -> str:
    """Empty for a block that reads no data."""
    if block.kind not in DATA_KINDS:
        return ""
    words = block.labels.words()
    return words[0].text if words else block.kind


def _names_a_file(line: Phrase) -> bool:
    key, rest = line.key_and_rest()
    return key.keyword == "file" and not rest.code.startswith("~ ")
