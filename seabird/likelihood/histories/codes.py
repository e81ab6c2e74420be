"""Which code a detected bird is given, where the codes' values do not sum to 1.

The likelihood leaves out how often each of some overlapping codes is used. So birds are simulated
with each code's value times a weight that is the same for every class, such that every class's
probabilities sum to 1 whatever the parameters are. The weights then only add a constant to the
log-likelihood, and a refit is not biased. Where no such weights give the codes that the data have,
`code_shares` takes over.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import frozen

from seabird.errors import Problem
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask, Nodes
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.tables import CaptureTables

_TRIALS = 4
_TRIALS_WITH_COVARIATES = 24
_ROUNDING = 1e-7


@frozen(kw_only=True, eq=False)
class CodeUse:
    """With no `weights` that work, the codes have the `shares` that real birds show.

    With no real birds either, they are filled in `order`, most specific first.
    """

    weights: Floats | None
    order: Indices
    shares: Callable[[Floats], Floats] | None = None

    def probabilities(self, values: Floats) -> Floats:
        """From the codes' values, along the last axis. All are 0 for a class that has no code."""
        if self.weights is not None:
            return values * self.weights
        if self.shares is not None:
            return self.shares(values)
        taken = np.minimum(np.cumsum(values[..., self.order], axis=-1), 1)
        filled = np.diff(taken, axis=-1, prepend=0)[..., np.argsort(self.order)]
        return filled / np.maximum(taken[..., -1:], 1e-300)


class CodeChooser:
    """Finds the use of the codes at each time, and keeps what the user should be told.

    `shares` gives the codes' probabilities as in the real data, from whether it is a first capture,
    the time and the codes' values. `uneven` says whether any use needs that.
    """

    def __init__(
        self,
        space: CellSpace,
        tables: CaptureTables,
        shares: Callable[[bool, int, Floats], Floats] | None,
    ) -> None:
        self._tables, self._capture, self._shares = tables, tables.capture, shares
        self._nodes = np.unique(self._capture.distinct_codes)
        covariates = self._capture.evaluator.covariates.inputs_of(self._nodes)
        birds = _some_birds(self._capture, covariates)
        points = np.hstack([_trials(space, len(birds)), birds])
        self._trials = space.function(self._nodes, covariates)(points)
        self._live = self._capture.live_codes
        self._corners: dict[bytes, Floats | None] = {}
        self._faults: dict[str, Problem] = {}
        self.overlap = self.uneven = False

    @property
    def warnings(self) -> list[Problem]:
        return list(self._faults.values())

    def resighting(self, time: int, present: Mask, counts: Floats) -> CodeUse:
        """For birds in the `present` states, where the data have these counts of each code."""
        contexts = self._capture.contexts_at(time)
        visible = (self._tables.seen.nodes[contexts] != ZERO) & present
        visible[:, self._capture.reported :] = False
        rows, states = np.nonzero(visible)
        return self._use(time, contexts[rows], states, counts, self._live, first=False)

    def marking(self, time: int, classes: Mask, counts: Floats) -> CodeUse:
        block, states = self._capture.block, np.flatnonzero(classes)
        begins = [
            not block.begin_at or bool({*c.spellings} & {*block.begin_at}) for c in block.codes
        ]
        contexts = np.full(len(states), self._capture.at_marking[time])
        use = self._use(time, contexts, states, counts, self._live & begins, first=True)
        if use.weights is None:
            return use if all(begins) else CodeUse(weights=1.0 * np.array(begins), order=use.order)
        return CodeUse(weights=use.weights * begins, order=use.order)

    def _use(
        self,
        time: int,
        contexts: Indices,
        states: Indices,
        counts: Floats,
        usable: Mask,
        first: bool,
    ) -> CodeUse:
        nodes = self._tables.codes.nodes[contexts, states]
        order = np.argsort((nodes != ZERO).sum(axis=0), kind="stable")
        nodes, example = np.unique(nodes[:, usable], axis=0, return_index=True)
        values = self._trials[:, np.searchsorted(self._nodes, nodes)]
        sums = values.sum(axis=-1)
        weights = np.ones(len(usable))
        if not (np.abs(sums - 1) > _ROUNDING).any():
            return CodeUse(weights=weights, order=order)
        matrix = np.unique(values[np.isfinite(sums)], axis=0)
        key = matrix.tobytes()
        if key not in self._corners:
            self._corners[key] = _corners(matrix)
        corners = self._corners[key]
        if corners is not None:
            barred = matrix.any(axis=0) & ~corners.any(axis=0)
            if (barred & (counts[usable] > 0)).any() and self._shares:
                return self._as_in_the_data(first, time, order)
            if barred.any() and not self._shares and not first:
                self._never_used(int(np.flatnonzero(usable)[barred.argmax()]))
        elif self._shares and (sums > 1 + _ROUNDING).any():
            return self._as_in_the_data(first, time, order)
        else:
            short = (sums < 1 - _ROUNDING).any(axis=0)
            wrong = short if short.any() else (sums > 1 + _ROUNDING).any(axis=0)
            self._fault(time, int(states[example[wrong.argmax()]]), bool(short.any()))
            return CodeUse(weights=None, order=order)
        self.overlap = True
        weights[usable] = _likeliest(matrix, corners, counts[usable])
        return CodeUse(weights=weights, order=order)

    def _as_in_the_data(self, first: bool, time: int, order: Indices) -> CodeUse:
        assert self._shares is not None
        self.uneven = True
        self._faults["uneven"] = Problem(
            "the codes overlap, and the data use them at rates that differ among classes, "
            "so simulated birds get them in the shares that the real ones show",
            self._capture.block.position,
            "The likelihood does not allow for this, so a fit may be biased. "
            "Give each class that can be seen codes whose chances sum to 1.",
        )
        return CodeUse(weights=None, order=order, shares=partial(self._shares, first, time))

    def _never_used(self, index: int) -> None:
        code = self._capture.block.codes[index]
        self._faults[f"never {index}"] = Problem(
            f"code {code.spellings[0]} may never be simulated, since it overlaps a code that some "
            "class always gets",
            code.position,
            "Give each class that can be seen codes whose chances sum to 1.",
        )

    def _fault(self, time: int, state: int, short: bool) -> None:
        evaluator = self._capture.evaluator
        where = f"class {evaluator.classes.name(state)} in {self._capture.occasions.name(time)}"
        done = (
            "They are scaled up to 1, and a bird that is detected but has no code gets no record"
            if short
            else "No one rate for each code mends that, so the most specific code is used"
        )
        side = "less" if short else "more"
        problem = Problem(
            f"the chances of the codes sum to {side} than 1 for {where}",
            self._capture.block.position,
            f"{done}. The likelihood does not allow for this, so a refit may be biased. "
            "Give each class that can be seen codes whose chances sum to 1.",
        )
        self._faults.setdefault(side, problem)


