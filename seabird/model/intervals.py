"""`intervals`: steps from one of the model's years to the next that are not a year long."""

from __future__ import annotations

from attrs import evolve

from seabird.errors import refusal
from seabird.language.literals import number_of, number_words
from seabird.language.phrases import Phrase
from seabird.model.scope import Scope
from seabird.model.spec import ModelSpec

NOT_ANNUAL = "With 'intervals', only survival is a yearly rate: the others are for a whole step."


def intervals_of(phrase: Phrase, years: range, scope: Scope) -> tuple[float, ...]:
    """The length of each step, from one number for each or for all. Empty if all are 1."""
    words, steps = number_words(phrase), max(len(years) - 1, 0)
    lengths = [number_of(word) for word in words]
    for word, length in zip(words, lengths, strict=True):
        if length <= 0:
            hint = "Occasions with no time between them are 'visits', in @mark_recapture."
            raise word.refusal("an interval must be above 0", hint)
    if len(lengths) == 1:
        lengths *= steps
    if years and len(lengths) != steps:
        raise phrase.refusal(
            f"'intervals' has {len(lengths)} values, but {len(years)} years have {steps} steps",
            "Give the time from each occasion to the next, and number the occasions in 'years'.",
        )
    if all(length == 1 for length in lengths):
        return ()
    if "age" in scope.dimensions:
        raise phrase.refusal(
            "'age' goes up by 1 at each step, so it has no meaning with these intervals",
            "Use stages or since_marking. For years with no survey, leave out 'intervals' and "
            "list the surveyed ones after 'years' in @mark_recapture.",
        )
    return tuple(lengths)


def with_yearly_cycle(spec: ModelSpec) -> ModelSpec:
    """The model with steps of one year, to repeat. Refused if it does not know such a cycle."""
    if not spec.intervals:
        return spec
    for step in spec.cycle:
        if step.kind not in ("survival", "new_year"):
            message = "a projection or a matrix needs a yearly cycle, but this step is not yearly"
            raise refusal(message, step.position, NOT_ANNUAL)
    return evolve(spec, intervals=())
