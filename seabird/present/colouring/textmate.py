"""The TextMate grammar. After a change to the language's keywords, run this module to renew it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from seabird.model import vocabulary
from seabird.present.colouring import rules

PATH = Path("editors/vscode/seabird.tmLanguage.json")  # in a checkout
_SCOPES = {
    "block": "keyword.control",
    "key": "storage.type",
    "function": "support.function",
    "number": "constant.numeric",
    "text": "string.quoted.double",
    "comment": "comment.line.number-sign",
    "": "meta.name",
}


def grammar_text() -> str:
    shared = {rule: role or "name" for rule in rules.rules_in("") for _, role in [rule]}
    names = {rule: f"{role}-{index}" for index, (rule, role) in enumerate(shared.items())}

    def pattern(rule: rules.Rule) -> dict[str, str]:
        return {"include": f"#{names[rule]}"} if rule in names else _match(rule)

    blocks = []
    for kind in sorted(vocabulary.BLOCKS):
        inside: list[Any] = [pattern(rule) for rule in rules.rules_in(kind)]
        if kind in vocabulary.WITH_TABLES:
            inside.insert(0, _until_a_header(rules.TABLE_STARTS, "key", [pattern(rules.COMMENT)]))
        blocks.append(_until_a_header(rules.header_of(kind), "block", inside))
    grammar = {
        "name": "SeaBird model",
        "scopeName": "source.seabird",
        "fileTypes": ["sbm"],
        "patterns": [*blocks, *map(pattern, names)],
        "repository": {name: _match(rule) for rule, name in names.items()},
    }
    return json.dumps(grammar, indent=1) + "\n"


def _match(rule: rules.Rule) -> dict[str, str]:
    return {"match": rule[0], "name": f"{_SCOPES[rule[1]]}.seabird"}


def _until_a_header(begin: str, role: str, patterns: list[Any]) -> dict[str, Any]:
    return {
        "begin": begin,
        "beginCaptures": {"0": {"name": f"{_SCOPES[role]}.seabird"}},
        "end": f"(?={rules.HEADER})",
        "patterns": patterns,
    }


if __name__ == "__main__":
    PATH.write_bytes(grammar_text().encode())
