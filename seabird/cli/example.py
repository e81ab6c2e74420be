"""`seabird example`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import Json, print_json, quoted
from seabird.version import VERSION


def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for its files. Default: the example's name.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Copy a published assessment, with its model, data and script, to run or adapt."""
    from seabird.api.examples import copy_example, example_titles
    from seabird.errors import refusal
    from seabird.present.terminal import say
    from seabird.results.provenance import FORMAT

    header = {"format": FORMAT, "kind": "example", "version": VERSION}
    if name is None:
        titles = example_titles()
        if out is not None:
            raise refusal("name the example to copy", hint=f"They are: {', '.join(titles)}.")
        if as_json:
            print_json(header | {"examples": titles, "files": []})
            return
        width = max(map(len, titles))
        say("\n".join(f"{each:{width}}  {title}" for each, title in titles.items()))
        say("\nCopy one with: seabird example NAME --out FOLDER")
        return
    folder = Path(name) if out is None else out
    paths = copy_example(name, folder)
    if as_json:
        print_json(header | {"files": [path.name for path in paths]})
        return
    say(f"The example is in {folder}: {', '.join(path.name for path in paths)}")
    model, script = quoted(folder / f"{name}.sbm"), quoted(folder / "assess.py")
    say("\nNext, fit the base model, rank the variants, or run the whole assessment:")
    say(f"  seabird fit {model}\n  seabird compare {model}\n  python {script}")
