"""A saved result stays good until what it rests on changes."""

import json
import shutil
from pathlib import Path

import pytest
from support.commands import run
from support.small_models import CJS, HEAD

import seabird

STORED = Path(__file__).parents[1] / "stored"
MODEL = (
    HEAD
    + "title One\n@define\nsurvives = phi\n"
    + CJS.replace("all = phi", "all = survives")
    + "@parameter f\ntype positive\nfixed 0.3\n@recruitment\nall = f * count(all)\n"
    + "@population\nall = 100\n"
    + "@observation census\nn ~ poisson(count(all))\nfile counts.csv\n"
    + "@report\nbirds = count(all)\n@scenario harm\nmultiply phi = 0.9\n"
    + "@variant yearly\n@parameter phi\nby year\n"
)
COUNTS = "year,n\n2001,100\n2003,110\n"
TABLE = "@table t\nby year\ndata\nyear x\n2001 1\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    model = seabird.load(written(folder, MODEL, COUNTS))
    model.fit(cores=1).save(folder)
    model.sample(draws=50, warmup=50, chains=2, cores=1).save(folder)
    model.project(years=2, draws=10).save(folder)
    seabird.compare(folder / "m.sbm", cores=1).save(folder)
    return folder


def written(folder, text, counts, name="counts.csv"):
    (folder / name).write_bytes(counts.encode())
    (folder / "m.sbm").write_bytes(text.encode())
    return folder / "m.sbm"


def opens(model, folder):
    found = []
    for opening in (model.open_fit, model.open_chain):
        try:
            found.append(bool(opening(folder)))
        except seabird.InputError as error:
            assert "out of date" in str(error)
            found.append(False)
    assert found[0] == found[1]
    return found[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("all = survives", "  all=survives   # for now\n"),
        ("title One", "title Two"),
        ("birds = count(all)", "half = count(all) / 2"),
        ("@report\n", f"{TABLE}@define\nd = t.x\n@parameter k\nfixed 1\n@report\nr = d * k\n"),
        ("= 0.9", "= 0.8\n@projection\nyears 7"),
        ("by year", "by year\n@variant more\n@parameter p\nfixed 0.5"),
        ("type positive\nfixed 0.3", "fixed 0.3\ntype positive"),
    ],
)
def test_these_edits_do_not_count(saved, tmp_path, old, new):
    assert old in MODEL
    assert opens(seabird.load(written(tmp_path, MODEL.replace(old, new), COUNTS)), saved)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("survives = phi", "survives = 0.99 * phi"),
        ("fixed 0.3", "fixed 0.31"),
        ("@population", "@parameter p\nprior beta(2, 2)\n@population"),
        ("all = 100", "all = 101"),
        ("@population", "@cycle recruitment survival new_year\n@population"),
        ("1000 21", "1000 22"),
        ("@report", "@observation again\nn ~ poisson(90)\nfile counts.csv\n@report"),
    ],
)
def test_these_edits_do(saved, tmp_path, old, new):
    assert old in MODEL
    text = MODEL.replace(old, new)
    assert not opens(seabird.load(written(tmp_path, text, COUNTS)), saved)


def test_a_data_file_counts_by_its_text(saved, tmp_path):
    renamed = MODEL.replace("counts.csv", "census.csv")
    windows = "\ufeff" + COUNTS.replace("\n", "\r\n")
    assert opens(seabird.load(written(tmp_path, renamed, windows, "census.csv")), saved)
    assert not opens(seabird.load(written(tmp_path, MODEL, COUNTS.replace("110", "111"))), saved)


def test_a_new_report_is_worked_out_from_the_saved_estimates(saved, tmp_path):
    model = seabird.load(
        written(tmp_path, MODEL.replace("@report", "@report\ns = 2 * phi"), COUNTS)
    )
    fit, chain = model.open_fit(saved), model.open_chain(saved)
    assert fit.reports["s"].estimate == pytest.approx(2 * fit.estimates["phi"].estimate)
    assert chain.draws["s"] == pytest.approx(2 * chain.draws["phi"])


@pytest.mark.parametrize(
    ("old", "new", "stale"),
    [
        ("\n", " # note\r\n", []),
        ("= 0.9", "= 0.8", ["project"]),
        ("by year", "by year\nstart 0.7", ["compare"]),
        ("birds = ", "all_birds = ", ["compare", "project"]),
    ],
)
def test_other_results_rest_on_more_of_the_model(saved, tmp_path, old, new, stale):
    model = seabird.load(written(tmp_path, MODEL.replace(old, new), COUNTS))
    warnings = model.report(results=saved, compare=False).warnings
    files = [Path(each.position.path) for each in warnings if "out of date" in each.message]
    assert sorted(path.name.split(".")[-2] for path in files) == stale


@pytest.mark.parametrize("ends", [b"\n", b"\r\n"])
def test_the_releases_results_open_with_either_line_end(tmp_path, ends):
    for folder, name, opening in (
        ("fit/format_1", "model.sbm", "open_fit"),
        ("sample", "nests.sbm", "open_chain"),
    ):
        path = shutil.copytree(STORED / folder, tmp_path / folder) / name
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", ends))
        assert getattr(seabird.load(path), opening)(path.parent).estimates


def test_a_result_with_only_hashes_survives_a_data_files_line_ends(saved, tmp_path):
    document = json.loads((saved / "m.base.fit.json").read_bytes())
    del document["fingerprint"]
    (tmp_path / "old.json").write_text(json.dumps(document), encoding="utf-8")
    windows = COUNTS.replace("\n", "\r\n")
    assert seabird.load(written(tmp_path, MODEL, windows)).open_fit(tmp_path / "old.json").converged
    with pytest.raises(seabird.InputError, match=r"counts\.csv changed"):
        seabird.load(written(tmp_path, MODEL, windows + "2004,9\r\n")).open_fit(
            tmp_path / "old.json"
        )


def test_fingerprints_are_those_that_users_have_stored(saved):
    """Were one to change, their results would go out of date at the next edit of a comment."""
    names = ("m.base.fit.json", "m.base.project.json")
    found = [json.loads((saved / name).read_bytes())["fingerprint"][:16] for name in names]
    assert found == ["5a17f9e627f493a9", "5038acee6706a968"]


@pytest.mark.parametrize(
    "command",
    [
        "check",
        "fit --cores 1",
        "simulate",
        "sample --draws 20 --warmup 20 --chains 1 --cores 1",
        "project --years 2 --draws 10",
        "report --no-compare --cores 1 --figures svg",
    ],
)
def test_the_json_lists_the_files_that_were_written(tmp_path, command):
    out = tmp_path / "out"
    name, *options = command.split()
    listed = run(name, written(tmp_path, MODEL, COUNTS), *options, "--out", out, "--json").json
    assert {out / each for each in listed["files"]} == {e for e in out.rglob("*") if e.is_file()}
    for path in out.glob("*.json"):
        assert json.loads(path.read_bytes())["files"] == listed["files"]
