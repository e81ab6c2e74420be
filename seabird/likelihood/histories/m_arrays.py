"""Whether a model can be fitted to an m-array, which forgets a bird's past at each release."""

from __future__ import annotations

import numpy as np

from seabird.data.known_levels import changing_dimensions
from seabird.data.records import UNKNOWN
from seabird.errors import InputError, refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ZERO
from seabird.likelihood.histories.likelihood import HistoryLikelihood
from seabird.model.spec import Dimension
from seabird.model.usage import names_in_rates

_WHOLE_HISTORIES = "Take it out of this model, or read the histories themselves."


def require_no_memory(marks: HistoryLikelihood) -> None:
    """Refuses a model in which a released bird's rates depend on more than its row says."""
    capture, block = marks.capture, marks.capture.block
    spec = capture.evaluator.spec
    used = names_in_rates(spec, block)
    if "since_marking" in used:
        raise _refusal(marks, "'since_marking'", _WHOLE_HISTORIES)
    if capture.effects:
        raise _refusal(marks, "an effect of each bird", _WHOLE_HISTORIES)
    for dimension in spec.dimensions:
        name = dimension.name
        own = {name} if name == AGE else {name, *dimension.levels}
        given = name in marks.histories.levels and (marks.histories.levels[name] != UNKNOWN).all()
        if own & used and not given and not _same_at_every_release(marks, dimension):
            raise _refusal(
                marks,
                f"a rate by {name}",
                f"Give every row its {name} at release, in a column '{name}'. If all the birds "
                "that can be seen have one level, say so in the 'code' line.",
            )


def _same_at_every_release(marks: HistoryLikelihood, dimension: Dimension) -> bool:
    capture = marks.capture
    levels = np.arange(len(dimension.levels))
    members = capture.allowed({dimension.name: levels}, len(levels))
    released = levels[(members & marks.marked_classes().any(axis=0)).any(axis=1)]
    coded = (capture.codes[:, :, capture.alive] != ZERO).any(axis=(0, 1))
    detected = (capture.emissions.seen[:, capture.alive] != ZERO).any(axis=0)
    seen = levels[(members & coded & detected).any(axis=1)]
    if dimension.name == AGE:
        seen = seen[seen >= released[0]]
    elif dimension.name not in changing_dimensions(capture.evaluator.spec):
        seen = released
    return len(np.union1d(released, seen)) == 1


def _refusal(marks: HistoryLikelihood, what: str, hint: str) -> InputError:
    message = f"{what} needs each bird's past, which the m-array of '{marks.label}' has lost"
    return refusal(message, marks.capture.block.position, hint)
