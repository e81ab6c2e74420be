"""`visits`, `marking` and `intervals`, against enumeration, closed forms and published values."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.commands import run
from support.dense_check import Trial
from support.shared import shared_path

import seabird
from seabird.likelihood.histories.data_set import marked_birds

STAGES = """
@partition
  stage young adult
@parameter phi mature sure r
@parameter p
  {p}
@survival
  all = phi
@transition
  young -> adult = mature
"""
POPULATION = """
@parameter N b
  type positive
@recruitment
  young = b * count(adult) + 3
@population
  all = 4000 * N
"""
SIGHTINGS = """
@mark_recapture birds
  code Y = young * sure
  code A = adult * sure
  code U = 1 - sure
  detection young = 0.6 * p
  detection adult = p
  impossible drop
"""
DETECTION = {
    "constant": "",
    "by visit": "by visit",
    "by bird": "formula visit + random(bird)",
}


def every_history(blocks, occasions, symbols, wanted=lambda history: True):
    """A model at some point, and the probability of each history that is not empty."""
    histories = [
        "".join(each)
        for each in itertools.product(symbols, repeat=occasions)
        if each.count("D") <= 1 and wanted(text := "".join(each))
        if text.lstrip("0")[:1] not in ("", "D") and not text.partition("D")[2].strip("0")
    ]
    rows = "".join(f"b{history} {history}\n" for history in histories)
    trial = Trial(f"{blocks}  id id\n  data\nid history\n{rows}", seed=3)
    return trial, {name[1:]: math.exp(value) for name, value in trial.birds().items()}


@pytest.mark.parametrize("intervals", ["1", "0.4 2.5"])
@pytest.mark.parametrize("detection", DETECTION)
def test_with_marking_all_histories_and_the_empty_one_sum_to_1(detection, intervals):
    blocks = f"@model\n years 1:3\n intervals {intervals}\n" + STAGES.format(p=DETECTION[detection])
    blocks += POPULATION + SIGHTINGS
    blocks += "  visits 2 1 1\n  marking all = 0.8 * p\n  code D = dead\n  recovery all = r\n"
    trial, chances = every_history(blocks, 4, "0YAUD", lambda history: history[1] != "D")
    log_q = marked_birds(trial.compiled.data_sets)["birds"].log_q
    empty = math.exp(trial.compiled.evaluate(log_q, trial.x))
    assert 0.05 < empty < 0.95
    assert sum(chances.values()) + empty == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("detection", DETECTION)
def test_with_visits_alone_the_histories_of_one_year_of_marking_sum_to_1(detection):
    blocks = "@model\n years 1:2\n intervals 1.5\n" + STAGES.format(p=DETECTION[detection])
    blocks += SIGHTINGS + "  visits 3 1\n  first_event modelled\n"
    _, chances = every_history(blocks, 4, "0YAU", lambda history: history[:3] != "000")
    assert sum(chances.values()) == pytest.approx(1, abs=1e-12)


CLOSED = """
@model
  years 2020:2020
@parameter p
@parameter N
  type positive
@population
  all = N
@mark_recapture birds
  visits 4
  code 1 = all
  detection all = p
  marking all = p
  frequency n
  data
