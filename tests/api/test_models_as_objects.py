"""`parse`, `vary`, `text` and `view`."""

import inspect
import pickle
import re

import numpy as np
import pytest
from support.random_models import random_model
from support.report_models import INTEGRATED
from support.shipped import SHIPPED
from support.small_models import CJS, HEAD, HISTORIES

import seabird
from seabird.model.loading import load_spec, parse_spec
from seabird.model.resolved import model_text, resolved_blocks

EXAMPLES = sorted(SHIPPED.glob("*/*.sbm"))
FROM_A_FILE = HEAD + CJS[: CJS.index("data\n")] + "file birds.csv\n"


def assert_same_objective(one, other):
    one, other = one.objective(), other.objective()
    assert sorted(one.names) == sorted(other.names)
    x = one.start + np.random.default_rng(1).normal(0, 0.01, len(one.start))
    value = dict(zip(one.names, one.natural(x), strict=True))
    y = other.search([value[name] for name in other.names])
    assert one.value_and_gradient(x)[0] == pytest.approx(other.value_and_gradient(y)[0], rel=1e-9)


def write_birds(path, times=1):
    rows = [f"b{i},{history},{n * times}\n" for i, (history, n) in enumerate(HISTORIES.items())]
    path.parent.mkdir(exist_ok=True)
    path.write_text("id,history,n\n" + "".join(rows), encoding="utf-8")
    return path


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_variant_of_the_examples_is_written_as_the_same_model(path):
    for variant in seabird.variants(path):
        spec = load_spec(path, variant)
        again = parse_spec(model_text(resolved_blocks(spec)), "elsewhere/model.sbm")
        assert again.fingerprints == spec.fingerprints
        for part in (
            "title",
            "years",
            "parameters",
            "definitions",
            "cycle",
            "reports",
            "scenarios",
        ):
            assert getattr(again, part) == getattr(spec, part)


@pytest.mark.parametrize("name", sorted({path.parent.name for path in EXAMPLES}))
def test_the_text_of_an_example_has_its_likelihood(name):
    path = SHIPPED / name / f"{name}.sbm"
    model = seabird.load(path, seabird.variants(path)[-1])
    assert_same_objective(model, seabird.parse(model.text()))


@pytest.mark.parametrize(
    "seed", [0, 2, 3, 4, 5, *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 106))]
)
def test_the_text_of_a_random_model_has_its_likelihood(seed):
    model = seabird.parse(random_model(seed))
    again = seabird.parse(model.text())
    assert_same_objective(model, again)
    assert again.text() == model.text()


def test_what_a_variant_left_behind_is_not_written():
    base = seabird.parse(HEAD + CJS + "@survival more\n@cycle more survival new_year")
    bounded = base.vary("b", "@drop more", phi={"bounds": (0.2, 0.9), "prior": "beta(2, 2)"})
    model = bounded.vary("f", "@survival more\nall = 0.9\n@drop more", phi={"formula": "(year)"})
    assert not re.search("bounds|prior|more", model.text())
    assert_same_objective(model, seabird.parse(model.text()))


def test_paths_in_the_text_can_start_from_another_folder(tmp_path):
    write_birds(tmp_path / "a #1" / "birds.csv")
    model = seabird.parse(FROM_A_FILE, tmp_path / "a #1")
    text = model.text(tmp_path)
    assert 'file "a #1/birds.csv"' in text
    assert_same_objective(model, seabird.parse(text, tmp_path))


