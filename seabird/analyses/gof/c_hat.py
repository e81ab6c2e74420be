"""The one c-hat to use, among the several that the tests give."""

from __future__ import annotations

from math import prod

from attrs import frozen

from seabird.analyses.gof.bootstrap import FEWEST_DF, Bootstrap
from seabird.analyses.gof.classical import ClassicalTests, FitTest
from seabird.analyses.gof.classical.advice import NORMAL_5_PERCENT
from seabird.analyses.gof.classical.results import LEVEL
from seabird.data.known_levels import changing_dimensions
from seabird.data.values.cells import listed
from seabird.graph.arithmetic import ZERO
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import capture_models
from seabird.model.usage import names_in_rates

_STRUCTURAL = 3  # above this, a model's structure is in doubt (Lebreton et al. 1992)


@frozen
class Recommendation:
    value: float
    source: str  # `bootstrap`, `tests`, or `untested` where the tests do not apply to the model
    reason: str

    def sentence(self) -> str:
        if self.source == "untested":
            return f"Leave c-hat at 1 for now. {self.reason}"
        flag = f" (--c-hat {self.value:g})" if self.value > 1 else ""
        return f"Use a c-hat of {self.value:g}{flag}. {self.reason}"


def recommend(
    model: CompiledModel, tests: ClassicalTests | None, bootstrap: Bootstrap | None
) -> Recommendation | None:
    if bootstrap is not None and bootstrap.c_hat is not None:
        return _from_bootstrap(bootstrap, bootstrap.c_hat)
    return None if tests is None else _from_tests(tests, _beyond_the_tests(model, tests))


def _from_bootstrap(bootstrap: Bootstrap, c_hat: float) -> Recommendation:
    lower, _ = bootstrap.c_hat_interval
    reason = "The bootstrap tests this very model, so it overrules the general tests."
    passes = (bootstrap.overall_p or 1) >= LEVEL if lower is None else lower <= 1
    if passes or c_hat <= 1:
        return Recommendation(1, "bootstrap", f"{reason} Its {c_hat:.2f} could be chance.")
    return Recommendation(round(c_hat, 2), "bootstrap", reason + _if_large(c_hat))


def _from_tests(tests: ClassicalTests, unknown: list[str]) -> Recommendation:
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
    if unknown:
        reason += (
            f". But they know nothing of this model's {listed(map(repr, unknown))}, which could "
            "explain that. Only --bootstrap can give this model its own c-hat."
        )
        return Recommendation(1, "untested", reason)
    reason += "."
    if signed := [n for n, each in parts.items() if abs(each.signed or 0) >= NORMAL_5_PERCENT]:
        reason += (
            f" The failure of {listed(signed)} has a steady direction, which no c-hat mends: put "
            "its cause in the model first."
        )
    else:
        reason += _if_large(c_hat)
    return Recommendation(round(c_hat, 2), "tests", reason)


def _beyond_the_tests(model: CompiledModel, tests: ClassicalTests) -> list[str]:
    """What makes the model's birds differ, in ways that the tests' groups and states miss."""
    spec, found = model.spec, list[str]()
    changing, captures = changing_dimensions(spec), capture_models(model.data_sets)
    for group in tests.groups:
        block = next(each for each in spec.mark_recaptures if each.label == group.data)
        used, known = names_in_rates(spec, block), model.data.histories[block.label].levels
        found += sorted(used & {"age", "since_marking", "was_seen", "bird", *block.covariates})
        codes = sum(code.probability is not None for code in block.codes)
        states = codes if group.batteries[-1].kind == "multistate" else 1
        hidden = (
            prod(len(each.levels) for each in spec.dimensions if each.name in changing) > states
        )
        capture = captures[block.label]
        hidden |= bool((capture.emissions.seen[:, capture.alive] == ZERO).all(axis=0).any())
        for each in spec.dimensions:
            unread = each.name not in known and states == 1
            if used & {each.name, *each.levels} and (hidden if each.name in changing else unread):
                found.append(each.name)
    return list(dict.fromkeys(found))


def _if_large(c_hat: float) -> str:
    return (
        f" Above {_STRUCTURAL}, suspect the model's structure first." if c_hat > _STRUCTURAL else ""
    )
