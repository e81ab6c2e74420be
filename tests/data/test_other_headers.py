"""The same slips under headers that SeaBird does not know, so that the cells must show them."""

import numpy as np
import pandas as pd
import pytest
from support.commands import run
from support.ringing import MODEL, by_year, read, sightings

import seabird

BOTH = sightings()
ROWS, DATED = BOTH.drop(columns="date"), BOTH.drop(columns="year")
WIDE, NUMBER = by_year(ROWS), ROWS.band.str[2:].astype(int)
WITH_DEAD = MODEL + "  code D = dead\n  recovery all = 0.3\n"

# Half of each season's sightings are in the next February.
SUMMERS = BOTH.date.where(BOTH.index % 2 == 0, (BOTH.year + 1).astype(str) + "-02-14")
CALENDAR = ROWS.assign(year=SUMMERS.str[:4])
REBANDED = ROWS.assign(band=ROWS.band + np.where((ROWS.year > 2004) & (NUMBER % 4 == 0), "b", ""))
BEFORE, AFTER = (REBANDED.groupby(ROWS.band).band.shift(step) for step in (1, -1))
NESTS = NUMBER % 30 * 2 + (ROWS.sex == "F")

GONE = ROWS.groupby("band").last().query("year < 2006").head(12).reset_index()
# Each was missed at the next survey, in May, and was found dead that October.
DEATHS = pd.concat(
    [ROWS.assign(code="1", month=5), GONE.assign(code="D", month=10, year=GONE.year + 1)],
    ignore_index=True,
)
DAYS = DEATHS.year.astype(str) + DEATHS.month.map("-{:02}-20".format)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean"), WIDE)[0]


