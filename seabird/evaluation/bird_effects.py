"""Which random effects belong to one marked bird. Those are integrated by quadrature."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from seabird.data.records import Histories
from seabird.model.problems import Problems
from seabird.model.scope import Scope
from seabird.model.spec import ModelSpec, RandomTerm
from seabird.model.terms import BIRD
from seabird.model.usage import names_used
from seabird.statistics.quadrature import MOST_EFFECTS

# The key and label of a value that is given for a bird whose own effects are 0.
MEDIAN_BIRD = (BIRD, "median")
AT_MEDIAN = '"median"'  # among `Points.covariates`, where no covariate's name has quotes


def bird_keys(spec: ModelSpec, data: Mapping[str, Histories]) -> dict[tuple[str, RandomTerm], str]:
    """For each random term of one bird, with its owner's name: the key that stands for the bird.

    That is `bird`, unless the model has its own or an `@observation` needs a column of that name.
    Or it is a covariate whose every value is one bird, if the term has no other key.
    """
    terms = list(_random_terms(spec))
    found = {}
    named = [(owner, term) for owner, term in terms if BIRD in (key.name for key in term.by)]
    if named and spec.mark_recaptures and BIRD not in Scope.of(spec, Problems()).kinds:
        lines = [line for block in spec.observations for line in block.measurements]
        observed = {n for line in lines for e in line.expressions for n in names_used(spec, e)}
        found = {(owner, term): BIRD for owner, term in named if owner not in observed}
    by_covariate = {
        (owner, term): term.by[0].name
        for owner, term in terms
        if len(term.by) == 1 and not term.by[0].ranges and _identifies(term.by[0].name, data)
    }
    if len(found) + len(by_covariate) > MOST_EFFECTS:
        return found
    return found | by_covariate


def _random_terms(spec: ModelSpec) -> Iterator[tuple[str, RandomTerm]]:
    for name, parameter in spec.parameters.items():
        for term in parameter.formula.random if parameter.formula else ():
            yield name, term
    yield from spec.random_effects.items()


def _identifies(covariate: str, data: Mapping[str, Histories]) -> bool:
    """Whether every bird that has the covariate has a value of its own."""
    holders = [each for each in data.values() if covariate in each.covariates]
    columns = [each.covariates[covariate] for each in holders]
    if not columns or any(column.ndim > 1 for column in columns):
        return False
    values, birds = np.concatenate(columns), sum(each.frequency.sum() for each in holders)
    return bool(len(np.unique(values[~np.isnan(values)])) == birds)
