"""The `seabird` command. Each command imports what it needs only when it runs."""

from __future__ import annotations

import atexit
import errno
import gc
import glob
import importlib
import os
import sys
from typing import Annotated, NoReturn

import typer

from seabird.cli.call import call
from seabird.cli.common import BAD_INPUT
from seabird.cli.interrupts import INTERRUPTED, prompt_interrupts
from seabird.cli.streams import OutputFailed, prepare_streams
from seabird.errors import InputError
from seabird.threads import BLAS_THREAD_VARIABLES
from seabird.version import VERSION

PIPE_CLOSED = 1
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_NO_MEMORY = (
    "the computer ran out of memory. "
    "Close other programs, or ask for fewer draws, years, classes or --cores."
)
COMMANDS = (
    *("new", "example", "check", "fit", "compare", "profile", "gof", "retro", "sample", "simulate"),
    *("study", "project", "matrix", "pbr", "report", "app", "convert"),
)

app = typer.Typer(
    help="Survival, breeding rates, trends and threats for albatrosses and petrels.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
for _name in COMMANDS:
    app.command(_name)(getattr(importlib.import_module(f"seabird.cli.{_name}"), _name))
app.command(hidden=True)(call)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"SeaBird {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Runs a command. Whatever the user or the computer can mend is one message, and status 2."""
    # The matrices are small: threads in the linear algebra would only compete with ours.
    for name in BLAS_THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    # Most objects come from imports and last to the end, so a search for garbage finds little.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    prepare_streams()
    try:
        with prompt_interrupts():
            _run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except InputError as error:
        _fail(str(error))
    except OutputFailed as error:
        if error.pipe_closed:
            sys.exit(PIPE_CLOSED)
        _fail(f"the output is incomplete: {error}. Make room, or send it to another disk.")
    except MemoryError:
        _fail(_NO_MEMORY)
    except OSError as error:
        if error.errno == errno.ENOMEM:
            _fail(_NO_MEMORY)
        if error.errno == errno.ENOSPC:
            _fail(f"{error.filename or 'a temporary file'}: the disk is full. Make room on it.")
        if error.filename is None:
            raise
        # Even asking whether a path exists fails if it is too long, or in a forbidden folder.
        _fail(f"{error.filename}: cannot use this path: {error.strerror}")


def _run() -> None:
    arguments = sys.argv[1:]
    try:
        app(expand_wildcards(arguments) if os.name == "nt" else arguments, prog_name="seabird")
    finally:
        if sys.stdout is not None:
            sys.stdout.flush()


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Does what Windows' shells leave undone. The name of a file that exists is never a pattern."""
    expanded = []
    for argument in arguments:
        if os.path.lexists(argument):
            expanded.append(argument)
            continue
        argument = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111
        # Brackets are part of a name, as in `m[1].sbm` or `phi[2001]`.
        pattern = argument.replace("[", "[[]")
        expanded += sorted(glob.glob(pattern, recursive=True)) or [argument]  # noqa: PTH207
    return expanded


def _fail(message: str) -> NoReturn:
    typer.echo(message, err=True)
    sys.exit(BAD_INPUT)