def test_vary_is_a_variant_and_leaves_its_parent_alone():
    changes = "@parameter phi\nby year\n@parameter p\nfixed 0.5 where year == 2002\nstart 0.3"
    model = seabird.parse(f"{HEAD}{CJS}@variant v\n{changes}")
    before = model.text()
    varied = model.vary(
        "v", phi={"by": ["year"]}, p={"fixed": ["0.5 where year == 2002"], "start": 0.3}
    )
    assert varied.text() == seabird.parse(f"{HEAD}{CJS}@variant v\n{changes}", variant="v").text()
    assert varied.text() == model.vary("v", changes).text() != before == model.text()
    assert "fixed" not in varied.vary("v", p={"fixed": None}).text().replace("fixed none", "")


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (["v"], {"phii": {"by": "year"}}, "Did you mean 'phi'"),
        (["v"], {"phi": "year"}, "must be a dictionary"),
        (["v"], {"phi": {"bye": "year"}}, "unknown key 'bye'"),
        (["v"], {"phi": {"by": "year\n@drop birds"}}, "several lines"),
        (["v", "@parameter phi\nby yaer"], {}, r"<v>:2:4: unknown name 'yaer'"),
        (["v", "@variant w"], {}, "cannot have @variant"),
        (["v", "@extends other.sbm"], {}, "cannot have @extends"),
        (["../v"], {}, "cannot be a variant's name"),
        (["v # w"], {}, "cannot be a variant's name"),
    ],
)
def test_bad_changes_are_refused(arguments, keywords, message):
    with pytest.raises(seabird.InputError, match=message):
        seabird.parse(HEAD + CJS).vary(*arguments, **keywords)


def test_a_path_is_not_taken_for_text():
    with pytest.raises(seabird.InputError, match=r"seabird\.load"):
        seabird.parse("petrel.sbm")


def test_given_data_pass_to_a_variation_unless_it_names_others(tmp_path):
    write_birds(tmp_path / "birds.csv")
    write_birds(tmp_path / "triple.csv", 3)
    given = {"birds": write_birds(tmp_path / "double.csv", 2)}

    def value(model):
        return model.objective().value_and_gradient(model.objective().start)[0]

    one, model = (
        value(seabird.parse(FROM_A_FILE, tmp_path)),
        seabird.parse(FROM_A_FILE, tmp_path, given),
    )
    block = FROM_A_FILE[FROM_A_FILE.index("@mark_recapture") :]
    assert value(model.vary("v", phi={"by": "year"})) == pytest.approx(2 * one)
    assert value(model.vary("v", block)) == pytest.approx(2 * one)
    assert value(model.vary("v", block.replace("birds.csv", "triple.csv"))) == pytest.approx(
        3 * one
    )


def test_the_view_shows_the_parts_and_is_frozen():
    model = seabird.parse(INTEGRATED + "@partition\nsex x y\nsite 0 1", variant="yearly")
    view = model.vary("v", f={"fixed": 0.4}).view
    assert (view.variant, view.variants, view.years) == ("v", ("base", "yearly"), range(2001, 2005))
    assert view.classes == (("x", "0"), ("x", "1"), ("y", "0"), ("y", "1"))
    assert [step.kind for step in view.steps] == ["survival", "recruitment", "new_year"]
    assert view.parameters["p"].unused == ("p[year=2001]",)
    assert (view.parameters["f"].fixed, view.parameters["f"].free) == ({"f": 0.4}, ())
    assert [each.kind for each in view.data_sets.values()] == ["mark_recapture", "observation"]
    assert (view.reports, view.scenarios) == (("birds",), ("harm",))
    with pytest.raises(AttributeError):
        view.title = "other"
    with pytest.raises(TypeError):
        view.parameters["p"] = None


def test_models_made_in_python_work_wherever_loaded_ones_do(tmp_path):
    def models():
        base = seabird.parse(INTEGRATED, tmp_path)
        return base, base.vary("P.t", p={"by": "year"})

    base, varied = models()
    comparison = seabird.compare([base, varied], cores=2)
    assert {row["name"] for row in comparison.models} == {"base", "P.t"}
    comparison.save(tmp_path)
    fit = varied.fit(cores=1)
    assert fit.save(tmp_path)[0].name.startswith("model.P_t--")
    assert pickle.loads(pickle.dumps(fit)).aic == fit.aic

    base, varied = models()
    assert varied.open_fit(tmp_path).aic == pytest.approx(fit.aic)
    with pytest.raises(seabird.InputError, match="out of date"):
        base.vary("P.t", phi={"by": "year"}).open_fit(tmp_path)
    report = varied.report(results=tmp_path, cores=1).to_dict()
    assert "model.compare.json" in str(report["results"])
    written = [each for each in varied.simulate().save(tmp_path / "new") if each.suffix == ".sbm"]
    assert seabird.load(written[0]).objective().names == varied.objective().names
    study = base.study(fit=[varied, "yearly"], replicates=2, cores=1)
    assert list(study.fits) == ["P.t", "yearly"]


