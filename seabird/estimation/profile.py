"""Profile intervals and curves, set beside the Hessian's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from attrs import frozen

from seabird.errors import Problem, near_miss, refusal
from seabird.estimation.cautions import better_optimum, listed
from seabird.estimation.conflicts import conflicts
from seabird.estimation.estimates import Estimate
from seabird.estimation.fit import Fit
from seabird.estimation.profiling import ProfileCurve, Profiler
from seabird.options.estimation import ProfileOptions
from seabird.parallel import Workers, one_blas_thread
from seabird.results.provenance import Provenance
from seabird.results.result import Result
from seabird.results.table import Table

_DISAGREEMENT = 0.2  # of the distance from the estimate to an end


@frozen(kw_only=True, eq=False, repr=False)
class Profiles(Result):
    kind: ClassVar[str] = "profile"
    provenance: Provenance
    warnings: Sequence[Problem]
    converged: bool
    curves: dict[str, ProfileCurve]
    hessian: dict[str, Estimate]

    def intervals(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "estimate": self.hessian[name].estimate,
                "lower": None if curve.flat else curve.lower,
                "upper": None if curve.flat else curve.upper,
                "hessian_lower": self.hessian[name].lower,
                "hessian_upper": self.hessian[name].upper,
                "note": _note(curve, self.hessian[name]),
            }
            for name, curve in self.curves.items()
        }

    def content(self) -> dict[str, Any]:
        curves = self.curves.values()
        profiles = {
            name: each | {"values": curve.values, "rises": curve.rises, "parts": curve.parts}
            for (name, each), curve in zip(self.intervals().items(), curves, strict=True)
        }
        return {"converged": self.converged, "profiles": profiles}

    def tables(self) -> dict[str, Table]:
        intervals = [{"name": name, **each} for name, each in self.intervals().items()]
        points = [
            {"name": name, "value": value, "rise": rise}
            for name, curve in self.curves.items()
            for value, rise in zip(curve.values, curve.rises, strict=True)
        ]
        parts = [
            {"name": name, "data": part, "value": value, "rise": rise}
            for name, curve in self.curves.items()
            for part, rises in curve.parts.items()
            for value, rise in zip(curve.values, rises, strict=True)
        ]
        return {
            "intervals": Table.of("95% intervals", intervals),
            "curves": Table.of("The rise in the objective", points, shown=()),
            "parts": Table.of("The rise by data set", parts, shown=()),
        }

    def headline(self) -> list[str]:
        status = [] if self.converged else ["NOT CONVERGED: see the warnings."]
        return [f"Profiles of {self.provenance.variant}", *status]


def profile_fit(fit: Fit, names: Sequence[str], options: ProfileOptions) -> Profiles:
    """Profiles some cells, rates or reports of a fit.

    Args:
        fit: The fit to start from.
        names: What to profile, or all the cells if empty. A parameter's or report's own name
            stands for all its entries.
        options: The options of the command.
    """
    known = fit.effects | fit.rates | fit.reports | fit.hessian_estimates
    chosen = [each for name in names for each in _matches(name, known)]
    chosen = list(dict.fromkeys(chosen or fit.hessian_estimates))
    if not len(fit.x):
        raise refusal("this model has no free cell, so there is nothing to profile")
    if undefined := [name for name in chosen if known[name].estimate is None]:
        raise refusal(f"{listed(undefined)} has no value at the estimates")
    warnings = [] if fit.converged else list(fit.warnings[:1])
    warnings += [each for each in fit.doubts if each.kind in ("data", "poor fit")]
    chosen = chosen if fit.converged else []
    workers = Workers(options.cores, options.scheduler)
    found = workers.map(_curve, (fit, options.points), chosen, options.progress, "Profiling")
    curves = dict(zip(chosen, found, strict=True))
    sound = not any(curve.failures or curve.found_better for curve in curves.values())
    for name, curve in curves.items():
        if not (curve.failures or curve.found_better):
            by_data = {label: curve.parts[label] for label in fit.model.components}
            warnings += conflicts(name, curve.estimate, curve.values, curve.rises, by_data)
    return Profiles(
        provenance=fit.provenance,
        warnings=[*warnings, *_warnings(curves, known)],
        converged=fit.converged and sound,
        curves=curves,
        hessian={name: known[name] for name in chosen},
    )


def _curve(shared: tuple[Fit, int], name: str) -> ProfileCurve:
    fit, points = shared
    with one_blas_thread():
        return Profiler(fit.optimum, name).curve(points)


def _matches(name: str, known: dict[str, Estimate]) -> list[str]:
    plain = {each.replace(" ", ""): each for each in known}
    if (exact := plain.get(name.replace(" ", ""))) is not None:
        return [exact]
    if group := [each for each in known if each.startswith(f"{name}[")]:
        return group
    effects = (f"{name}.random[", f"{name}.ar1[", f"{name}.walk[")
    if group := [e for e in known if e.startswith(f"{name}.") and not e.startswith(effects)]:
        return group
    hint = near_miss(name, [*known, *(each.group for each in known.values())])
    raise refusal(f"'{name}' is not a free cell, a rate or a report of this model", hint=hint)


def _note(curve: ProfileCurve, hessian: Estimate) -> str:
    if curve.flat:
        return "flat"
    if curve.failures:
        return "not converged"
    if missing := [side for side in ("lower", "upper") if getattr(curve, side) is None]:
        return f"no {' or '.join(missing)} end"
    if hessian.se is None:
        return hessian.note
    for own, other in ((curve.lower, hessian.lower), (curve.upper, hessian.upper)):
        assert own is not None and other is not None
        if abs(own - other) > _DISAGREEMENT * abs(own - curve.estimate) + 1e-12:
            return "differs from the Hessian"
    return ""


def _warnings(curves: dict[str, ProfileCurve], known: dict[str, Estimate]) -> Iterator[Problem]:
    notes = {name: _note(curve, known[name]) for name, curve in curves.items()}
    if better := [name for name, c in curves.items() if c.found_better]:
        yield better_optimum(better)
    messages = {
        "flat": "the profile of {} is flat: the data say nothing of it, and there is no interval",
        "not converged": "some searches did not converge, so the interval of {} may be too narrow",
        "no ": "the profile of {} never rises enough on one side: the data set no limit there",
        "differs": "the profile and the Hessian disagree for {}: trust the profile",
    }
    for start, message in messages.items():
        if names := [name for name, note in notes.items() if note.startswith(start)]:
            yield Problem(message.format(listed(names)))