def _some_birds(capture: CaptureModel, covariates: Nodes) -> Floats:
    """Rows of values that real birds have, since a rate may exist for no others."""
    histories = capture.evaluator.data.histories.get(capture.block.label)
    if histories is None or not len(covariates):
        return np.zeros((_TRIALS, len(covariates)))
    rng, table = (
        np.random.default_rng(0),
        capture.evaluator.covariates.columns(covariates, histories),
    )
    known = [np.unique(np.nan_to_num(column, nan=np.fmax.reduce(column))) for column in table.T]
    return np.column_stack([np.resize(rng.permutation(k), _TRIALS_WITH_COVARIATES) for k in known])


def _trials(space: CellSpace, count: int) -> Floats:
    """Rows of arbitrary values within each cell's limits, and of any numbers of birds."""
    uniform = np.random.default_rng(0).uniform(0.1, 0.9, (count, len(space.cells) + space.extra))
    for column, cell in enumerate(space.cells):
        if np.isfinite(cell.high - cell.low):
            width = (cell.high - cell.low) / (len(cell.simplex[0]) if cell.simplex else 1)
            uniform[:, column] = cell.low + width * uniform[:, column]
        else:
            room = min(cell.start - cell.low, cell.high - cell.start, 1) or 1
            direction = -1 if cell.high < np.inf else 1
            uniform[:, column] = cell.start + room * uniform[:, column] * direction
    return uniform


def _corners(matrix: Floats) -> Floats | None:
    """Weights that work: first the most specific, then those that favour each code. Or None."""
    from scipy.optimize import linprog

    used = matrix.sum(axis=0) > 0
    costs = [matrix.sum(axis=0) * (matrix > 0).sum(axis=0), *-np.eye(len(used))[used]]
    bounds = [(0, None if each else 0) for each in used]
    found = []
    for cost in costs:
        solution = linprog(cost, A_eq=matrix, b_eq=np.ones(len(matrix)), bounds=bounds)
        if not solution.success:
            return None
        found.append(np.where(solution.x > _ROUNDING, solution.x, 0))
    return np.array(found)


def _likeliest(matrix: Floats, corners: Floats, counts: Floats) -> Floats:
    """The weights that work and make the counts most likely."""
    from scipy.linalg import null_space
    from scipy.optimize import minimize

    centre = corners.mean(axis=0)
    used = centre > 0
    directions = null_space(matrix[:, used], rcond=1e-9)
    if not counts[used].any() or not directions.size:
        return corners[0]
    shares = counts[used] / counts[used].sum()

    def weights(step: Floats) -> Floats:
        return centre[used] + directions @ step

    def cost(step: Floats) -> tuple[float, Floats]:
        positive = np.maximum(weights(step), 0) + 1e-9
        return -float(shares @ np.log(positive)), -(shares / positive) @ directions

    best = minimize(
        cost,
        np.zeros(directions.shape[1]),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": weights, "jac": lambda _: directions},
        options={"ftol": 1e-12},
    )
    if weights(best.x).min() > -_ROUNDING:
        centre[used] = np.where(weights(best.x) > _ROUNDING, weights(best.x), 0)
    return centre
