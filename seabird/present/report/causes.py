"""What the changes in the rates did to growth, for the page of findings."""

from __future__ import annotations

from seabird import kernel
from seabird.analyses.matrix import analyse_matrix
from seabird.analyses.project.settings import parameters_of
from seabird.errors import InputError
from seabird.options.projection import MatrixOptions
from seabird.present.report import sentences
from seabird.present.report.subject import Saved, Subject

_MOST_NAMED = 3
_ARBITRARY = ("confounded", "not determined")
_LARGEST_REMAINDER = 0.25  # of the change
_SLIGHT = 0.0005  # in growth: it would be written as 0.0 points


def effect_on_growth(subject: Subject, earlier: str, later: str) -> str:
    """A sentence from the contrast of two periods, such as `1994–2002`, at the fit's estimates.

    There is none if the model has no growth, or if the parts would mislead.
    `seabird matrix --contrast` then says why.
    """
    fit, model = subject.fit, subject.model
    if not fit.converged or all(step.kind != "recruitment" for step in model.spec.cycle):
        return ""
    periods = [each.replace("–", ":") for each in (earlier, later)]
    try:
        options = MatrixOptions(year=periods[1], contrast=periods, seed=subject.seed)
        found = analyse_matrix(model, parameters_of(model, lambda: fit, mpd=True), options)
    except (InputError, kernel.TooLarge):
        return ""
    saved = found.to_dict()
    if any(each.kind in _ARBITRARY for each in found.doubts) or not _is_explained(saved):
        return ""
    contrast = saved["contrast"]
    parts = [
        (sentences.points(each["mean"]), f"'{subject.labels.of(name)}'")
        for name, each in contrast["contributions"].items()
        if abs(each["mean"]) >= _SLIGHT
    ]
    if not parts:
        return ""
    change = sentences.points(contrast["change"]["mean"])
    text = f"Between those periods, yearly growth changed by about {change} percentage points"
    if len(parts) == 1 and parts[0][0] == change:
        return f"{text}, all from {parts[0][1]}."
    named = [f"{points} from {name}" for points, name in parts[:_MOST_NAMED]]
    return f"{text}: {sentences.joined(named)}."


def _is_explained(saved: Saved) -> bool:
    """With no generation time, growth is only the survival of birds that never breed."""
    change, left = (saved["contrast"][key]["mean"] for key in ("change", "remainder"))
    if change is None or left is None or not (saved["generation_time"] or {}).get("mean"):
        return False
    return bool(abs(left) <= _LARGEST_REMAINDER * abs(change))
