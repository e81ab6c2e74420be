"""The slips of real field files. Each is named, and its cure gives the clean file's likelihood."""

import numpy as np
import pandas as pd
import pytest
from support.ringing import MODEL, by_year, loaded, read, sightings

import seabird
from seabird.errors import InputError

ROWS = sightings().drop(columns="date")
DATED = sightings().drop(columns="year")
WITH_DEAD = MODEL + "  code D = dead\n  recovery all = 0.3\n"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    value, said = read(tmp_path_factory.mktemp("clean"), by_year(ROWS))
    assert said == ""
    return value


def plus(frame, **columns):
    return pd.concat([frame, pd.DataFrame(columns)], ignore_index=True)


SLIPS = {
    "birds with no ring": (
        plus(ROWS, band=["no band"] * 8, sex="F", year=range(2001, 2009)),
        "looks like no band",
        'skip band "no band"',
    ),
    "another colony's rows": (
        plus(
            ROWS.assign(island="Adams"), band=["?"] * 2, sex="M", year=[2002, 2005], island="Rose"
        ),
        "looks like no band",
        "keep island Adams",
    ),
    "a sex under another header": (
        ROWS.rename(columns={"sex": "Gender"}),
        "columns sex Gender",
        "columns sex Gender",
    ),
    "a radio's frequency": (
        ROWS.assign(Freq=ROWS.band.str[2:].astype(int) + 146_000),
        "frequency none",
        "frequency none",
    ),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_and_its_cure_is_silent(tmp_path, clean, slip):
    frame, words, cure = SLIPS[slip]
    value, said = read(tmp_path, frame)
    assert words in said and value != clean
    assert read(tmp_path, frame, cure) == (clean, "")


def test_a_burrow_s_number_does_not_pass_for_the_bird(tmp_path, clean):
    burrows = ROWS.band.str[2:].astype(int)
    frame = ROWS.rename(columns={"band": "Ring no"}).assign(id=burrows * 10 + ROWS.year % 2)
    value, said = read(tmp_path, frame)
    assert "'Ring no'" in said or value == clean
    assert read(tmp_path, frame, 'id "Ring no"') == (clean, "")


def test_keys_with_no_effect_are_named(tmp_path):
    _, said = read(tmp_path, by_year(ROWS), "season july\n unknown sex u\n dates dmy")
    assert "'season' has no effect" in said and "'dates' has no effect" in said


def test_columns_that_contradict_each_other_are_named(tmp_path):
    frame = sightings()
    frame.loc[7, "year"] = frame.year[7] - 3
    frame.loc[7, "band"] = "R-9999"
    assert "birds.csv:9" in read(tmp_path, frame)[1]


def test_codes_for_sex_are_recoded(tmp_path, clean):
    frame = ROWS.assign(sex=ROWS.sex.map({"F": "2", "M": "1?"}))
    assert read(tmp_path, frame, 'recode sex 2 female "1?" male') == (clean, "")


def test_a_chain_of_bands_is_one_bird(tmp_path, clean):
    frame = ROWS.assign(
        band=ROWS.band + np.select([ROWS.year > 2006, ROWS.year > 2003], ["c", "b"], "")
    )
    old = ROWS.band.unique()
    pairs = pd.DataFrame({"old": [*old, *(old + "b")], "new": [*(old + "b"), *(old + "c")]})
    pairs.to_csv(tmp_path / "rebanded.csv", index=False)
    assert read(tmp_path, frame)[0] != clean
    assert read(tmp_path, frame, "replaced rebanded.csv") == (clean, "")
    first_of_each = ~frame.band.duplicated() & frame.band.str[-1].isin(["b", "c"])
    earlier = frame.groupby(ROWS.band).band.shift()
    assert read(tmp_path, frame.assign(former=earlier.where(first_of_each))) == (clean, "")


def test_every_bird_of_two_sexes_is_named_at_once(tmp_path, clean):
    frame = ROWS.copy()
    last = frame[frame.band.duplicated()].drop_duplicates("band", keep="last").head(3)
    frame.loc[last.index, "sex"] = last.sex.map({"F": "M", "M": "F"})
    with pytest.raises(InputError, match="conflict sex") as refusal:
        read(tmp_path, frame)
    assert all(band in str(refusal.value) for band in last.band)
    assert read(tmp_path, frame, "conflict sex first")[0] == clean
    unknown = by_year(ROWS)
    unknown.loc[unknown.band.isin(last.band), "sex"] = ""
    assert read(tmp_path, frame, "conflict sex unknown")[0] == read(tmp_path, unknown)[0]


def test_a_death_falls_between_the_surveys_on_either_side_of_its_date(tmp_path):
    gone = ROWS.groupby("band").last().query("year < 2006").head(12).reset_index()
    # Each was missed in the next November, and was found dead in the March of that season.
    found = plus(DATED.assign(code="1"), **gone[["band", "sex"]], code="D")
    found.loc[len(DATED) :, "date"] = [f"{year + 2}-03-20" for year in gone.year]
    wide = by_year(ROWS).set_index("band").astype(str)
    for band, year in zip(gone.band, gone.year, strict=True):
        wide.loc[band, year + 2] = "D"
    expected = read(tmp_path, wide.reset_index(), model=WITH_DEAD)
    assert read(tmp_path, found, "season july", WITH_DEAD) == expected


def test_a_stand_in_for_no_number_is_named(tmp_path):
    frame = by_year(ROWS).assign(mass=np.linspace(700, 900, 120).round())
    frame.loc[5, "mass"] = -999
    model = MODEL.replace("by sex", "formula mass")
    assert "recode mass -999" in read(tmp_path, frame, "covariate mass", model)[1]


COUNTS = """@model
  years 2001:2004
@parameter n
  type positive
@observation nests
  pairs ~ poisson(n)
  {key}
  data
    year  gully  pairs
"""


@pytest.mark.parametrize(("key", "mean"), [("", 25), ("repeats sum", 50), ("repeats mean", 25)])
def test_counts_of_parts_of_a_colony(key, mean):
    rows = "2001 east 8\n2001 west 42\n2004 east 12\n2004 west 38\n"
    fit = seabird.parse(COUNTS.format(key=key) + rows).fit()
    assert fit.estimates["n"].estimate == pytest.approx(mean, rel=1e-5)
    said = " ".join(map(str, fit.warnings))
    assert ("gully" in said and "repeats" in said) == (not key)


UNRELATED = {
    "observer": ["AB", "CD", "EF"],
    "notes": ["", "limping", "at nest 12"],
    "wing": [301.5, 322.0, 287.5],
    "nest": [1, 2, 3, 40, 41],
    "time": ["09:15", "14:30"],
    "weather": [0, 1],  # this and the rest could be part of the histories
    "status": ["ok", "checked"],
    "count": [1, 2],
    "id": [7, 8, 9],
    "month": [3, 4],
    "2003": [0, 1],
}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("layout", ["by year", "rows", "dated"])
def test_order_and_other_columns_change_nothing_in_silence(tmp_path, layout, seed):
    rng, rows = np.random.default_rng(seed), sightings(seed, birds=60)
    frame = {"by year": by_year(rows), "rows": rows, "dated": rows.drop(columns="year")}[layout]
    keys = "season july" * (layout == "dated")
    expected = read(tmp_path, by_year(rows))[0]
    frame = frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])]
    assert read(tmp_path, frame, keys) == (expected, "")
    for name in rng.choice(list(UNRELATED), 4, replace=False):
        wider = frame.copy()
        values = rng.choice(UNRELATED[name], len(frame))
        wider.insert(
            int(rng.integers(frame.shape[1] + 1)), str(name), values, allow_duplicates=True
        )
        try:
            value, said = read(tmp_path, wider, keys)
        except InputError as error:
            value, said = None, str(error)
        assert value == expected or str(name) in said
        assert list(UNRELATED).index(name) > 4 or (value, said) == (expected, "")