def test_dir_and_help_show_the_public_names():
    assert {"parse", "load", "compare", "Model", "demography"} <= set(dir(seabird))
    public = [getattr(seabird, name) for name in seabird.__all__]
    public += [value for name, value in vars(seabird.Model).items() if not name.startswith("_")]
    for function in filter(inspect.isfunction, public):
        for name in inspect.signature(function).parameters.keys() - {"self"}:
            assert f"\n    {name}: " in inspect.getdoc(function), (function.__name__, name)


def test_a_varied_model_has_the_data_as_they_were_given():
    text = "@model\n years 1:1\n@parameter s\n@observation nests\n file x\n k ~ binomial(10, s)"
    nests = {"k": [3]}
    model = seabird.parse(text, data={"nests": nests})
    nests["k"][0] = 9
    assert_same_objective(model, model.vary("again"))


@pytest.mark.parametrize(
    "changes", [{"phi": {"start": {0.9: "f"}}}, {"phi": {"start": {0.9}}}, {"text": {"by": "year"}}]
)
def test_values_with_keys_or_no_order_are_refused(changes):
    with pytest.raises(seabird.InputError, match=r"cannot be a|must be the text"):
        seabird.parse(HEAD + CJS).vary("other", **changes)


def test_two_crosses_may_share_a_group(tmp_path):
    variants = "".join(
        f"@variant {name}\n@parameter {parameter}\n  start {start}\n"
        for name, parameter, start in (("a", "phi", 0.6), ("b", "phi", 0.7), ("c", "p", 0.6))
    )
    crosses = "@cross (base a) (base c)\n@cross (base a b) (base c)\n"
    (tmp_path / "set.sbm").write_text(HEAD + CJS + variants + crosses, encoding="utf-8")
    found = seabird.compare(tmp_path / "set.sbm", restarts=0, cores=1)
    assert sorted(row["n_models"] for row in found.options if row["option"] == "c") == [2, 3]
    assert not found.warnings


def test_a_block_that_is_given_a_frame_needs_no_file():
    rest = "@observation nests\nfledged ~ binomial(eggs, phi * year_of.odds)\nskip plot west\n"
    text = FROM_A_FILE.replace("file birds.csv\n", f"{rest}@table year_of\nby year\n")
    label = parse_spec(FROM_A_FILE, "m.sbm").mark_recaptures[0].label
    frames = {
        label: {"id": list(HISTORIES), "history": list(HISTORIES), "n": list(HISTORIES.values())},
        "nests": {
            "year": [2001, 2002],
            "plot": ["east", "west"],
            "eggs": [9, 9],
            "fledged": [7, 0],
        },
        "year_of": {"year": [2001, 2002], "odds": [0.9, 0.8]},
    }
    with_files = re.sub(r"(@(mark_recapture|observation|table).*\n)", r"\1file absent.csv\n", text)
    model, expected = (seabird.parse(each, data=frames) for each in (text, with_files))
    assert_same_objective(model, expected)
    assert_same_objective(seabird.parse(model.text(), data=frames), expected)
    assert_same_objective(*(each.vary("t", p={"by": "year"}) for each in (model, expected)))
    with pytest.raises(seabird.InputError, match="@table needs 'file' or 'data'"):
        seabird.parse(text, data={key: frames[key] for key in (label, "nests")})
