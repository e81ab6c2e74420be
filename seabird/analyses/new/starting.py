"""Writes a first model, and tries it before it is saved."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from seabird.analyses.new.blocks import Setting
from seabird.analyses.new.contents import Contents
from seabird.analyses.new.life_cycle import LifeCycle
from seabird.analyses.new.lines import Line, Lines, comment, rendered
from seabird.analyses.new.result import MODEL_FILE, NewModel
from seabird.analyses.new.survival import survival_model
from seabird.data.inputs import read_data
from seabird.errors import Position, Problem, refusal
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import parse_spec, sibling_names
from seabird.options.new import NewOptions
from seabird.results.provenance import Provenance

_PREFACE = (
    "A first model, written by 'seabird new'. It runs as it is. A comment that starts with "
    "'Check:' marks a choice that was made from the data: change any line that is wrong."
)


def first_model(contents: Contents, options: NewOptions, folder: Path) -> NewModel:
    """A model to be saved in `folder`, which reads the files where they are."""
    write, about, warnings = _template(contents, options)

    def lines(setting: Setting) -> Lines:
        return [comment(_PREFACE), "", *write(setting)]

    spec = parse_spec(rendered(lines(Setting())), folder / MODEL_FILE)
    paths = {each.file.label: each.file.path for each in contents.marked}
    paths |= {each.label: each.path for each in contents.counts}
    labels = [block.label for block in spec.mark_recaptures]
    labels += [block.label for block in spec.observations]
    model = compile_model(spec, read_data(spec, {label: paths[label] for label in labels}))
    dropping = {
        label: data.usage().get("birds dropped", 0) for label, data in model.data_sets.items()
    }
    final = lines(Setting(folder=folder, dropping=dropping))
    variants = sibling_names(spec)
    return NewModel(
        contents=contents,
        provenance=Provenance(inputs=[each for each in model.inputs if each["role"] != "model"]),
        text=rendered(final),
        about=f"The model is {about}. Variants: {len(variants)}.",
        choices=[line for line in final if isinstance(line, Line) and line.chosen],
        variants=variants,
        warnings=[*model.warnings, *warnings],
    )


def _template(
    contents: Contents, options: NewOptions
) -> tuple[Callable[[Setting], Lines], str, list[Problem]]:
    """What writes the model, what it is in a few words, and what the user should know of it."""
    if not contents.marked:
        raise refusal(
            "these files hold counts, but no capture histories",
            hint="Give the histories too. For a row a sighting, name the bands with 'id HEADER'.",
        )
    if options.life_cycle:
        cycle = LifeCycle.of(contents, options)
        return (
            cycle.lines,
            f"one of a whole population, of {options.life_cycle} breeders",
            cycle.warnings(),
        )
    unused = [
        Problem(
            "a survival model does not use counts",
            Position(str(each.path)),
            "Add --life-cycle annual or biennial.",
        )
        for each in contents.counts
    ]
    return partial(survival_model, contents.marked), "one of survival", unused
