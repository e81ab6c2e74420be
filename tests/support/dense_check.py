"""Comparisons between a compiled model and the dense reference, or finite differences."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from seabird.likelihood.compiled import compile_model
from seabird.likelihood.histories import likelihood as marks
from seabird.likelihood.histories.data_set import marked_birds
from seabird.model.loading import parse_spec
from support.dense import Dense


class Trial:
    """A model's text, compiled, at given values or else at a seeded point near its start."""

    def __init__(self, text, values=None, seed=0, by_cohort=False):
        """`by_cohort` forces the path that is otherwise kept for birds that share little."""
        self.spec = parse_spec(text, Path("trial.sbm"))
        with mock.patch.object(marks, "SHARING_BUDGET", -1 if by_cohort else marks.SHARING_BUDGET):
            self.compiled = compile_model(self.spec)
            if "marked(" in text:  # its program is built on first use
                self.compiled.reports.values(self.compiled.objective().start)
        self.objective = self.compiled.objective()
        self.names = list(self.objective.names)
        if values is None:
            nudge = np.random.default_rng(seed).uniform(-0.5, 0.5, len(self.names))
            self.x = self.objective.start + nudge
        else:
            self.x = self.objective.search(np.array([values[name] for name in self.names]))
        self.cells = dict(zip(self.names, self.objective.natural(self.x).tolist(), strict=True))
        self.value, self.gradient = self.objective.value_and_gradient(self.x)

    def dense(self, absent=0.11):
        return Dense(self.spec, self.cells, absent)

    def birds(self, label="birds"):
        """The log-likelihood of each kept row, by its id."""
        birds = marked_birds(self.compiled.data_sets)[label]
        ids = birds.histories.ids.tolist()
        return dict(
            zip(
                ids, birds.log_likelihoods(self.compiled.search_space, self.x).tolist(), strict=True
            )
        )

    def reports(self):
        reports = self.compiled.reports
        return dict(zip(reports.names, reports.values(self.x), strict=True))

    def check_likelihood(self, dense):
        for label, histories in dense.histories.items():
            expected = {str(histories.ids[row]): value for row, value in dense.kept(label).items()}
            assert self.birds(label) == pytest.approx(expected, rel=1e-9, abs=1e-10)
        components = self.objective.components(self.x)
        assert components == pytest.approx(dense.components(), rel=1e-9, abs=1e-10)
        assert self.value == pytest.approx(dense.objective(), rel=1e-9, abs=1e-10)

    def check_reports(self, dense, other):
        """`other` differs in its unused cells. A report that depends on them must be left out."""
        found = self.reports()
        for name, value in found.items():
            expected = np.array(list(dense.report(name)))
            assert expected == pytest.approx(value, rel=1e-8, abs=1e-10), name
            assert list(other.report(name)) == pytest.approx(expected, rel=1e-7, abs=1e-10), name
        stems = {name.partition("[")[0] for name in found}
        for stem in self.spec.reports.keys() - stems:
            values = list(dense.report(stem)), list(other.report(stem))
            assert values[0] != values[1], f"{stem} is left out"

    def check_gradient(self, step=1e-5):
        value = [
            [self.objective.value_and_gradient(self.x + sign * change)[0] for sign in (1, -1)]
            for change in step * np.eye(len(self.x))
        ]
        expected = [(above - below) / (2 * step) for above, below in value]
        rounding = 1e-14 * max(abs(self.value), 100) / step
        assert dict(zip(self.names, self.gradient, strict=True)) == pytest.approx(
            dict(zip(self.names, expected, strict=True)), rel=1e-6, abs=rounding
        )

    def check_many_vectors(self, count):
        rows = self.x + np.random.default_rng(count).uniform(-0.3, 0.3, (count, len(self.x)))
        together = self.objective.value_and_gradient(rows)
        for row, value, gradient in zip(rows, *together, strict=True):
            alone, alone_gradient = self.objective.value_and_gradient(row)
            assert value == pytest.approx(alone, rel=1e-12)
            assert gradient == pytest.approx(alone_gradient, rel=1e-9, abs=1e-10)

    def check(self, references=None):
        dense, other = references or (self.dense(), self.dense(absent=0.23))
        self.check_likelihood(dense)
        self.check_likelihood(other)
        self.check_reports(dense, other)
        self.check_gradient()
        self.check_many_vectors(5)


def check_both_paths(text, seed=0):
    shared, by_cohort = Trial(text, seed=seed), Trial(text, seed=seed, by_cohort=True)
    references = shared.dense(), shared.dense(absent=0.23)
    shared.check(references)
    by_cohort.check(references if by_cohort.cells == shared.cells else None)
    return shared
