"""Makes a function's keywords from its record of options."""

from __future__ import annotations

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from seabird.options.fields import described

Keywords = ParamSpec("Keywords")
First = TypeVar("First")
Options = TypeVar("Options")
Outcome = TypeVar("Outcome")


def takes(
    record: Callable[Keywords, Options],
) -> Callable[
    [Callable[[First, Options], Outcome]], Callable[Concatenate[First, Keywords], Outcome]
]:
    """Gives a function of one argument and `options` the keywords of `record` in its place."""
    return functools.partial(with_keywords, record)


def with_keywords(record: Any, function: Callable[..., Any]) -> Any:
    """A function that gathers its keywords in a `record`, and passes that on as `options`.

    Its signature lists the keywords, and its docstring says what each means.
    """
    options = described(record)
    names = {attribute.name for attribute, _ in options}
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.name != "options"]
    keywords = [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
        )
        for each, _ in options
    ]
    signature = signature.replace(parameters=[*own, *keywords])

    @functools.wraps(function)
    def call(*arguments: Any, **given: Any) -> Any:
        try:
            signature.bind(*arguments, **given)
        except TypeError as error:
            raise TypeError(f"{function.__qualname__}() {error}") from None
        chosen = {name: given.pop(name) for name in names & given.keys()}
        return function(*arguments, **given, options=record(**chosen))

    lines = [inspect.cleandoc(function.__doc__ or "")]
    if "\nArgs:" not in lines[0]:
        lines.append("\nArgs:")
    for attribute, about in options:
        entry = f"{attribute.name}: {about.doc}"
        lines.append(textwrap.fill(entry, 92, initial_indent=" " * 4, subsequent_indent=" " * 8))
    call.__doc__ = "\n".join(lines)
    cast(Any, call).__signature__ = signature
    return call
