"""The life-cycle diagram says what the model says, and can be read."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support.report_models import AGES, HEAD, STAGES, saved
from support.shared import ROOT, shared_path

import seabird
from seabird.present.figures.life_cycle import life_cycle_plots
from seabird.present.figures.life_graph import life_graphs

EXAMPLES = [path for path in ROOT.glob("model_files/*/*.sbm") if path.stem == path.parent.name]


def graphs(folder, text):
    return life_graphs(seabird.load(saved(folder, text))._compiled)


def arrows(graph, recruits=False):
    names = [box.name for box in graph.boxes]
    own = (arrow for arrow in graph.arrows if arrow.recruits == recruits)
    return {(names[arrow.origin], names[arrow.target]): arrow.label for arrow in own}


def test_steps_are_composed_and_sex_and_age_are_pooled(tmp_path):
    [graph] = graphs(tmp_path, STAGES)
    of_adults = {"successful": "breed × success", "failed": "breed × (1 − success)"}
    of_adults["resting"] = "1 − breed"
    assert arrows(graph) == {
        ("young", "young"): "rest",
        ("young", "successful"): "recruit × success where age >= 3",
        ("young", "failed"): "recruit × (1 − success) where age >= 3",
        **{(a, b): label for a in of_adults for b, label in of_adults.items()},
    }
    assert arrows(graph, recruits=True) == {("successful", "young"): "count(successful) / 2"}
    assert graph.boxes[3].lines == ("age 4+", "survival: s_adult")


@pytest.mark.parametrize("seed", range(8))
def test_labels_evaluate_to_the_product_of_the_steps(tmp_path, seed):
    rng, levels = np.random.default_rng(seed), "abcd"
    text, values, product = HEAD + "@partition\nsite a b c d\n", {}, np.eye(4)
    for step in range(2):
        text += f"@transition step{step}\n"
        matrix = np.zeros((4, 4))
        for origin, level in enumerate(levels):
            first, second, rest = rng.permutation(4)[:3]
            for target in (first, second)[: rng.integers(1, 3)]:
                name = f"v{len(values)}"
                values[name] = matrix[origin, target] = round(rng.uniform(0.05, 0.45), 3)
                text += f"{level} -> {levels[target]} = {name}\n"
            if rng.random() < 0.5:
                text += f"{level} -> {levels[rest]} = rest\n"
            else:
                rest = origin
            matrix[origin, rest] += 1 - matrix[origin].sum()
        product = product @ matrix
    text += "".join(f"@parameter {name}\nfixed {value}\n" for name, value in values.items())
    drawn = np.zeros((4, 4))
    for (origin, target), label in arrows(graphs(tmp_path, text)[0]).items():
        value = eval(label.replace("×", "*").replace("−", "-"), dict(values))
        drawn[levels.index(origin), levels.index(target)] = value
    np.testing.assert_allclose(drawn, product, atol=1e-12)


def test_ages_are_grouped_where_there_is_no_stage(tmp_path):
    [graph] = graphs(tmp_path, AGES + "@cycle recruitment survival bycatch new_year\n")
    assert [box.name for box in graph.boxes] == ["age 1–4", "age 5+"]
    assert arrows(graph)["age 1–4", "age 5+"] == "on turning 5"
    # Chicks are never at the census, so their survival is on the arrow.
    assert arrows(graph, recruits=True) == {("age 5+", "age 1–4"): "0.3 × count(age >= 5) × 0.5"}


@pytest.mark.parametrize("crowding", ["* exp(-count(all) / 900)", "/ (1 + count(all) / 900)"])
def test_birds_that_only_crowd_are_not_parents(tmp_path, crowding):
    text = STAGES.replace("count(successful) / 2", f"count(successful) {crowding}")
    [graph] = graphs(tmp_path, text)
    [(pair, label)] = arrows(graph, recruits=True).items()
    assert pair == ("successful", "young") and "900" in label


def test_one_class_is_alive_or_dead(tmp_path):
    [graph] = graphs(tmp_path, HEAD + "@parameter phi\n@survival\nall = phi\n")
    assert arrows(graph) == {("alive", "alive"): "phi", ("alive", "dead"): "1 − phi"}


def test_each_dimension_that_changes_has_a_diagram(tmp_path):
    text = STAGES.replace("sex f m", "sex f m\narea here away")
    text = text.replace(
        "@transition outcome", "@transition outcome\nhere and resting -> away = 0.1"
    )
    stages, areas = graphs(tmp_path, text)
    assert arrows(stages)["failed", "resting"] == "1 − breed"
    assert arrows(areas)["here", "away"] == "0.1 where resting"


@pytest.mark.parametrize(
    "model", ["antipodean", "geese", "dipper", *EXAMPLES], ids=lambda m: Path(m).stem
)
def test_no_text_overlaps_or_leaves_the_figure(model):
    path = model if isinstance(model, Path) else shared_path(f"cases/{model}.sbm")
    plots = life_cycle_plots(seabird.load(path)._compiled)
    assert plots
    for figure in (plot.draw() for plot in plots):
        renderer = FigureCanvasAgg(figure).get_renderer()
        boxes = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
        assert figure.get_figwidth() < 11
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))
