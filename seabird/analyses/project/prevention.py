"""The inverse problem: the deaths to prevent each year for a stated chance of no decline."""

from __future__ import annotations

from functools import cache

import numpy as np
from attrs import frozen

from seabird.analyses.project.cycle import REMOVALS_STAY, has_removals
from seabird.analyses.project.outcome import declined
from seabird.analyses.project.projector import Projector
from seabird.analyses.project.settings import selector_of
from seabird.errors import refusal
from seabird.language.expressions import Number
from seabird.model.spec import Change, Scenario
from seabird.parallel import Progress, no_progress

PREVENTION = "prevention"


@frozen(kw_only=True)
class Prevention:
    """The deaths to prevent, which are None if even a survival of 1 is not enough."""

    selector: str
    chance: float
    deaths: float | None
    chance_reached: float
    beside_removals: bool

    def scenario_text(self) -> str:
        """The answer as a scenario, if it calls for one."""
        line = f"deaths {self.selector} = -{self.deaths or 0:.12g}"
        return f"@scenario {PREVENTION}\n  {line}\n" if self.deaths else ""

    def sentence(self) -> str:
        goal = f"a {100 * self.chance:g}% chance of no decline"
        if self.deaths is None:
            text = (
                f"Preventing deaths of '{self.selector}' cannot give {goal}: with their survival "
                f"at 1, the chance is {self.chance_reached:.0%}."
            )
            return f"{text} Note that {REMOVALS_STAY}." if self.beside_removals else text
        if self.deaths == 0:
            return f"There is already {goal}, so no deaths need be prevented."
        return f"For {goal}, prevent {self.deaths:,.12g} deaths a year of '{self.selector}'."


def check_chance(chance: float) -> None:
    if not 0 < chance < 1:
        hint = "Write 90% as 0.9."
        raise refusal(f"the chance must be between 0 and 1, not {chance:g}", hint=hint)


def deaths_to_prevent(
    projector: Projector,
    text: str,
    chance: float,
    progress: Progress = no_progress,
) -> Prevention:
    """Bisects on the same draws, and rounds up to three figures. `text` is a selector."""
    check_chance(chance)
    selector = selector_of(projector.model.spec, text)

    @cache
    def reached(deaths: float) -> float:
        change = Change(
            action="deaths", selector=selector, value=Number(-deaths), position=selector.position
        )
        first, last = projector.sizes(Scenario(name=PREVENTION, changes=(change,)))
        return 1 - float(np.mean(declined(first, last)))

    def answer(deaths: float | None, at: float) -> Prevention:
        return Prevention(
            selector=text,
            chance=chance,
            deaths=deaths,
            chance_reached=reached(at),
            beside_removals=has_removals(projector.model.spec),
        )

    def enough(deaths: float) -> bool:
        return reached(deaths) >= chance - 1e-12

    # More than there can be birds, so that survival is 1 in every draw.
    most = 10.0 ** np.ceil(np.log10(projector.start.numbers.sum(axis=1).max()) + 2)
    if enough(0):
        return answer(0.0, 0)
    if not enough(most):
        return answer(None, most)
    low, high = 0, round(np.log10(most) + 6) * 900
    steps = int(np.ceil(np.log2(high)))
    for done in range(1, steps + 1):
        middle = (low + high) // 2
        low, high = (low, middle) if middle > low and enough(_grid(middle)) else (middle, high)
        progress("Searching for the deaths to prevent", done, steps)
    return answer(_grid(high), _grid(high))


def _grid(index: int) -> float:
    """The numbers that have three significant figures, in order from one millionth."""
    decade, place = divmod(index, 900)
    return float(f"{100 + place}e{decade - 8}")
