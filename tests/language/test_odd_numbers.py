"""Sound models with extreme numbers put in, which reach the kernel as random text seldom does."""

import contextlib
import math
import os
import random
import re

import numpy as np
import pytest
from support.shared import ROOT

from seabird.errors import InputError
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import parse_spec

NUMBERS = ["0", "1", "2", "-1", "0.5", "1e308", "1e-320", "2147483648", "99999999999999999999"]
TRIES = int(os.environ.get("SEABIRD_FUZZ", 30))
SEEDS = sorted((ROOT / "tests" / "fuzz" / "seeds").glob("*.sbm"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("path", SEEDS, ids=lambda path: path.stem)
def test_the_objective_is_a_number_or_infeasible(path):
    chance, evaluated = random.Random(1), 0
    for _ in range(TRIES):
        pieces = re.split(r"(\d[\d.]*)", path.read_text())
        for place in chance.sample(range(1, len(pieces), 2), chance.choice([1, 1, 2])):
            pieces[place] = chance.choice(NUMBERS)
        with contextlib.suppress(InputError):
            objective = compile_model(parse_spec("".join(pieces), path)).objective()
            value, gradient = objective.value_and_gradient(objective.start)
            assert value > -math.inf and np.isfinite(gradient).all(), "".join(pieces)
            evaluated += 1
    assert evaluated > 0
