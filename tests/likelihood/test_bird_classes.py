"""Each bird's class probabilities, and joint draws of its classes."""

import numpy as np
import pytest
from support.random_models import random_model
from support.simulated import CJS, compiled, near_start, with_histories

import seabird
from seabird.likelihood.histories import batches
from seabird.likelihood.histories.bird_classes import ABSENT, BirdClasses
from seabird.likelihood.histories.data_set import marked_birds

BIRDS = CJS.replace("2007", "2004").replace(
    "release all = 100", "data\n id frequency history\n a 1 1000\n b 2 0101\n c -1 1100\n d 4 1110"
)


def bird_classes(model, label="birds"):
    return BirdClasses(model.cell_space, marked_birds(model.data_sets)[label])


def class_probabilities(model, x):
    """By label: chances by row of the histories, year and class, then dead."""
    found = {}
    for label, marks in marked_birds(model.data_sets).items():
        members, chances = zip(*bird_classes(model, label).pattern_probabilities(x), strict=True)
        by_pattern = np.concatenate(chances)[np.argsort(np.concatenate(members))]
        found[label] = by_pattern[marks.patterns.of_row]
    return found


@pytest.mark.parametrize("seed", range(10))
def test_probabilities_sum_to_the_marked_numbers(seed, monkeypatch):
    monkeypatch.setattr(batches, "_NUMBERS_A_BATCH", 2000 if seed % 2 else 10**6)
    model = compiled(random_model(seed))
    x = near_start(model, np.random.default_rng(seed))
    total = 0
    for label, chances in class_probabilities(model, x).items():
        total += np.tensordot(marked_birds(model.data_sets)[label].histories.frequency, chances, 1)
        sums = chances.sum(axis=2)
        assert sums[sums > 0] == pytest.approx(1)
    expected = model.marked_numbers(x)
    known = np.isfinite(expected)
    assert total[:, :-1][known] == pytest.approx(expected[known], abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_draws_have_those_probabilities(seed):
    model, rng = compiled(random_model(seed)), np.random.default_rng(seed)
    model = with_histories(model, frequency=np.full(len(model.data.histories["birds"].ids), 3000))
    x = near_start(model, rng)
    chances = class_probabilities(model, x)["birds"]
    paths = bird_classes(model).draw(x, rng).reshape(len(chances), 3000, -1)
    shares = (paths[..., None] == np.arange(chances.shape[2])).mean(axis=1)
    assert shares == pytest.approx(chances, abs=0.04)
    assert not shares[chances == 0].any()


def test_draws_are_joint():
    model = with_histories(compiled(BIRDS), frequency=np.array([40_000, 1, 1, 1]))
    paths = bird_classes(model).draw(model.objective().start, np.random.default_rng(1))
    alive = paths[:40_000] == 0
    assert (np.diff(alive.astype(int), axis=1) <= 0).all()
    weights = np.array([0.2, 0.4 * 0.2, 0.4**2 * 0.2, 0.4**3])
    lifespans = np.bincount(alive.sum(axis=1))[1:] / 40_000
    assert lifespans == pytest.approx(weights / weights.sum(), abs=0.01)
    assert paths[-3:-1].tolist() == [[ABSENT, 0, 0, 0], [0, 0, ABSENT, ABSENT]]


def test_the_table_of_classes(tmp_path):
    path = tmp_path / "model.sbm"
    path.write_text(BIRDS.replace("start", "fixed"))
    tables = seabird.load(path).classes().tables()
    rows = {(r["id"], r["year"], r["alive"]): r["probability"] for r in tables["classes"].records()}
    assert rows["d", 2004, True] == pytest.approx(0.4 / 0.6)
    assert rows["d", 2004, False] == pytest.approx(0.2 / 0.6)
    assert [year for bird, year, _ in rows if bird == "c"] == [2001, 2002]
    last = [r["birds"] for r in tables["totals"].records() if r["year"] == 2004]
    assert sum(last) == pytest.approx(7)


def test_years_that_rest_on_no_estimate_are_left_out(tmp_path):
    path = tmp_path / "model.sbm"
    text = BIRDS.replace("2001:2004", "2001:2006").replace("start 0.8", "by year")
    path.write_text(text.replace("  data", "  years 2001:2004\n  data"))
    result = seabird.load(path).classes()
    assert max(result.tables()["classes"]["year"]) == 2004
    assert "from 2005" in result.warnings[0].message


def test_a_dimension_does_not_hide_a_column(tmp_path):
    path = tmp_path / "model.sbm"
    path.write_text(BIRDS.replace("start", "fixed") + "\n@partition\n  alive here away\n")
    rows = seabird.load(path).classes().tables()["classes"].records()
    assert {(row["alive"], row["alive_"]) for row in rows} == {
        (True, "here"),
        (True, "away"),
        (False, None),
    }
