"""`seabird call`, a hidden command by which the R package runs the others.

The request is JSON, so no shell has to quote it. The response has the command's document, its
tables and what a terminal would show, or its error.
"""

from __future__ import annotations

import contextlib
import io
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from seabird.cli.common import BAD_INPUT, DELIVERED
from seabird.errors import InputError, near_miss, refusal

if TYPE_CHECKING:
    from seabird.results.result import Result

_FORMAT = 1
_UsageError: Any = typer.BadParameter.__base__  # typer does not export it


def call(context: typer.Context, request: Path, response: Path) -> None:
    """Run the command that one JSON file asks for, and write what it gives to another."""
    from seabird.results.files import json_text

    delivered: list[Result] = []
    printed = io.StringIO()
    answer: dict[str, Any] = {"status": BAD_INPUT, "error": None}
    token = DELIVERED.set(delivered)
    try:
        asked = json.loads(request.read_bytes())
        name, group = asked["command"], context.find_root().command
        command = getattr(group, "commands", {}).get(name)
        if asked["format"] != _FORMAT or command is None:
            raise refusal(f"this SeaBird cannot run '{name}'", hint="Install a newer SeaBird.")
        arguments = arguments_for(command, asked)
        kept = contextlib.redirect_stdout(printed) if "--json" in arguments else None
        with kept or contextlib.nullcontext():
            answer["status"] = command.main(arguments, name, standalone_mode=False) or 0
    except InputError as error:
        answer["error"] = str(error)
    except _UsageError as error:
        answer["error"] = error.format_message()
    finally:
        DELIVERED.reset(token)
    answer["document"] = json.loads(printed.getvalue() or "null")
    response.write_text(json_text(answer | _shown(delivered)), encoding="ascii")


def arguments_for(command: Any, asked: Mapping[str, Any]) -> list[str]:
    """A request as a command line.

    Its `options` must be the command's own. Those in `offered`, such as an earlier fit, are given
    only if the command takes them and `options` lacks them.
    """
    known = {
        name.lstrip("-").replace("-", "_"): each
        for each in command.params
        for name in (each.name, *each.opts)
        if each.param_type_name == "option"
    }
    offered = {name: value for name, value in asked["offered"].items() if name in known}
    arguments = ["--json"] if "json" in known else []
    for name, values in (offered | asked["options"]).items():
        if name not in known:
            flags = [each.opts[0][2:].replace("-", "_") for each in dict.fromkeys(known.values())]
            hint = near_miss(name, known) or f"Its options are: {', '.join(flags)}."
            raise refusal(f"'{command.name}' has no option '{name}'", hint=hint)
        arguments += _flags(name, known[name], values)
    return [*arguments, "--", *map(str, asked["arguments"])]


def _flags(name: str, option: Any, values: list[Any]) -> Iterator[str]:
    if option.is_flag:
        if values not in ([True], [False]):
            raise refusal(f"'{name}' must be TRUE or FALSE")
        yield from option.opts[:1] if values[0] else option.secondary_opts[:1]
        return
    texts = [_text(name, each) for each in values]
    if len(values) > 1 and not option.multiple:
        texts = [_text(name, values)]
    yield from (f"{option.opts[0]}={text}" for text in texts)


def _text(name: str, value: Any) -> str:
    """A run of years is a range, as in R. Any other list, such as of 0 and 1, has commas."""
    if value is None:
        raise refusal(f"'{name}' has a missing value")
    if not isinstance(value, list):
        return str(value)
    first = value[0] if len(value) > 1 and isinstance(value[0], int) else 0
    if first > 0 and value == list(range(first, first + len(value))):
        return f"{first}:{value[-1]}"
    return ",".join(_text(name, each) for each in value)


def _shown(delivered: list[Result]) -> dict[str, Any]:
    from seabird.present.terminal import show_findings

    if not delivered:
        return {}
    result, text = delivered[-1], io.StringIO()
    with contextlib.redirect_stdout(text):
        show_findings(result)
    tables = {
        name: {column: table[column] for column in table.columns}
        for name, table in result.tables().items()
    }
    return {"text": text.getvalue(), "tables": tables}