STAGES = """@model
  years 2001:2004
@partition
  stage chick adult
@parameter phi p
@survival
  all = phi
@transition
  chick -> adult = 1
@mark_recapture birds
  file birds.csv
  code C J = chick
  code A = adult
  detection all = p
"""


def stages(sound, **odd):
    histories = ["AA0A", "CA0A", "0AA0"] * (sound // 3)
    histories += [history for history, count in odd.items() for _ in range(count)]
    return pd.DataFrame({"id": [f"b{k}" for k in range(len(histories))], "ch": histories})


def test_impossible_birds_are_grouped_by_cause_in_the_file_s_own_codes(tmp_path):
    with pytest.raises(InputError) as refusal:
        loaded(tmp_path, stages(900, AJ00=4, A0J0=3, CC00=1), model=STAGES)
    commonest, rare, summary = map(str, refusal.value.problems)
    assert "seen with code J" in commonest and "7 birds have this cause: b900, b901" in commonest
    assert "bird b907 is impossible in 2002: after code C in 2001" in rare
    assert "add 'impossible drop'" in summary


def test_dropping_is_not_suggested_for_many_birds(tmp_path):
    with pytest.raises(InputError, match="That is 25% of the birds") as refusal:
        loaded(tmp_path, stages(90, AJ00=30), model=STAGES)
    assert "add 'impossible drop'" not in str(refusal.value)


def test_a_large_loss_opens_every_result(tmp_path):
    more = "impossible drop\n@recruitment\nchick = count(adult) / 9\n@population\nall = 500"
    model = loaded(tmp_path, stages(90, AJ00=30), more, STAGES)
    results = [
        *(model.check(), model.fit(), seabird.compare([model]), model.profile("phi"), model.gof()),
        *(model.sample(draws=30, warmup=30, cores=1), model.project(draws=20), model.matrix()),
        *(model.simulate(), model.retro(years=1), model.study(replicates=1, cores=1)),
    ]
    for result in results:
        assert repr(result).startswith("WARNING: 30 impossible histories"), result.kind
        assert "25% of the birds" in result.to_dict()["warnings"][0], result.kind
    page = model.report(cores=1).save(tmp_path)[0].read_text(encoding="utf-8")
    assert page.index("25% of the birds") < page.index('id="findings"')


def test_a_few_slips_do_not(tmp_path):
    fit = loaded(tmp_path, stages(900, AJ00=4, CC00=2), "impossible drop", STAGES).fit()
    assert not repr(fit).startswith("WARNING")
    assert "4 birds (b900, b901, b902, b903): after code A" in str(fit.doubts[0])


def test_but_every_bird_of_one_kind_does(tmp_path):
    model = STAGES.replace("code C J = chick", "code C = chick\n  code J = chick")
    fit = loaded(tmp_path, stages(900, AJ00=6), "impossible drop", model).fit()
    assert "every bird with code J" in repr(fit).splitlines()[0]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("formula ~time", "'by year'"),
        ("formula ~ sex + Time", "formula (year - 2000)"),
        ("by sex * year", "write 'by sex, year'"),
        ("by sex*time", "write 'by sex, year'"),
        ("by sex + year", "write 'formula sex + year'"),
        ("by ~time", "write 'by year'"),
        ("by .", "'by none'"),
    ],
)
def test_habits_from_rmark_get_a_hint(line, hint):
    with pytest.raises(InputError) as refusal:
        seabird.parse(MODEL.replace("by sex", line))
    assert hint in str(refusal.value)
