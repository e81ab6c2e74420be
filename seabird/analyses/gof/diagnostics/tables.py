"""Observed against expected, as tidy tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from seabird.analyses.gof.diagnostics.residuals import residual_table
from seabird.analyses.gof.diagnostics.sightings import Record, Summaries, code_names, codes_within
from seabird.analyses.simulate import Simulator
from seabird.errors import InputError, Problem, refusal
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.histories.forecasts import LONGEST, MEASURES, Forecasts, forecasts
from seabird.likelihood.histories.likelihood import HistoryLikelihood
from seabird.model.loading import parse_expression_for
from seabird.model.usage import names_used
from seabird.parallel import Progress, no_progress
from seabird.results.table import Table

# Large data sets get fewer simulations.
_MOST_SIMULATIONS, _FEWEST_SIMULATIONS, _BIRD_YEARS_IN_ALL = 200, 40, 200_000_000


@frozen(kw_only=True, eq=False)
class Diagnostics:
    """The tables, and the number of simulated data sets behind their expected values."""

    tables: dict[str, Table]
    simulations: int
    warnings: list[Problem]


class ObservedAndExpected:
    """Sets a model's data beside what it expects of them.

    `runs` names the sightings whose runs are counted: codes, or a selector. Default: all.
    """

    def __init__(self, compiled: CompiledModel, runs: str | None = None) -> None:
        self._compiled, self._simulator = compiled, Simulator(compiled, releases=False)
        self._warnings: list[Problem] = []
        self._run_codes = self._codes_of_runs(runs)

    def at(self, x: Floats, seed: int = 1, progress: Progress = no_progress) -> Diagnostics:
        compiled, simulator = self._compiled, self._simulator
        rng, marks = np.random.default_rng(seed), marked_birds(compiled.data_sets)
        values = simulator.space.values(x)
        size = sum(
            int(m.histories.frequency.sum()) * len(m.capture.occasions) for m in marks.values()
        )
        count = (
            int(np.clip(_BIRD_YEARS_IN_ALL // size, _FEWEST_SIMULATIONS, _MOST_SIMULATIONS))
            if size
            else 0
        )
        summaries = [
            Summaries(m.capture, m.histories, self._run_codes[k]) for k, m in marks.items()
        ]
        for done in range(count):
            drawn = simulator.values(x, rng)
            for label, summary in zip(marks, summaries, strict=True):
                summary.add(simulator.histories[label].simulate(drawn, rng))
            progress("Simulating", done + 1, count)
        situations: list[Record] = []
        birds: list[Record] = []
        for label, each in marks.items():
            part = simulator.histories[label]
            part.set(values)
            found = forecasts(part.tables, part.uses, each.patterns)
            situations += _situations(each, found)
            birds += _birds(each, found, each.log_likelihoods(compiled.search_space, x))
        tables = {
            "sightings": Table.of("Resightings", (r for s in summaries for r in s.sightings())),
            "runs": Table.of("Runs of sightings", (r for s in summaries for r in s.runs())),
            "residuals": residual_table(compiled, x),
            "situations": Table.of("Records by the bird's past", situations),
            "birds": Table.of("Each bird's log-likelihood", birds),
            "fitted_m_arrays": Table.of(
                "M-arrays", (r for s in summaries for r in s.m_array()), ()
            ),
        }
        warnings = [*self._warnings, *(simulator.cautions(x) if marks else [])]
        return Diagnostics(tables=tables, simulations=count, warnings=warnings)

    def _codes_of_runs(self, runs: str | None) -> dict[str, Mask]:
        spec, marks = self._compiled.spec, marked_birds(self._compiled.data_sets)
        codes = {label: each.capture.block.codes for label, each in marks.items()}
        live = {k: np.array([code.probability is not None for code in v]) for k, v in codes.items()}
        if runs is None:
            return live
        words = set(runs.replace(",", " ").split())
        known = dict.fromkeys(
            t for v in codes.values() for c in v if c.probability for t in c.spellings
        )
        hint = f"Give a selector, or some of the codes {' '.join(known)}."
        if words and words <= set(known):
            return {
                k: np.array([bool(words & {*c.spellings}) for c in v]) & live[k]
                for k, v in codes.items()
            }
        try:
            selector = parse_expression_for(spec, runs)
        except InputError as error:
            raise InputError(
                *error.problems, Problem("cannot count these runs", hint=hint)
            ) from None
        if names_used(spec, selector) & {*spec.parameters, "count(", "marked(", "deaths("}:
            raise refusal(f"'{runs}' is not a selector: it depends on the estimates", hint=hint)
        chosen = {}
        for label, each in marks.items():
            chosen[label], doubtful = codes_within(self._simulator.histories[label], selector)
            if doubtful.any():
                names = ", ".join(np.array(code_names(each.capture))[doubtful])
                message = f"in '{label}', code {names} may or may not be '{runs}', and ends a run"
                self._warnings.append(Problem(message, hint="To choose otherwise, list the codes."))
        if not any(each.any() for each in chosen.values()):
            raise refusal(f"no code shows that a bird is '{runs}'", hint=hint)
        return chosen


def _situations(marks: HistoryLikelihood, found: Forecasts) -> Iterator[Record]:
    names, occasions = code_names(marks.capture), marks.capture.occasions

    def described(fact: str, value: int) -> str:
        if "code" in fact:
            return f"{fact}={names[value - 1] if value else 'none'}"
        if "year" in fact:
            return f"{fact}={occasions.name(value)}"
        return f"{fact}={value}+" if value == LONGEST else f"{fact}={value}"

    for measure, cells in found.measures.items():
        if measure == "m-array":
            continue
        for row, code in np.argwhere((cells.observed + cells.expected)[:, 1:] > 1e-6).tolist():
            at = (row, code + 1)
            facts = zip(MEASURES[measure], cells.keys[row].tolist(), strict=True)
            excess, variance = cells.observed[at] - cells.expected[at], cells.variance[at]
            yield {
                "data": marks.label,
                "measure": measure,
                "situation": ", ".join(described(*fact) for fact in facts),
                "event": names[code],
                "observed": int(cells.observed[at]),
                "expected": cells.expected[at],
                "residual": excess / np.sqrt(variance) if variance > 1e-6 else None,
            }


def _birds(marks: HistoryLikelihood, found: Forecasts, log_likelihoods: Floats) -> Iterator[Record]:
    histories, patterns = marks.histories, marks.patterns
    columns = {
        "id": histories.ids,
        "line": histories.lines,
        "birds": histories.frequency,
        "marked": marks.capture.occasions.years[patterns.first[patterns.of_row]],
        "sightings": (histories.events > 0).sum(axis=1),
        "log_likelihood": log_likelihoods,
        "surprise": found.surprise[patterns.of_row],
    }
    for row in zip(*(each.tolist() for each in columns.values()), strict=True):
        yield {"data": marks.label, **dict(zip(columns, row, strict=True))}
