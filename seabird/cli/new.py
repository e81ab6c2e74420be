"""`seabird new`."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seabird.cli.common import Json, deliver, quoted
from seabird.cli.flags import Keywords, with_flags
from seabird.errors import InputError, Problem
from seabird.options.new import MEANINGS, NewOptions

if TYPE_CHECKING:
    from seabird.analyses.new.contents import Contents
    from seabird.analyses.new.questions import Question

_QUOTED_LINE = re.compile(r"'[a-z]")


@with_flags(NewOptions)
def new(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Capture histories, and any counts.")
    ],
    *,
    options: Keywords,
    out: Annotated[Path | None, typer.Option(help="The folder for model.sbm.")] = None,
    as_json: Json = False,
) -> None:
    """Say what field files hold, and write a first model of them."""
    from seabird.analyses.new.questions import open_questions
    from seabird.analyses.new.result import MODEL_FILE, NewModel
    from seabird.analyses.new.starting import first_model
    from seabird.present.terminal import say, show_findings
    from seabird.results.files import refuse_to_replace

    chosen = NewOptions(**options)
    contents = _read(files, chosen)
    if chosen.life_cycle and contents.marked and sys.stdin.isatty() and not as_json:
        if open_questions(contents, chosen):
            show_findings(NewModel(contents=contents))
        while questions := open_questions(contents, chosen):
            chosen = _answered(chosen, questions)
            contents = _read(files, chosen)
    result = first_model(contents, chosen, out or Path())
    if out is not None:
        refuse_to_replace(out / MODEL_FILE, result.text)
    deliver(result, out, as_json)
    if as_json:
        return
    if out is None:
        say("\nTo write the model, add --out and a folder.")
        return
    commands = ("fit", "project") if chosen.life_cycle else ("compare", "gof")
    say("\nRead its comments, and then:")
    say("\n".join(f"  seabird {command} {quoted(out / MODEL_FILE)}" for command in commands))


def _read(files: list[Path], options: NewOptions) -> Contents:
    from seabird.analyses.new.contents import read_files

    try:
        return read_files(files, options)
    except InputError as error:
        if not any(_QUOTED_LINE.search(problem.hint) for problem in error.problems):
            raise
        advice = Problem('A line that settles this goes after --key, as in --key "dates dmy".')
        raise InputError(*error.problems, advice) from None


def _answered(options: NewOptions, questions: list[Question]) -> NewOptions:
    """Asks each question until its answer is one that the option takes."""
    from seabird.present.terminal import say

    if questions[0].code is not None:
        say("\n" + "\n".join(f"  {name}: {text}" for name, text in MEANINGS.items()))
    for question in questions:
        while True:
            listing = f" ({', '.join(question.choices)})" if question.option == "pairs" else ""
            prompt = f"{question.text[0].upper()}{question.text[1:]}{listing}?"
            typed = typer.prompt(prompt, question.default, prompt_suffix=" ").strip()
            try:
                options = question.answered(options, typed)
                break
            except InputError as error:
                say(f"  {error.problems[0].message}")
    return options