SLIPS = {
    "a nest's id": (ROWS.rename(columns={"band": "Alu"}).assign(ID=NESTS), "id Alu"),
    "a row's id": (ROWS.rename(columns={"band": "Marke"}).assign(id=ROWS.index), "id Marke"),
    "a scheme's ring": (
        ROWS.rename(columns={"band": "BTO ring"}).assign(ID=NESTS),
        'id "BTO ring"',
    ),
    "the year of ringing": (
        ROWS.assign(seen_in=ROWS.year, year=ROWS.groupby("band").year.transform("min")),
        "columns year seen_in",
    ),
    "a surer sex": (
        WIDE.assign(sex_dna=WIDE.sex, sex=WIDE.sex.where(WIDE.index % 4 > 0)),
        "columns sex sex_dna",
    ),
    "a radio's channel": (
        WIDE.rename(columns={"band": "id"}).assign(freq=WIDE.index % 20 + 150),
        "frequency none",
    ),
    "times seen": (
        WIDE.rename(columns={"band": "id"}).assign(freq=WIDE.iloc[:, 2:].sum(axis=1)),
        "frequency none",
    ),
    "old bands": (REBANDED.assign(OldRing=BEFORE), "columns former OldRing"),
    "new bands": (REBANDED.assign(new_band=AFTER), "columns former new_band"),
    "calendar years": (CALENDAR.assign(Fecha=SUMMERS), "season november\ncolumns date Fecha"),
    "calendar months": (
        CALENDAR.assign(Mois=SUMMERS.str[5:7]),
        "season november\ncolumns month Mois",
    ),
    "birds found dead": (
        DEATHS.assign(Fate=DEATHS.code.map({"1": "ok", "D": "Dead"})).drop(columns="code"),
        "skip Fate Dead",
    ),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_the_warning_gives_a_cure_that_works(tmp_path, clean, slip):
    frame, cure = SLIPS[slip]
    value, said = read(tmp_path, frame)
    assert value != clean and all(line in said for line in cure.splitlines())
    assert read(tmp_path, frame, cure) == (clean, "")


@pytest.mark.parametrize("slip", [name for name in SLIPS if "id" in name or "bands" in name])
def test_a_first_model_has_the_cure(tmp_path, slip):
    frame, cure = SLIPS[slip]
    frame.to_csv(tmp_path / "birds.csv", index=False)
    done = run("new", tmp_path / "birds.csv", "--out", tmp_path)
    assert "120 birds" in done.out and cure in done.out and not done.err


@pytest.mark.parametrize("seed", range(4))
def test_the_usual_other_columns_cause_no_doubt(tmp_path, seed):
    rng, rows = np.random.default_rng(seed), sightings(seed)
    expected = read(tmp_path, by_year(rows))
    rows = rows.loc[rows.index.repeat(rng.integers(1, 4, len(rows)))].reset_index(drop=True)
    number, size = rows.band.str[2:].astype(int), len(rows)
    first = rows.groupby("band").transform("first")
    nest = number * 3 + (rows.year > first.year + 2)  # more nests than birds
    frame = rows.rename(columns={"band": "ID"}).assign(
        Nid=nest,
        lat=-49 - nest / 1e5,
        mass=rng.integers(2900, 3300, size),
        Conjoint="R-" + (number ^ 1).astype(str),
        ring_size="K",
        new_bird=np.where(rows.year == first.year, "new", "retrap"),
        year_ringed=first.year,
        date_ringed=first.date,
        month_ringed=11,
        score=rng.integers(1, 13, size),
        sex_method=rng.choice(["DNA", "M"], size),
        chick_fate=rng.choice(["dead", "fledged"], size),
    )
    assert read(tmp_path, frame, "several first") == expected
    assert read(tmp_path, frame.drop(columns="year"), "several first\nseason july") == expected


def test_a_first_model_runs_beside_eggs_a_radio_and_a_mistyped_year(tmp_path):
    frame = ROWS.assign(eggs=ROWS.index % 2, Frequency=150 + NUMBER / 1e4)
    frame.loc[5, "year"] = 2040
    frame.to_csv(tmp_path / "birds.csv", index=False)
    done = run("new", tmp_path / "birds.csv", "--out", tmp_path)
    assert "120 birds, 2001:2008" in done.out and "2040" in done.err


@pytest.mark.parametrize(
    "column", [{"MM": 11}, {"Saison": [f"{y}/{(y + 1) % 100:02}" for y in ROWS.year]}]
)
def test_swapped_days_and_months_are_shown_by_any_column(tmp_path, clean, column):
    dates = ROWS.year.astype(str) + "-11-03"
    frame = DATED.assign(date=dates, **column)
    assert read(tmp_path, frame, "season july") == (clean, "")
    frame.loc[::3, "date"] = dates.str[:4] + "-03-11"
    assert f"in '{next(iter(column))}' contradicts" in read(tmp_path, frame, "season july")[1]


def test_deaths_are_placed_by_any_dates_or_else_it_is_said(tmp_path):
    wide = WIDE.set_index("band").astype(str)
    for band, year in zip(GONE.band, GONE.year, strict=True):
        wide.loc[band, year + 2] = "D"
    expected = read(tmp_path, wide.reset_index(), model=WITH_DEAD)
    undated = DEATHS.drop(columns="month")
    assert read(tmp_path, DEATHS, model=WITH_DEAD) == expected
    assert read(tmp_path, undated.assign(Fecha=DAYS), model=WITH_DEAD)[0] == expected[0]
    for frame in (
        undated.assign(date=DAYS.where(DAYS.index > 0)),
        DEATHS.rename(columns={"year": "season"}),
    ):
        assert "whatever its date" in read(tmp_path, frame, model=WITH_DEAD)[1]


@pytest.mark.parametrize(
    ("form", "doubted"),
    [
        ("", True),
        ("formula (year - 2001)", True),
        ("formula random(year)", True),
        ("by year", False),
        ("fixed 0 where year == 2005", False),
    ],
)
def test_a_year_of_only_deaths_needs_a_detection_of_its_own(tmp_path, form, doubted):
    rows = DEATHS.drop(columns="month").query("year != 2005 or code == 'D'")
    rows = rows[rows.band.isin(rows.band[rows.code == "1"])]
    model = WITH_DEAD.replace("@parameter p\n", f"@parameter p\n{form}\n")
    assert ("2005 had a live survey" in read(tmp_path, rows, model=model)[1]) == doubted


def test_a_replaced_band_that_is_spelt_otherwise_is_named(tmp_path):
    (tmp_path / "bands.csv").write_text("old,new\nr4100,R-4101\n")
    assert "'r4100' is not the histories' band" in read(tmp_path, ROWS, "replaced bands.csv")[1]


def counts(rows, key=""):
    model = "@model\nyears 2001:2002\n@parameter n\ntype positive\n@observation nests\n"
    fit = seabird.parse(f"{model}pairs ~ poisson(n * (year - 2000))\n{key}\ndata\n{rows}").fit()
    return round(fit.estimates["n"].estimate, 3), " ".join(map(str, fit.warnings))


def test_years_of_counts_are_known_by_their_cells():
    assert counts("Jahr pairs\n2001 10\n2002 20") == (10, "")


def test_a_total_among_its_parts_is_named():
    rows = "year plot pairs\n2001 a 4\n2001 b 6\n2001 all 10\n2002 a 5\n2002 b 15\n2002 all 20"
    assert "skip plot all" in counts(rows, "repeats sum")[1]
    assert counts(rows, "repeats sum\nskip plot all") == (10, "")


def test_counts_are_checked_against_their_dates_or_take_their_seasons_from_them():
    rows = "year date pairs\n2001 2001-12-20 10\n2003 2003-01-04 20"
    assert "columns date date" in counts(rows, "season july")[1]
    assert counts(rows, "season july\ncolumns date date") == (10, "")
    assert "contradicts" in counts(rows.replace("2003 2003", "2002 2012"))[1]


@pytest.mark.parametrize(("cell", "doubted"), [("", False), ("-", False), ("n/a", True)])
def test_na_in_an_m_array_may_not_be_none(tmp_path, cell, doubted):
    rows = f"year,2002,2003,never\n2001,21,{cell},32\n2002,NA,25,41\n"
    (tmp_path / "birds.csv").write_text(rows)
    said = seabird.parse(MODEL.replace("by sex", ""), tmp_path).check().warnings
    assert ("empty cell" in str(said)) == doubted
