"""Things in a model that compiles which its author may not have meant."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve

from seabird import kernel
from seabird.analyses.check.lines import doubtful_lines
from seabird.analyses.check.phrases import described
from seabird.analyses.check.reach import Reach
from seabird.data.values.cells import listed
from seabird.errors import InputError, Position, Problem
from seabird.estimation.optimise.starts import feasible_start
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ONE, ZERO, Nodes
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.data_set import capture_models, marked_birds
from seabird.process.steps import names_in


def findings(model: CompiledModel, reach: Reach) -> tuple[list[Problem], list[Problem]]:
    """The problems that would stop a fit or a simulation, and the warnings."""
    problems: list[Problem] = []
    warnings = [*model.warnings, *_immortal(model, reach), *_empty_levels(model, reach)]
    warnings += doubtful_lines(model, reach)
    for chain in capture_models(model.data_sets).values():
        warnings += _codes(model, chain, reach)
    rates = _rates_in_use(model, reach)
    lacking = model.graph.gaps_in(rates)
    start = model.objective().start
    evaluate = partial(model.evaluate, x=start)
    if model.components:
        hint = "The fit does not need this value, but a report or a projection may."
        warnings += [evolve(problem, hint=hint) for problem in lacking]
        warnings += [*_idle_parameters(model), *model.reports.left_out]
    else:
        problems += lacking
    if np.isfinite(model.objective().value_and_gradient(start)[0]):
        live = model.graph.live(rates)
        live &= ~model.graph.has(np.arange(len(live)), kernel.PER_ROW)
        wrong = model.evaluator.guards.violations(live, evaluate)
        wrong += model.population.shortfalls(evaluate)
        return problems, warnings + _at_the_start(wrong)
    reasons = _at_the_start(model.why_infeasible(start))
    try:
        feasible_start(model)
    except InputError:
        hint = "Give 'start' values that avoid the problems above, or correct the model."
        summary = Problem("no feasible values were found", Position(str(model.spec.path)), hint)
        return [*problems, *reasons, summary], warnings
    hint = "A fit will begin from a feasible point nearby. Better 'start' values are safer."
    summary = Problem("the start is infeasible", Position(str(model.spec.path)), hint)
    return problems, [*warnings, *reasons, summary]


def _at_the_start(problems: list[Problem]) -> list[Problem]:
    return [evolve(each, message=f"at the start values, {each.message}") for each in problems]


def _rates_in_use(model: CompiledModel, reach: Reach) -> Nodes:
    """The rates that some bird meets between the first census point and the last."""
    if not capture_models(model.data_sets) and model.spec.population is None:
        return np.zeros(0, np.int32)
    inside = reach.times < len(model.spec.years) - 1
    parts = [numbers for (_, step), numbers in model.population.numbers.items() if step == 0]
    for index, moves in enumerate(rates.moves for rates in reach.steps):
        met = reach.occupied[:, index][reach.times][:, moves.origins] & inside[:, None]
        parts.append(moves.weights[met])
    for label, chain in capture_models(model.data_sets).items():
        if label in marked_birds(model.data_sets):
            continue
        for time, year in enumerate(chain.occasions.year_index):
            rows = chain.contexts[time, 1 : time + 1].reshape(-1)
            parts.append(chain.emissions.seen[rows][:, np.flatnonzero(reach.marked[label][year])])
    return np.unique(np.concatenate([np.ravel(part) for part in parts]))


def _immortal(model: CompiledModel, reach: Reach) -> Iterator[Problem]:
    if not capture_models(model.data_sets) and model.spec.population is None:
        return
    if len(model.spec.years) == 1:  # a closed population
        return
    mortal = np.zeros(model.classes.count, bool)
    position: Position | None = Position(str(model.spec.path))
    for rates in reversed(reach.steps):
        moves = rates.moves
        mortal = np.bincount(moves.origins[mortal[moves.targets]], minlength=len(mortal)) > 0
        if rates.step.kind == "survival" and rates.deaths is not None:
            mortal |= (rates.deaths != ZERO).any(axis=0)
            position = rates.step.position
    if (immortal := reach.before(0) & ~mortal).any():
        yield Problem(
            f"these classes can never die: {described(model.classes, immortal)}",
            position,
            "A class that no line of a @survival block matches always survives.",
        )


def _empty_levels(model: CompiledModel, reach: Reach) -> Iterator[Problem]:
    spec = model.spec
    chosen = names_in(spec, [block.only for block in spec.mark_recaptures if block.only])
    for dimension in spec.dimensions:
        # A short study does not see its birds grow old, and `only` leaves levels out on purpose.
        if dimension.name == AGE or chosen.intersection(dimension.levels):
            continue
        reached = set(model.classes.index[dimension.name][reach.anywhere].tolist())
        empty = [level for index, level in enumerate(dimension.levels) if index not in reached]
        if empty:
            yield Problem(
                f"no bird can ever have {dimension.name} {listed(empty)}",
                dimension.position,
                "No bird is marked or born there, and no move leads there.",
            )


def _codes(model: CompiledModel, chain: CaptureModel, reach: Reach) -> Iterator[Problem]:
    graph, block, alive = model.graph, chain.block, slice(chain.reported)
    detected = (chain.emissions.seen[:, alive] != ZERO) & reach.marked[block.label].any(axis=0)
    codes = chain.codes[:1] if chain.codes.strides[0] == 0 else chain.codes
    sums = graph.dot(np.moveaxis(codes[..., alive], 1, -1), ONE)
    if (uncoded := (detected & (sums == ZERO)).any(axis=0)).any():
        yield Problem(
            f"no code fits these classes, which are detected: {described(model.classes, uncoded)}",
            block.position,
            "Add a code for them, or leave them out of 'detection'.",
        )
    # Composite codes overlap, and so sum to a whole number.
    probes = graph.probes(sums)
    uneven = ~np.isclose(probes, np.round(probes), atol=1e-9) & ~graph.has(sums, kernel.GAP)
    if (wrong := (detected & uneven).any(axis=0)).any():
        yield Problem(
            f"the chances of the codes do not sum to 1 for {described(model.classes, wrong)}",
            block.position,
            "Estimates will be biased. Give one code what the others leave, as in '1 - sure'.",
        )


def _idle_parameters(model: CompiledModel) -> Iterator[Problem]:
    used = {cell.parameter for cell in model.cells if cell.status in ("free", "fixed")}
    for name, parameter in model.spec.parameters.items():
        if name not in used and not parameter.fixed:
            yield Problem(
                f"the data cannot depend on '{name}', so it is not estimated",
                parameter.position,
                "Use it in a step or a data block, or give it a 'fixed' value.",
            )