history n
"""
SOME_MISSED = {"1100": 9, "1010": 7, "0110": 8, "1000": 15, "0100": 12, "0001": 14, "1101": 3}
NONE_MISSED = {"1111": 20, "1110": 5, "1101": 6, "1011": 4, "0111": 7, "1100": 1, "0101": 2}


def closed(counts, more=""):
    return seabird.parse(CLOSED + "".join(f"{h} {n}\n" for h, n in counts.items()) + more)


def test_a_closed_population_has_the_estimate_of_model_m0_and_an_interval_above_the_catch():
    birds, captures = (
        sum(SOME_MISSED.values()),
        sum(h.count("1") * n for h, n in SOME_MISSED.items()),
    )

    def profile(total):
        p = captures / (4 * total)
        ways = math.lgamma(total + 1) - math.lgamma(total - birds + 1)
        return -ways - captures * math.log(p) - (4 * total - captures) * math.log(1 - p)

    best = minimize_scalar(profile, bounds=(birds, 500), method="bounded")
    model = closed(SOME_MISSED)
    fit = model.fit(restarts=0)
    total = fit.estimates["N"]
    assert fit.negative_log_likelihood == pytest.approx(best.fun, abs=1e-6)
    assert total.estimate == pytest.approx(best.x, abs=0.01)
    assert (total.lower - birds) * (total.upper - birds) == pytest.approx(
        (best.x - birds) ** 2, 1e-3
    )
    assert model.check().warnings == []


def test_n_can_end_at_the_number_of_birds_caught():
    fit = closed(NONE_MISSED).fit(restarts=0)
    assert fit.converged
    assert fit.estimates["N"].estimate == pytest.approx(45, abs=1e-3)
    assert fit.estimates["p"].estimate == pytest.approx(152 / 180, abs=1e-5)
    assert fit.estimates["N"].note.startswith("on a bound")


def test_so_can_an_n_that_is_shared_among_classes():
    shares = (
        "@variant mixed\n@partition\n kind a b\n@parameter share\n"
        "@population\n a = share * N\n b = (1 - share) * N\n"
    )
    text = CLOSED + "".join(f"{h} {n}\n" for h, n in NONE_MISSED.items()) + shares
    fit = seabird.parse(text, variant="mixed").fit(restarts=0)
    assert fit.converged
    assert fit.estimates["N"].estimate == pytest.approx(45, abs=1e-3)


def test_the_limit_on_n_does_not_shape_its_default_prior():
    birds, total = 45, np.linspace(45, 60, 3001)
    # A uniform p integrates to a beta function, and the prior of N is nearly 1 / N.
    lgamma = np.vectorize(math.lgamma)
    logs = lgamma(total + 1) - lgamma(total - birds + 1) - np.log(total)
    logs += lgamma(4 * total - 152 + 1) - lgamma(4 * total + 2)
    mean = np.average(total, weights=np.exp(logs - logs.max()))
    posterior = closed(NONE_MISSED).sample(chains=2, draws=1000, warmup=300, cores=1)
    assert posterior.divergences == 0
    assert posterior.estimates["N"].mean == pytest.approx(mean, abs=0.05)


JOLLY_SEBER = """
@model
  years 1:3
{model}
@parameter phi p
@parameter founders arrivals
  type positive
@survival
  all = phi
@recruitment
  all = arrivals
@population
  all = founders
{blocks}
@mark_recapture birds
  code 1 = all
  detection all = p
  {lines}
  frequency n
  data
