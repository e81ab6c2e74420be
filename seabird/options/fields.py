"""How an option is declared, and the options that several commands share."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any

from attrs import Attribute, field, fields, frozen

from seabird.errors import refusal
from seabird.parallel import no_progress

SEED = 1


@frozen(kw_only=True)
class Flag:
    """How an option is written on the command line, where its name and type do not say."""

    name: str | None = None
    metavar: str | None = None
    type: Any = None
    panel: str | None = None  # a heading in the help
    parse: Callable[[Any], Any] | None = None  # from what was typed to the option's value
    shows_range: bool = True


@frozen(kw_only=True)
class Description:
    """What is known of an option besides its name, type and default."""

    help: str
    doc: str
    least: int | None
    most: int | None
    flag: Flag | None


_PLAIN_FLAG = Flag()


def option(
    default: Any,
    help: str,
    *,
    doc: str | None = None,
    least: int | None = None,
    most: int | None = None,
    check: Callable[[Any], object] | None = None,
    convert: Callable[[Any], Any] | None = None,
    flag: Flag | None = _PLAIN_FLAG,
) -> Any:
    """A field of a record of options.

    Args:
        default: The value if none is given.
        help: What `--help` says.
        doc: What Python's `help()` says, if that differs.
        least: The smallest value of a whole number.
        most: The largest value that the command line takes.
        check: Raises an `InputError` for a bad value. It replaces the check of `least`.
        convert: Puts a given value in its standard form, before it is checked.
        flag: Its form on the command line, or None if only Python has it.
    """

    def validate(_: object, attribute: Attribute[Any], value: Any) -> None:
        if value is None and default is None:
            return
        if check is not None:
            check(value)
        elif least is not None:
            whole(value, attribute.name, least)

    description = Description(help=help, doc=doc or help, least=least, most=most, flag=flag)
    return field(
        default=default, validator=validate, converter=convert, metadata={Description: description}
    )


def described(record: Any) -> list[tuple[Attribute[Any], Description]]:
    """Each field of a class of options, with its description."""
    return [(each, each.metadata[Description]) for each in fields(record)]


def whole(value: Any, name: str, least: int) -> int:
    """The value as an int. It is refused unless it is a whole number, `least` or more."""
    if not isinstance(value, Integral) or int(value) < least:
        raise refusal(f"{name} must be a whole number, {least} or more, not {value}")
    return int(value)


def several(value: Any) -> tuple[Any, ...]:
    """The values of an option that may be repeated. One string is one value."""
    if isinstance(value, str):
        return (value,)
    return () if value is None else tuple(value)


def seed_option() -> Any:
    def check(seed: Any) -> None:
        whole(seed, "the seed", 0)

    return option(SEED, "The same seed gives the same numbers.", least=0, check=check)


def cores_option() -> Any:
    return option(None, "How many cores to use. Default: all.", least=1)


def scheduler_option() -> Any:
    return option(
        None,
        "Run on this Dask cluster instead.",
        doc="The address of a Dask scheduler, to run there and not on this computer.",
        flag=Flag(metavar="ADDRESS"),
    )


def progress_option() -> Any:
    return option(no_progress, "Called as `progress(stage, done, total)`.", flag=None)


def restarts_option() -> Any:
    return option(None, "Searches from random starts. Default: 4 to 30.", least=0)


def c_hat_option() -> Any:
    return option(1.0, "Overdispersion, as `seabird gof` estimates it.", check=check_c_hat)


def check_c_hat(c_hat: float) -> None:
    if not 1 <= c_hat < math.inf:
        hint = "Where the tests give less than 1, use 1."
        raise refusal(f"c-hat must be 1 or more, not {c_hat:g}", hint=hint)
