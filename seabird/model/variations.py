"""Changes to parameters, given as Python values, written as `@parameter` blocks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

from seabird.errors import near_miss, refusal
from seabird.model.spec import ModelSpec

_REPEATED = ("fixed", "prior")


def variation_text(spec: ModelSpec, text: str, parameters: Mapping[str, Any]) -> str:
    """`text`, followed by a block for each of the `parameters`."""
    if not isinstance(text, str):
        hint = "Change a parameter that is called 'text' or 'name' in a @parameter block there."
        raise refusal("'text' must be the text of some blocks", hint=hint)
    blocks = {name: _lines(name, keys) for name, keys in parameters.items()}
    known = [*spec.parameters, *spec.definitions, *spec.random_effects]
    mentioned = re.findall(
        r"\w+", " ".join([text, *(e for lines in blocks.values() for e in lines)])
    )
    for name in blocks:
        if name not in known and name not in mentioned:
            hint = near_miss(name, known) or f"Its parameters are: {', '.join(spec.parameters)}."
            raise refusal(f"this model has no parameter '{name}'", hint=hint)
    written = ["\n  ".join([f"@parameter {name}", *lines]) for name, lines in blocks.items()]
    return "\n".join(filter(None, [text, *written])) + "\n"


def _lines(name: str, keys: Any) -> list[str]:
    if not isinstance(keys, Mapping) or not keys:
        hint = f'Write, for example, {name}={{"by": "year"}} or {name}={{"fixed": 0.9}}.'
        raise refusal(f"the changes to '{name}' must be a dictionary of its keys", hint=hint)
    lines = [f"{key} {each}" for key, value in keys.items() for each in _values(key, value)]
    if any(re.search(r"[\r\n]", line) for line in lines):
        raise refusal(f"a value for '{name}' has several lines", hint="Give a list of them.")
    return lines


def _values(key: str, value: Any) -> list[str]:
    """What follows the key, on each of its lines."""
    if value is None:
        return ["none"]
    if isinstance(value, Mapping | Set):
        hint = "Give a list with a value for each cell, or text as it would stand in the file."
        raise refusal(f"the values of '{key}' cannot be a {type(value).__name__}", hint=hint)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [str(value)]
    items = list(value)
    if key in _REPEATED and items and all(isinstance(item, str) for item in items):
        return items
    return [{"by": ", ", "formula": " + "}.get(key, " ").join(map(str, items))]
