"""The profile of the objective along one cell or quantity.

A cell that has its own coordinate is held, and anything else is pulled by a penalty. The ends of
the interval come from Newton's method on the root of twice the rise, which is nearly straight.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from seabird.estimation.conflicts import split_rises
from seabird.estimation.estimates import Z
from seabird.estimation.laplace import Laplace, Marginal
from seabird.estimation.optimise.blocks import row_lengths
from seabird.estimation.optimise.penalised import Penalised, ScalarFunction
from seabird.estimation.optimise.search import minimise
from seabird.estimation.optimum import Optimum
from seabird.estimation.ranges import interval_limits
from seabird.estimation.widening import widened
from seabird.graph.arithmetic import Floats, Mask
from seabird.language.expressions import Name
from seabird.likelihood.quantities import Quantities
from seabird.model.usage import names_used
from seabird.statistics.links import Link

_CLOSE = 0.04  # in the root; one more Newton step then leaves about 0.001
_QUICK: dict[str, Any] = {"tolerance": 1e-4, "max_iterations": 1000}  # for each search
_MOST_FAILURES = 3
_BETTER = 5e-3
_MOST_STEPS = 40
_MOST_PROBED = 500  # cells
_FLAT = 1e-3
_ON_LIMIT = 20.0  # on the logit or log scale


@frozen(kw_only=True, eq=False)
class ProfileCurve:
    """A profile. `rises` is the objective above its minimum, over c-hat, at each of `values`.

    An end that the profile never reaches is the quantity's own limit, or else None. `parts`
    splits the rises among the data sets, the priors and the random effects.
    """

    estimate: float
    values: Floats
    rises: Floats
    parts: dict[str, Floats]
    lower: float | None
    upper: float | None
    failures: int  # searches that did not converge

    @property
    def flat(self) -> bool:
        return len(self.rises) > 1 and self.rises.max() < _FLAT

    @property
    def found_better(self) -> bool:
        """Whether the fit was only a local optimum."""
        return bool(self.rises.min() < -_BETTER)


@frozen(eq=False)
class _ProfilePoint:
    place: float  # on the link scale
    rise: float
    derivative: float
    x: Floats


class Profiler:
    """Traces the profile of the cell, rate or report of this name, outwards from an optimum."""

    def __init__(self, optimum: Optimum, name: str) -> None:
        self._optimum, model = optimum, optimum.model
        self._held: int | None = None
        self._crossed = False  # whether the latest walk reached the level
        self._quantity: ScalarFunction
        self._own_error = 0.0  # what would remain if the cells were known: see `widened`
        names = model.objective().names
        if name in names:
            cell = model.free[names.index(name)]
            self._link = Link(cell.low, cell.high)
            self._quantity = model.function(cell.node).value_and_gradient
            self._held = None if cell.simplex or cell.role == "effect" else names.index(name)
        else:
            quantities = next(
                q for q in (model.reports, model.rates, model.effects) if name in q.names
            )
            entry = quantities.entries[quantities.names.index(name)]
            reported = quantities is model.reports
            expression = model.spec.reports[entry.group] if reported else Name(entry.group)
            self._link = Link(*interval_limits(model.spec, expression))
            node = np.array([entry.node], np.int32)
            self._own_error = float(quantities.errors_of_the_numbers(optimum.x, node)[0])
            smoothed = model.along_trajectories(node).smoothed[0]
            if "marked(" in names_used(model.spec, expression):
                self._quantity = _by_differences(quantities, name, optimum.mode.units)
            else:
                self._quantity = model.function(smoothed).value_and_gradient
        self._failures, self._stiffness = 0, 1.0

    @np.errstate(over="ignore", invalid="ignore")
    def curve(self, points: int = 0) -> ProfileCurve:
        """The ends of the interval, and about so many more `points` to draw the curve by."""
        optimum, link = self._optimum, self._link
        place = self._linked(optimum.x)[0] if self._held is None else float(optimum.x[self._held])
        centre = _ProfilePoint(place, 0.0, 0.0, optimum.x)
        found = [centre]
        ends: list[float | None] = []
        for sign, limit in ((-1, link.low), (1, link.high)):
            path = [centre]
            end = self._end(path, sign)
            if end is not None and self._own_error > 0 and min(p.rise for p in path) > -_BETTER:
                end, side = self._widened(path, end, sign)
                ends.append(link.value(end))
                found += side
                continue
            if end is not None:
                ends.append(link.value(end))
            else:
                ends.append(limit if np.isfinite(limit) else None)
            if points and len(path) > 1:
                last = sign * max(sign * each.place for each in path) if end is None else end
                first, reach = link.value(place), link.value(last)
                further = 1.25 * reach - 0.25 * first
                reach = further if link.low < further < link.high else reach
                for value in np.linspace(first, reach, points // 2 + 1)[1:]:
                    self._add(link.place(value), path)
            found += path[1:]
        found.sort(key=lambda each: each.place)
        rises = np.array([each.rise for each in found])
        return ProfileCurve(
            estimate=link.value(place),
            values=np.array([link.value(each.place) for each in found]),
            rises=rises,
            parts=split_rises(optimum, np.array([each.x for each in found]), rises),
            lower=ends[0],
            upper=ends[1],
            failures=self._failures,
        )

    def _widened(
        self, path: list[_ProfilePoint], end: float, sign: int
    ) -> tuple[float, list[_ProfilePoint]]:
        """The end and the points of one side, allowing for the unknown numbers of birds."""
        centre, link = path[0], self._link
        inner = sorted((sign * (p.place - centre.place), p.rise) for p in path[1:])
        known = [(0.0, 0.0), *(pair for pair in inner if pair[0] > 0)]
        if max(rise for _, rise in known) < Z**2 / 2:
            known.append((abs(end - centre.place), Z**2 / 2))
        sd = self._own_error * abs(link.slope(link.value(centre.place)))
        table = np.array(known)
        distances, rises, reach = widened(table[:, 0], table[:, 1], sd)
        points = [
            _ProfilePoint(centre.place + sign * distance, rise, 0.0, centre.x)
            for distance, rise in zip(distances, rises, strict=True)
        ]
        return centre.place + sign * reach, points

    def _end(self, path: list[_ProfilePoint], sign: int) -> float | None:
        """Adds points on one side, and returns the place where the profile crosses the level."""
        failures, end = self._failures, self._walk(path, sign, path[0])
        if self._held is not None or (self._crossed and not self._at_limits(path[0].x).any()):
            return end
        # A penalty cannot move a quantity with no gradient, so another start may get further.
        probe = max(self._probes, key=lambda each: sign * each.place)
        furthest = max(sign * each.place for each in path) if end is None else sign * end
        if not sign * probe.place > furthest + 1e-9 * (1 + abs(probe.place)):
            return end
        self._failures, path[1:] = failures, [probe]
        end = self._walk(path, sign, probe)
        if len(path) > 2:
            path.remove(probe)  # it is only above the profile
        return end

    @cached_property
    def _probes(self) -> list[_ProfilePoint]:
        """Points in the interval's region: along each cell, and inwards from each limit."""
        optimum, coordinates = self._optimum, self._optimum.coordinates
        errors, each = row_lengths(optimum.covariance.axes), np.arange(len(optimum.x))
        cells = each
        if len(each) > _MOST_PROBED:
            cells = np.union1d(
                each[self._quantity(optimum.x)[1] != 0], optimum.objective.blocks.border
            )
            cells = cells[:_MOST_PROBED]
        moves = optimum.covariance.times(each[:, None] == cells).T
        moves /= np.where(errors > 0, errors, 1)[cells, None]
        points = [optimum.x[None], *(optimum.x + length * moves for length in (-1.8, -1, 1, 1.8))]
        inwards = each[coordinates.on_edge(optimum.x), None] == each
        points += [
            np.where(inwards, coordinates.side(optimum.x) * d, optimum.x) for d in range(1, 12)
        ]
        x = np.vstack(points)
        values = optimum.model.objective().value_and_gradient(x)[0]
        rises = (values - values[0]) / optimum.c_hat
        found = (
            _ProfilePoint(self._linked(x[row])[0], max(rises[row], 0.0), 0.0, x[row])
            for row in np.flatnonzero(rises < Z**2 / 2)
        )
        return [each for each in found if not np.isnan(each.place)]

    def _walk(self, path: list[_ProfilePoint], sign: int, origin: _ProfilePoint) -> float | None:
        inside, limited, self._crossed = origin.place, self._link.n_limits > 0, False
        if self._at_limit(inside, sign):
            return None
        on_limit = self._at_limit(inside, -sign)
        step = 1.0 if on_limit else self._first_step(origin.x)
        if not step > 0:
            return inside
        self._stiffness = (30 / step) ** 2
        target = -sign * self._first_depth() if on_limit else inside + sign * step
        longest, outside = step, None
        for _ in range(_MOST_STEPS):
            point, guess = self._add(target, path), np.inf * sign
            if point is None:
                outside = target
            else:
                root = np.sqrt(2 * max(point.rise, 0))
                if point.derivative * sign > 0 and root > 0:
                    guess = point.place + (Z - root) * root / point.derivative
                    if abs(root - Z) < _CLOSE:
                        self._crossed = True
                        return guess
                if root > Z:
                    outside = point.place
                elif sign * (point.place - inside) < 1e-4 * step and outside is None:
                    return inside  # the quantity can go no further
                else:
                    inside = point.place
            if self._failures >= _MOST_FAILURES:
                break
            longest *= 2
            if outside is None:
                if self._at_limit(inside, sign) or longest > (40 if limited else 1e6 * step):
                    return None
                target = inside + sign * min(sign * (guess - inside), longest)
            elif abs(outside - inside) < 1e-4 * step:
                return inside  # the model allows nothing further
            else:
                near = inside if not self._at_limit(inside, -sign) else outside - 6 * sign
                target = (
                    guess if 0 < (guess - near) / (outside - near) < 1 else (near + outside) / 2
                )
        self._failures += 1
        return inside

    def _at_limit(self, place: float, sign: int) -> bool:
        limit = self._link.high if sign > 0 else self._link.low
        depth = 1.5 * _ON_LIMIT if self._link.n_limits == 1 else _ON_LIMIT
        if self._held is not None:
            depth = min(depth, self._optimum.coordinates.edges[self._held])
        return bool(np.isfinite(limit)) and sign * place >= depth

    def _first_step(self, x: Floats) -> float:
        optimum, gradient = self._optimum, self._linked(x)[1]
        se = float(np.linalg.norm(gradient @ optimum.covariance.axes))
        reach = float(np.linalg.norm(gradient * optimum.mode.units))
        if x is optimum.x:
            step = Z * se or reach
        elif se < 1e-3 * reach:
            step = reach / 4
        else:
            step = se / 4
        return min(step, 2.0 if self._link.n_limits else np.inf)

    def _first_depth(self) -> float:
        """Near a limit the rise is in proportion to the distance from it."""
        if self._held is None:
            return 3.0
        optimum = self._optimum
        derivative = (
            abs(optimum.objective.value_and_gradient(optimum.x)[1][self._held]) / optimum.c_hat
        )
        depth = optimum.coordinates.depth(optimum.x)[self._held]
        if not optimum.coordinates.above[self._held] and depth < _ON_LIMIT:
            return float(depth - 6)  # an error's scale, whose limit is near, and level
        return float(np.clip(depth + np.log(derivative / 2 + 1e-300), 1, 18))

    def _add(self, target: float, path: list[_ProfilePoint]) -> _ProfilePoint | None:
        """Nothing, if the model has no feasible point there."""
        near = min(path, key=lambda each: abs(each.place - target))
        point = self._penalised(target, near) if self._held is None else self._holding(target, near)
        if np.isfinite(point.rise):
            path.append(point)
            return point
        return None

    def _holding(self, target: float, near: _ProfilePoint) -> _ProfilePoint:
        optimum, index = self._optimum, self._held
        held = np.arange(len(optimum.x)) == index
        # The others follow as the Hessian predicts, wholly or in part, whichever is best.
        covariances = optimum.covariance.times(held)
        move = covariances * (target - near.place) / (covariances[index] or np.inf)
        starts = np.where(held, target, near.x + np.outer([1, 0.5, 0.2, 0], move))
        start = starts[np.argmin(optimum.model.objective().value_and_gradient(starts)[0])]
        if isinstance(optimum.objective, Laplace) and not optimum.objective.effects[index]:
            marginal = Marginal(optimum.objective, start)
            found = minimise(
                marginal, start[marginal.cells], held=held[marginal.cells], near=True, **_QUICK
            )
            found = evolve(found, x=marginal.whole(found.x))
        else:
            found = minimise(
                optimum.objective, start, held=held, hessian=optimum.covariance.hessian, **_QUICK
            )
        if np.isfinite(found.value) and not found.converged:
            self._failures += 1
        derivative = float(optimum.objective.value_and_gradient(found.x)[1][index])
        return _ProfilePoint(
            target,
            (found.value - optimum.value) / optimum.c_hat,
            derivative / optimum.c_hat,
            found.x,
        )

    def _penalised(self, target: float, near: _ProfilePoint) -> _ProfilePoint:
        optimum, start = self._optimum, near.x
        if self._at_limit(near.place, 1) or self._at_limit(near.place, -1):
            # It has no gradient until the cells behind it leave their own limits.
            start = np.where(self._at_limits(start), optimum.coordinates.side(start) * 7, start)
        objective = Penalised(optimum.objective, self._linked, target, self._stiffness)
        found = minimise(objective, start, near=True, **_QUICK)
        if np.isfinite(found.value) and not found.converged:
            self._failures += 1
        place = self._linked(found.x)[0]
        force = self._stiffness * (target - place)
        rise = found.value - force * (target - place) / 2 - optimum.value
        return _ProfilePoint(place, rise / optimum.c_hat, force / optimum.c_hat, found.x)

    def _at_limits(self, x: Floats) -> Mask:
        """The cells behind the quantity that are on their limits."""
        return self._optimum.coordinates.on_edge(x) & (self._quantity(x)[1] != 0)

    def _linked(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self._quantity(x)
        return self._link.place(value), gradient * self._link.slope(value)


def _by_differences(quantities: Quantities, name: str, units: Floats) -> ScalarFunction:
    """For `marked()`, which is itself a derivative and so has no gradient in the kernel."""
    steps, index = np.diag(units * 1e-5), quantities.names.index(name)

    def derivative(x: Floats) -> tuple[float, Floats]:
        values = quantities.values(np.vstack([x, x + steps, x - steps]))[:, index]
        forward, backward = np.split(values[1:], 2)
        return values[0], (forward - backward) / (2 * np.diag(steps))

    return derivative
