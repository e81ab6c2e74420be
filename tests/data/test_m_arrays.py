"""M-arrays and recovery matrices, against their multinomials and the histories behind them."""

import numpy as np
import pytest
from support.field_files import assert_refused

import seabird

LIVE = """@model
years 2001:2005
@partition
sex f m
@parameter phi
  by {by}
@parameter p
@survival
all = phi
@mark_recapture birds
file birds.csv
code 1 = all
detection all = p
"""
DEAD = """@model
years 2001:2004
@parameter phi r
@survival
all = phi
@mark_recapture birds
file {name}
code 1 = all
code D = dead
recovery all = r
"""


def load(folder, model, content, name="birds.csv"):
    (folder / name).write_text(content)
    (folder / "model.sbm").write_text(model)
    return seabird.load(folder / "model.sbm")


def simulated_sightings(rng, birds=150, years=5):
    first = rng.integers(years - 1, size=birds)[:, None]
    last = first + rng.geometric(0.25, size=(birds, 1)) - 1
    times = np.arange(years)
    return (times == first) | (
        (times > first) & (times <= last) & (rng.random((birds, years)) < 0.6)
    )


def m_array(seen):
    """Its last column is the birds that were never seen again."""
    years = seen.shape[1]
    counts = np.zeros((years - 1, years), int)
    for times in map(np.flatnonzero, seen):
        for released, found in zip(times, [*times[1:], years], strict=True):
            if released < years - 1:
                counts[released, found - 1] += 1
    return counts


@pytest.mark.parametrize("total", ["never", "released"])
def test_an_m_array_has_the_fit_of_its_histories(tmp_path, total):
    rng = np.random.default_rng(4)
    seen = {sex: simulated_sightings(rng) for sex in "fm"}
    whole = ["sex,2001,2002,2003,2004,2005"]
    array = [f"sex,year,2002,2003,2004,2005,{total}"]
    for sex, rows in seen.items():
        whole += [",".join([sex, *map(str, row.astype(int))]) for row in rows]
        for year, row in enumerate(m_array(rows), 2001):
            last = row[-1] if total == "never" else row.sum()
            array.append(",".join(map(str, [sex, year, *row[:-1], last])))
    model = LIVE.format(by="sex, year")
    expected, found = (
        load(tmp_path, model, "\n".join(lines)).fit(restarts=0).to_dict()
        for lines in (whole, array)
    )
    assert found["negative_log_likelihood"] == pytest.approx(expected["negative_log_likelihood"])
    for name, cell in expected["estimates"].items():
        assert found["estimates"][name]["estimate"] == pytest.approx(cell["estimate"], abs=1e-4)


ARRAY = "year,2002,2003,never\n2001,10,3,20\n2002,0,12,25\n"


@pytest.mark.parametrize(
    ("by", "content", "words"),
    [
        ("since_marking", ARRAY, ["'since_marking' needs each bird's past"]),
        ("sex", ARRAY, ["a rate by sex", "column 'sex'"]),
        ("none", ARRAY.replace("2002,0", "2002,4"), ["birds.csv:3", "not a later year"]),
        ("none", ARRAY.replace("never", "released").replace("25", "9"), ["accounts for 12"]),
        ("none", ARRAY.replace(",3,", ",3.5,"), ["'3.5'", "not a number of birds"]),
    ],
)
def test_refusals(tmp_path, by, content, words):
    assert_refused(words, lambda: load(tmp_path, LIVE.format(by=by), content).fit())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.inp", "recovery matrix group=1;\n9 6 2;\n12 7;\n8;\n100 120 90;\n"),
        ("a.csv", "year,ringed,2001,2002,2003\n2001,100,9,6,2\n2002,120,,12,7\n2003,90,,,8\n"),
        ("a.csv", "year,2002,2003,2004,never\n2001,9,6,2,83\n2002,0,12,7,101\n2003,0,0,8,82\n"),
    ],
)
def test_a_recovery_matrix_has_sebers_likelihood(tmp_path, name, content):
    fit = load(tmp_path, DEAD.format(name=name), content, name).fit(restarts=0).to_dict()
    phi, r = (fit["estimates"][each]["estimate"] for each in ("phi", "r"))
    expected = 0.0
    for released, found in [(100, [9, 6, 2]), (120, [12, 7]), (90, [8])]:
        cells = phi ** np.arange(len(found)) * (1 - phi) * r
        expected -= found @ np.log(cells) + (released - sum(found)) * np.log(1 - cells.sum())
    assert fit["negative_log_likelihood"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "ends", "extra", "message"),
    [
        ("", ["", "", ""], "", "how many birds were never found again"),
        (",never", [",", ",", ","], "", "'never' is blank"),
        (",never", [",32", ",41", ",44"], "units,-,-,-,-\n", "'units' in 'year' is not a year"),
    ],
)
def test_a_faulty_m_array_is_not_taken_for_a_row_a_bird(tmp_path, header, ends, extra, message):
    rows = ["2001,21,6,1", "2002,,25,8", "2003,,,30"]
    table = "\n".join(row + end for row, end in zip(rows, ends, strict=True))
    with pytest.raises(seabird.InputError, match=message):
        load(tmp_path, LIVE.format(by="none"), f"year,2002,2003,2004{header}\n{extra}{table}")
