"""Makes a command's flags from its record of options."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any, get_type_hints

import typer
from attrs import Attribute

from seabird.options.fields import Description, described

Command = Callable[..., None]
Keywords = dict[str, Any]  # values of options, by their names in Python


def with_flags(record: type, **after: str) -> Callable[[Command], Command]:
    """Gives a command the flags of `record`, where it has a parameter named `options`.

    That parameter then receives their values, as `Keywords`.

    Args:
        record: The class of the command's options.
        after: For any of the command's own flags that the help lists among the record's, the name
            of the one that it follows.
    """
    types = get_type_hints(record)
    flagged = {each.name: (each, about) for each, about in described(record) if about.flag}

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters
        parameters = []
        for name, parameter in own.items():
            if name == "options":
                parameters += [_parameter(*flagged[each], types[each]) for each in flagged]
            elif name not in after:
                parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
        for name, previous in after.items():
            place = [each.name for each in parameters].index(previous) + 1
            parameters.insert(place, own[name].replace(kind=inspect.Parameter.KEYWORD_ONLY))

        @functools.wraps(command)
        def run(**given: Any) -> None:
            options = {}
            for name, (_, about) in flagged.items():
                value = given.pop(name)
                if value is not None:
                    parse = about.flag and about.flag.parse
                    options[name] = parse(value) if parse else value
            command(options=options, **given)

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def shared_flag(record: type, name: str) -> tuple[Any, Any]:
    """The annotation and default of one option of `record`, for another command to offer."""
    attribute, about = next(pair for pair in described(record) if pair[0].name == name)
    parameter = _parameter(attribute, about, get_type_hints(record)[name])
    return parameter.annotation, parameter.default


def _parameter(attribute: Attribute[Any], about: Description, kind: Any) -> inspect.Parameter:
    flag, default = about.flag, attribute.default
    assert flag is not None
    if flag.type is not None:
        kind = flag.type
    elif kind == Sequence[str]:
        kind = list[str]
    if default == ():
        default = None
    names = [flag.name] if flag.name else []
    if default is False and not names:
        names = ["--" + attribute.name.replace("_", "-")]  # so that there is no --no-NAME
    declaration = typer.Option(
        *names,
        help=about.help,
        metavar=flag.metavar,
        min=about.least if flag.shows_range else None,
        max=about.most if flag.shows_range else None,
        rich_help_panel=flag.panel,
    )
    return inspect.Parameter(
        attribute.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind | None if default is None else kind, declaration],
    )
