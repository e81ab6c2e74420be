"""A fitted variant must get what it would read from a file of the simulated data."""

import numpy as np
import pytest
from support.study_models import write

import seabird
from seabird.analyses.simulate import simulate_data
from seabird.analyses.study.simulated_data import SimulatedData
from seabird.data.writing import histories_table
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import load_spec
from seabird.results.files import csv_text

BANDS = "code B = breeder\n code N = other\n detection all = p"
COUNTS = "year sex n se other\n 2001 f 50 5 1\n 2001 m 70 6 2\n 2003 f NA 7 3\n 2004 m 90 8 4"


def model(
    bands=BANDS,
    partition="sex f m\n state breeder other\n age 0:3",
    years="2001:2006",
    counts="n ~ normal(size, sd = se)",
    table=COUNTS,
    labels=("bands", "counts"),
    file="birds.csv",
):
    return f"""
@model
  years {years}
@partition
  {partition}
@parameter phi p
  start 0.7
@parameter size
  type positive
  start 60
@survival
  all = phi
{"@transition" if "breeder" in partition else ""}
{"breeder -> other = 0.4" if "breeder" in partition else ""}
{"other -> breeder = 0.5" if "breeder" in partition else ""}
@mark_recapture {labels[0]}
  file {file}
  {bands}
@observation {labels[1]}
  {counts}
  data
  {table}
"""


@pytest.fixture
def passed(tmp_path):
    """Gives the simulated data, and those data as the fitted variant gets them."""
    rng, lines = (
        np.random.default_rng(1),
        ["id,frequency,sex,age,mass,2001,2002,2003,2004,2005,2006"],
    )
    for bird in range(60):
        events = ["0"] * (bird % 5) + ["BN"[bird % 2]]
        events += rng.choice(["0", "B", "N"], 6 - len(events)).tolist()
        frequency = -1 if bird % 11 == 0 else 1 + bird % 3
        own = [f"b{bird}", frequency, ["f", "m", "NA"][bird % 7 % 3], bird % 4, bird]
        lines.append(",".join(map(str, own + events)))
    (tmp_path / "birds.csv").write_text("\n".join(lines))

    def pass_on(fitted, generating=None):
        true, other = (
            compile_model(load_spec(write(tmp_path, model(**(keys or {})), name)))
            for keys, name in ((generating, "true.sbm"), (fitted, "fitted.sbm"))
        )
        passage = SimulatedData(true, other)
        simulated = simulate_data(true, None, np.random.default_rng(2))
        pass_on.true, pass_on.other, pass_on.warnings = true, other, passage.warnings
        return simulated, passage.read(simulated)

    return pass_on


@pytest.mark.parametrize(
    "fitted",
    [
        {},
        {"bands": "code N = other\n code B = breeder\n detection all = p"},
        {"partition": "age 0:3\n state other breeder\n sex m f"},
        {"partition": "sex f m\n age 0:1", "bands": "code B N = all\n detection all = p"},
        {"partition": "age 0:3", "bands": "code B = all\n unseen 0 N\n detection all = p"},
        {"partition": "sex f m", "bands": "code B = all\n missing . N\n detection all = p"},
        {"bands": BANDS + "\n begin_at B\n initial age == 3 = 1\n initial age < 3 = 2"},
        {"bands": BANDS + "\n follow 2"},
        {"years": "2003:2005", "table": "year sex n se\n 2004 m 90 8"},
        {"years": "1999:2008"},
        {"labels": ("birds", "census")},
    ],
)
def test_histories_are_those_of_a_file(tmp_path, passed, fitted):
    simulated, found = passed(fitted)
    spec, (label,) = passed.true.spec, found.histories
    table = histories_table(spec, spec.mark_recaptures[0], simulated.histories["bands"])
    (tmp_path / "birds.csv").write_text(csv_text(*table))
    read, own = compile_model(passed.other.spec).data.histories[label], found.histories[label]
    assert len(own.ids) > 40
    for field in ("ids", "events", "frequency", "lost", "surveyed"):
        assert np.array_equal(getattr(own, field), getattr(read, field)), field
    assert {k: v.tolist() for k, v in own.levels.items()} == {
        k: v.tolist() for k, v in read.levels.items()
    }


