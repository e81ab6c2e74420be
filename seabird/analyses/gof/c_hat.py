"""The one c-hat to use, among the several that the tests give."""

from __future__ import annotations

from attrs import frozen

from seabird.analyses.gof.bootstrap import FEWEST_DF, Bootstrap
from seabird.analyses.gof.classical import ClassicalTests, FitTest
from seabird.analyses.gof.classical.advice import NORMAL_5_PERCENT
from seabird.analyses.gof.classical.results import LEVEL
from seabird.data.values.cells import listed

_STRUCTURAL = 3  # above this, a model's structure is in doubt (Lebreton et al. 1992)


@frozen
class Recommendation:
    value: float
    source: str  # `bootstrap` or `tests`
    reason: str

    def sentence(self) -> str:
        flag = f" (--c-hat {self.value:g})" * (self.value > 1)
        return f"Use a c-hat of {self.value:g}{flag}. {self.reason}"


def recommend(tests: ClassicalTests | None, bootstrap: Bootstrap | None) -> Recommendation | None:
    if bootstrap is not None and bootstrap.c_hat is not None:
        return _from_bootstrap(bootstrap, bootstrap.c_hat)
    return None if tests is None else _from_tests(tests)


def _from_bootstrap(bootstrap: Bootstrap, c_hat: float) -> Recommendation:
    lower, _ = bootstrap.c_hat_interval
    reason = "The bootstrap tests this very model, so it overrules the general tests."
    passes = (bootstrap.overall_p or 1) >= LEVEL if lower is None else lower <= 1
    if passes or c_hat <= 1:
        return Recommendation(1, "bootstrap", f"{reason} Its {c_hat:.2f} could be chance.")
    return Recommendation(round(c_hat, 2), "bootstrap", reason + _if_large(c_hat))


def _from_tests(tests: ClassicalTests) -> Recommendation:
    """Each group's most general battery, since the others test the same birds again."""
    batteries = [group.batteries[-1] for group in tests.groups]
    kinds = listed(dict.fromkeys(battery.kind for battery in batteries))
    parts: dict[str, FitTest] = {}
    for test in (test.sound for battery in batteries for test in battery.tests):
        earlier = parts[test.name].components if test.name in parts else ()
        parts[test.name] = FitTest(name=test.name, components=earlier + test.components)
    whole = FitTest(name="all", components=sum((each.components for each in parts.values()), ()))
    if whole.p is None or (whole.df < FEWEST_DF and whole.p >= LEVEL):
        reason = f"The tests have {whole.df} usable degrees of freedom, too few to estimate it."
        return Recommendation(1, "tests", reason)
    c_hat = whole.statistic / whole.df
    reason = (
        f"The {kinds} tests of all groups, less any very sparse tables, give {c_hat:.2f} on "
        f"{whole.df} degrees of freedom"
    )
    if whole.p >= LEVEL:
        return Recommendation(1, "tests", f"{reason}, which could be chance.")
    reason += "."
    if signed := [n for n, each in parts.items() if abs(each.signed or 0) >= NORMAL_5_PERCENT]:
        reason += (
            f" The failure of {listed(signed)} has a steady direction, which no c-hat mends: put "
            "its cause in the model. If it is there, this c-hat is too high, and --bootstrap "
            "gives the model's own."
        )
    else:
        reason += _if_large(c_hat)
    return Recommendation(round(c_hat, 2), "tests", reason)


def _if_large(c_hat: float) -> str:
    return f" Above {_STRUCTURAL}, suspect the model's structure first." * (c_hat > _STRUCTURAL)