history n mass
110 900 1
101 500 2
011 700 3
100 800 4
010 600 5
001 900 6
111 400 7
"""


def jolly_seber(lines="marking all = p", model="", blocks=""):
    return JOLLY_SEBER.format(lines=lines.replace(";", "\n"), model=model, blocks=blocks)


def test_default_starts_allow_for_the_birds_marked():
    assert seabird.parse(jolly_seber()).check().warnings == []


@pytest.mark.parametrize(
    ("parts", "says"),
    [
        ({"lines": "marking all = p; initial all = 1"}, "'initial' has no meaning with 'marking'"),
        ({"lines": "marking all = p; only year == 1"}, "'only' has no meaning with 'marking'"),
        ({"lines": "marking all = p; begin_at 1"}, "'begin_at' has no meaning with 'marking'"),
        ({"lines": "marking all = p; first_event conditioned"}, "first events are modelled"),
        ({"lines": "marking all = p * was_seen"}, "not known for the birds that were never caught"),
        ({"lines": "covariate mass; marking all = p / mass"}, "'marking' cannot use 'mass'"),
        ({"lines": "visits 2 1"}, "'visits' has 2 values, but 3 years were surveyed"),
        ({"lines": "visits 1 0 2"}, "a surveyed year has at least 1 visit"),
        ({"lines": "visits 1", "blocks": "@survival s\n all = 1 / visit"}, "No step runs between"),
        ({"model": "intervals 1 0"}, "an interval must be above 0"),
        ({"model": "intervals 1 2 3"}, "'intervals' has 3 values, but 3 years have 2 steps"),
        ({"model": "intervals 1 2", "blocks": "@partition\n age 0:3"}, "'age' goes up by 1"),
        ({"model": "intervals 1 2", "blocks": "@report\n g = lambda"}, "needs a yearly cycle"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(parts, says):
    with pytest.raises(seabird.InputError, match=says):
        seabird.parse(jolly_seber(**parts))


@pytest.mark.parametrize("command", ["project", "matrix"])
def test_a_cycle_of_unequal_steps_is_not_repeated(command):
    model = seabird.parse(jolly_seber(model="intervals 0.5 2"))
    with pytest.raises(seabird.InputError, match="needs a yearly cycle"):
        getattr(model, command)()


def test_survival_is_projected_by_the_year_whatever_the_intervals():
    text = "@model\n years 1:3\n intervals 0.5 4\n@parameter phi\n by year\n fixed 0.9\n"
    text += "@survival\n all = phi\n@population\n all = 1000\n@report\n birds = count(all)\n"
    projected = seabird.parse(text).project(years=2, rates="mean 1:2")
    reports = projected.to_dict()["scenarios"]["baseline"]["reports"]
    assert reports["birds[year=5]"]["median"] == pytest.approx(1000 * 0.9 ** (4.5 + 2))


def test_two_blocks_with_marking_are_named():
    text = jolly_seber()
    second = text[text.index("@mark_recapture") :].replace("birds", "others")
    (warning,) = seabird.parse(text + second).check().warnings
    assert "'birds' and 'others' both have 'marking'" in warning.message


@pytest.mark.parametrize(
    "case",
    [
        *(f"rabbits:{variant}" for variant in ("base", "by_visit", "behaviour", "huggins")),
        *("dipper:base", "dipper:yearly", "robust:base", "intervals:base"),
    ],
)
def test_published_cases(case):
    name, variant = case.split(":")
    folder = shared_path("cases/abundance")
    wanted = json.loads((folder / "expected.json").read_text(encoding="utf-8"))[case]
    found = run("fit", folder / f"{name}.sbm", "--variant", variant, "--restarts", 0, "--json").json
    for key in ("negative_log_likelihood", "n_parameters"):
        assert found[key] == pytest.approx(wanted[key], abs=1e-3)
    for cell, target in wanted["estimates"].items():
        own = (found["estimates"] | found["reports"])[cell]
        assert own["estimate"] == pytest.approx(target["estimate"], abs=0.01 * target["se"])
        assert own["se"] == pytest.approx(target["se"], rel=0.01)


@pytest.mark.parametrize("years", ["1:1", "1:3"])
def test_visits_and_marking_in_every_command(tmp_path, monkeypatch, years):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.sbm").write_text(
        f"@model\n years {years}\n@parameter phi p\n start 0.6\n@parameter N\n type positive\n"
        " start 200\n@survival\n all = phi\n@recruitment\n all = 0.4 * count(all)\n"
        "@population\n all = N\n@report\n birds = count(all)\n"
        "@mark_recapture\n visits 3\n code 1 = all\n detection all = p\n marking all = p\n"
    )
    assert run("simulate", "m.sbm", "--out", "data").status == 0
    for command in [
        "fit",
        "profile N --points 4",
        "gof --diagnostics --classes --bootstrap 2",
        "sample --draws 300 --checks 2 --classes 2",
        "study --replicates 2",
        "report",
    ]:
        name, *options = command.split()
        done = run(name, "data/m.sbm", *options, "--cores", 1, "--out", "results")
        assert done.status in (0, 3), f"{command}\n{done.err}"
