"""The reference for `random(bird)`: the dense likelihood at each value of the effect, averaged."""

from pathlib import Path

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from seabird.model.loading import parse_spec
from support.dense import Dense


def with_bird_effect(text, cells, name, label="birds"):
    """Each row's log-likelihood, by id, where `text` leaves `name` to a `formula random(bird)`."""
    nodes, weights = hermegauss(14)
    found = []
    for z in nodes:
        predictor = cells[f"{name}.intercept"] + cells[f"{name}.sd"] * z
        spec = parse_spec(f"{text}@define\n  {name} = logistic({predictor:.15f})\n", Path("z.sbm"))
        dense = Dense(spec, cells, 0.11)
        found.append(dense.kept(label))
    ids, shares = dense.histories[label].ids, weights / weights.sum()
    return {
        str(ids[row]): logsumexp(np.array([each[row] for each in found]), b=shares)
        for row in found[0]
    }
