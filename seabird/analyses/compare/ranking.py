"""The result of a comparison."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

from attrs import evolve
from scipy.special import ndtr

from seabird.analyses.compare.averaging import averaged
from seabird.analyses.compare.candidates import Candidate, Failure, FittedCandidate
from seabird.analyses.compare.identity import difference, fingerprint, in_the_same_order
from seabird.analyses.compare.nested import anodev, likelihood_ratio
from seabird.analyses.compare.option_weights import imbalances, option_weights
from seabird.errors import Doubt, InputError, Problem
from seabird.estimation.cautions import listed
from seabird.estimation.estimates import estimate_table
from seabird.options.evidence import FROM_DRAWS, CompareOptions
from seabird.parallel import no_progress
from seabird.results.provenance import Provenance
from seabird.results.result import Result
from seabird.results.table import Table

Row = dict[str, Any]
_NOT_IN_TABLES = ("components", "dropped", "fingerprint")
_WEIGHTY = 0.1  # the weight from which a model's doubts are those of the averages too
_CRITERIA = ("aic", "aicc", "bic", "qaic", "qaicc", "qbic", *FROM_DRAWS)


def criterion_name(criterion: str) -> str:
    return criterion.upper().replace("AICC", "AICc")


class Comparison(Result):
    """A ranking of models.

    `models` has a row for each model of the largest set with the same data, best first.
    `not_ranked` has the models with other data, and `failed` those that could not be fitted.
    `options` has the summed weight of each option of a `@cross`.
    """

    kind: ClassVar[str] = "compare"

    def __init__(
        self,
        outcomes: Sequence[FittedCandidate | Failure],
        options: CompareOptions,
        candidates: Sequence[Candidate] = (),
    ) -> None:
        self._candidates = {each.name: each for each in candidates}  # for a report to draw
        self._options = evolve(options, progress=no_progress)  # so that it can be pickled
        self.criterion = options.by if options.c_hat == 1 else f"q{options.by}"
        self._name = criterion_name(self.criterion)
        self.failed = [each for each in outcomes if isinstance(each, Failure)]
        named = {e.name: e for e in outcomes if isinstance(e, FittedCandidate)}
        alike = defaultdict(list)
        for each in named.values():
            alike[fingerprint(each.data)].append(each)
        groups = sorted(alike.values(), key=len, reverse=True)
        self._main, *self._others = [sorted(group, key=self._score) for group in groups]
        self.models = self._ranked(self._main)
        self.not_ranked = [
            row | {"data_group": number, "reason": difference(each.data, self._main[0].data)}
            for number, group in enumerate(self._others, 2)
            for each, row in zip(group, self._ranked(group), strict=True)
        ]
        self.options = option_weights(self._main, self.criterion)
        self.converged = all(each.scalars["converged"] for each in named.values())

        def finished(requests: Sequence[Sequence[str]]) -> list[list[FittedCandidate]]:
            return [[named[name] for name in names] for names in requests if {*names} <= {*named}]

        self.tests = [likelihood_ratio(a, b, options.c_hat) for a, b in finished(options.tests)]
        self.anodev = [anodev(*models) for models in finished(options.anodev)]
        weights = [row["weight"] or 0 for row in self.models]
        self.averaged = averaged(self._main, weights) if options.average and any(weights) else {}
        inputs = {tuple(i.items()): i for e in named.values() for i in e.provenance.inputs}
        self.provenance = Provenance(
            model=next(iter(named.values())).provenance.model,
            seed=options.seed,
            inputs=list(inputs.values()),
            dropped=self._main[0].provenance.dropped,
        )

    def _score(self, model: FittedCandidate) -> float:
        value = model.scalars[self.criterion]
        return value if math.isfinite(value) else math.inf

    def _ranked(self, group: Sequence[FittedCandidate]) -> list[Row]:
        """A model that is alone with other data has no difference or weight."""
        rows = [
            {
                "name": e.name,
                "model": e.provenance.model,
                "variant": e.provenance.variant,
                "fingerprint": e.provenance.fingerprint(self.kind),
                **e.scalars,
            }
            for e in group
        ]
        alone = len(group) == 1 and group is not self._main
        for key in (key for key in _CRITERIA if key in rows[0]):
            best = min((row[key] for row in rows if math.isfinite(row[key])), default=math.nan)
            for row in rows:
                row[f"delta_{key}"] = None if alone else row[key] - best
        odds = [0.0 if alone else math.exp(-row[f"delta_{self.criterion}"] / 2) for row in rows]
        total = sum(each for each in odds if not math.isnan(each))
        for model, row, each in zip(group, rows, odds, strict=True):
            row["weight"] = each / total if total and not math.isnan(each) else None
            row["dropped"] = model.provenance.dropped
            if model.criteria is not None and not alone:
                row["delta_se"] = _difference_se(model, group[0], self.criterion)
        return rows

    @cached_property
    def contrasts(self) -> list[Row]:
        rows = []
        for model in self._ordered():
            for found in model.contrasts.values():
                if isinstance(found, InputError):
                    continue
                for name, each in found.items():
                    z = each.estimate / each.se if each.se and each.estimate is not None else None
                    values = {k: v for k, v in each.to_dict().items() if k != "at_bound"}
                    tested = {"z": z, "p": None if z is None else 2 * ndtr(-abs(z))}
                    rows.append({"name": model.name, "contrast": name, **values, **tested})
        return rows

    @cached_property
    def warnings(self) -> Sequence[Problem]:  # type: ignore[override]
        return list(self._warnings())

    def _ordered(self) -> list[FittedCandidate]:
        return [each for group in (self._main, *self._others) for each in group]

    def _doubts_of(self, model: FittedCandidate) -> Sequence[Doubt]:
        """Those of a model that gives a contrast, or has a real share in the averages."""
        weight = next((row["weight"] for row in self.models if row["name"] == model.name), None)
        averaged = self._options.average and (weight or 0) >= _WEIGHTY
        contrasted = any(not isinstance(each, InputError) for each in model.contrasts.values())
        return model.doubts if averaged or contrasted else ()

    def _warnings(self) -> Iterator[Problem]:
        for failure in self.failed:
            yield Problem(f"'{failure.name}' failed:\n{failure.error}")
        for row in self.not_ranked:
            yield Problem(
                f"'{row['name']}' is not ranked with '{self._main[0].name}', because their data "
                f"differ: {row['reason']}"
            )
        yield from imbalances(self.options)
        sharing = defaultdict(list)
        for model in self._ordered():
            for problem in dict.fromkeys([*model.warnings, *self._doubts_of(model)]):
                sharing[problem].append(model.name)
        for problem, names in sharing.items():
            where = f"in {listed(names)}: "
            if isinstance(problem, Doubt):
                everywhere = problem.kind == "data" and len(names) == len(self._ordered())
                yield problem if everywhere else evolve(problem, message=where + problem.message)
            else:
                yield Problem(f"{where}{problem}")
        if names := [each.name for each in self._ordered() if each.has_priors]:
            yield Problem(
                f"priors shape the estimates of {listed(names)}, and {self._name} "
                "counts those parameters in full",
                hint="Consider --by loo or --by dic.",
            )
        if names := [each.name for each in self._ordered() if self._score(each) == math.inf]:
            yield Problem(f"{self._name} does not exist for {listed(names)}: too few data")
        rows = [*self.models, *self.not_ranked]
        if names := [row["name"] for row in rows if row.get("delta_se", 0) is None]:
            yield Problem(
                f"the difference has no standard error for {listed(names)}: the rows of data are "
                "not named and ordered as in the best model, so they cannot be paired"
            )
        if self.criterion in FROM_DRAWS:
            best = {k: min(self.models, key=lambda row: row[k])["name"] for k in ("dic", "loo")}
            if best["dic"] != best["loo"]:
                yield Problem(
                    f"DIC prefers '{best['dic']}', and LOO prefers '{best['loo']}'",
                    hint="DIC's penalty is noisy, and is high for models with random effects.",
                )
        for text in self._options.contrasts:
            outcomes = [each.contrasts[text] for each in self._ordered()]
            if all(isinstance(each, InputError) for each in outcomes):
                yield Problem(f"no model gives the contrast '{text}':\n{outcomes[0]}")

    def content(self) -> dict[str, Any]:
        return {
            "criterion": self.criterion,
            "c_hat": self._options.c_hat,
            "converged": self.converged,
            "models": self.models,
            "not_ranked": self.not_ranked,
            "options": self.options,
            "failed": [{"name": each.name, "error": each.error} for each in self.failed],
            "averaged": {name: each.to_dict() for name, each in self.averaged.items()},
            "tests": self.tests,
            "anodev": self.anodev,
            "contrasts": self.contrasts,
            "points": {each.name: each.point for each in self._main if each.point is not None},
        }

    def tables(self) -> dict[str, Table]:
        key = self.criterion
        shown = [
            "name",
            "n_parameters",
            "n_estimable",
            "negative_log_likelihood",
            f"{key}_parameters",
        ]
        shown += [key, f"delta_{key}", "delta_se", "weight"]
        if not self.converged:
            shown.append("converged")

        def ranking(title: str, rows: list[Row], *more: str) -> Table:
            flat = [{k: v for k, v in r.items() if k not in _NOT_IN_TABLES} for r in rows]
            return Table.of(title, flat, [*more, *shown])

        estimates = [
            {"name": model.name, "cell": name, **each.to_dict()}
            for model in self._ordered()
            for name, each in model.estimates.items()
        ]
        others = "Models with other data, comparable only within their own group"
        return {
            "models": ranking("Best first", self.models),
            "not_ranked": ranking(others, self.not_ranked, "data_group"),
            "options": Table.of(
                "Summed weights of each option of the @cross",
                self.options,
                ("group", "option", "n_models", "weight"),
            ),
            "tests": Table.of("Likelihood-ratio tests", self.tests),
            "anodev": Table.of("Analysis of deviance", self.anodev),
            "contrasts": Table.of("Contrasts", self.contrasts),
            "averaged": estimate_table("Model-averaged estimates", self.averaged),
            "estimates": evolve(Table.of("Each model's estimates", estimates), shown=()),
        }

    def headline(self) -> list[str]:
        count = len(self.models)
        models = "1 model" if count == 1 else f"{count} models"
        lines = [f"{models} ranked by {self._name}"]
        if self._options.c_hat != 1:
            lines.append(f"c-hat is {self._options.c_hat:g}.")
        if self._options.by in ("aicc", "bic"):
            lines.append(f"The sample size is {self.models[0]['sample_size']:,}.")
        if not self.converged:
            lines.append("NOT CONVERGED: some of these values may be too high.")
        return lines


def _difference_se(model: FittedCandidate, best: FittedCandidate, criterion: str) -> float | None:
    if model.criteria and best.criteria and in_the_same_order(model.data, best.data):
        return model.criteria.difference_se(best.criteria, criterion)
    return None