def test_columns_that_only_the_fitted_variant_reads_keep_their_real_values(passed):
    generating = {"partition": "state breeder other\n age 0:3"}
    _, found = passed({"bands": BANDS + "\n covariate mass"}, generating)
    birds = [b for b in range(60) for _ in range(1 if b % 11 == 0 else 1 + b % 3)]
    histories = found.histories["bands"]
    assert histories.covariates["mass"].tolist() == birds
    assert histories.levels["sex"].tolist() == [[0, 1, -1][b % 7 % 3] for b in birds]
    assert np.argmax(histories.events > 0, axis=1).tolist() == [b % 5 for b in birds]


def test_a_level_is_known_only_if_the_variants_own_file_gives_it(tmp_path, passed):
    text = (tmp_path / "birds.csv").read_text()
    (tmp_path / "unsexed.csv").write_text(text.replace("sex", "note"))
    _, found = passed({"file": "unsexed.csv"})
    assert list(found.histories["bands"].levels) == ["age"]
    with pytest.raises(seabird.InputError, match="'sex', which is hidden"):
        passed({}, {"file": "unsexed.csv"})


def test_rows_are_matched_by_year_and_level(passed):
    fitted = {
        "partition": "sex m f\n state breeder other\n age 0:3",
        "table": "sex year n se\n m 2004 1 8\n f 2001 1 9\n m 2001 NA 6",
    }
    simulated, found = passed(fitted)
    drawn, own = simulated.observations["counts"].columns["n"], found.observations["counts"].columns
    np.testing.assert_array_equal(own["n"], [drawn[3], drawn[0], np.nan])
    assert (own["sex"].tolist(), own["se"].tolist()) == ([0, 1, 0], [8, 9, 6])
    assert "uses its own 'se'" in str(passed.warnings[0])


def test_a_narrower_simulation_gets_a_warning(passed):
    passed({}, {"bands": BANDS + "\n follow 2\n only age > 0"})
    assert "differ in 'follow', 'only'" in str(passed.warnings[0])


@pytest.mark.parametrize(
    ("fitted", "generating", "message"),
    [
        ({}, {"bands": "code B N = all\n detection all = p"}, "reads 'B', 'N' differently"),
        ({}, {"bands": "code B = all\n unseen 0 N\n detection all = p"}, "'0', 'N' differently"),
        ({"partition": "state breeder other\n sex f m\n age 0:9"}, {}, "age 3 or older"),
        ({"counts": "other ~ poisson(size)"}, {}, "fits 'other', which the generating"),
        ({"table": COUNTS + "\n 2005 f 1 1 1"}, {}, "cannot be matched"),
        ({"table": "year n se\n 2004 1 1"}, {}, "cannot be matched"),
        ({"table": "year n se\n 2004 1 1", "labels": ("bands", "new")}, {}, "fits 'new'"),
        ({"bands": BANDS + "\n covariate mass\n begin_at B"}, {}, "reads the column 'mass'"),
    ],
)
def test_what_the_simulation_cannot_tell_is_refused(passed, fitted, generating, message):
    with pytest.raises(seabird.InputError, match=message):
        passed(fitted, generating)


def test_a_code_that_the_fitted_variant_lacks_is_refused_before_any_fit(tmp_path):
    head = "@model\n years 1:4\n@mark_recapture b\n release all = 9\n detection all = 0.5\n"
    text = head + " code A = 0.5\n code B = 0.5\n@variant one\n" + head + " code A = 1\n"
    with pytest.raises(seabird.InputError, match="no meaning for the simulated code 'B'"):
        seabird.load(write(tmp_path, text)).study(fit="one", checkpoint=tmp_path / "o")
    assert not (tmp_path / "o").exists()
