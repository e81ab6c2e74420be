"""Models as users write them load, and agree with the dense reference on both paths."""

import pytest
from support.dense_check import Trial, check_both_paths
from support.usual_models import USUAL_MODELS

from seabird.errors import InputError
from seabird.likelihood.histories.data_set import capture_models
from seabird.likelihood.observations.data_set import observed_series


@pytest.mark.parametrize("name", USUAL_MODELS)
def test_against_the_reference(name):
    trial = check_both_paths(USUAL_MODELS[name])
    assert not any(series.warnings for series in observed_series(trial.compiled.data_sets))


def test_two_ways_to_write_trap_dependence_agree():
    states = USUAL_MODELS["trap awareness as states"]
    flag = USUAL_MODELS["trap dependence"].replace("formula year + was_seen", "by was_seen")
    one = Trial(states, {"phi": 0.8, "p[state=aware]": 0.7, "p[state=unaware]": 0.3})
    other = Trial(
        flag.replace("by year", "by none"), {"phi": 0.8, "p[was_seen=1]": 0.7, "p[was_seen=0]": 0.3}
    )
    assert one.value == pytest.approx(other.value, rel=1e-12)


def test_a_cell_is_estimated_though_nothing_responds_to_it_at_its_start():
    text = USUAL_MODELS["crowding by all birds"].replace("start 1500", "start 0.1")
    text = text.replace("stable adult = founders", "adult and age == 4 = founders")
    assert {"room", "success", "phi[stage=young]"} <= set(Trial(text).names)


def test_a_column_that_a_parameter_hides_gets_a_warning():
    text = USUAL_MODELS["index and nest success"].replace("eggs failed", "eggs success")
    dropped, warning = Trial(text).compiled.warnings
    assert "impossible histories" in dropped.message
    assert "'success' is taken from the model" in warning.message


def test_a_crowded_rate_in_a_table_by_level_gets_a_warning():
    text = USUAL_MODELS["bycatch, sex ratio and counts by sex"]
    text = text.replace("all = phi", "all = phi * ease").replace("(count(adult), cv", "(ease, cv")
    (warning,) = Trial(text + "@define\n ease = exp(-count(all) / 9000)\n").compiled.warnings
    assert "counts only the birds of each row's sex" in warning.message


def test_reports_that_an_unused_cell_could_change_are_left_out():
    text = USUAL_MODELS["heterogeneity mixture"].replace("kind + year", "year")
    trial = Trial(text + "@report\n  shy_birds = marked(shy)\n  birds = marked(all)\n")
    assert "share" not in trial.names
    assert {name.partition("[")[0] for name in trial.reports()} == {"birds"}
    assert "'shy_birds' is left out: it needs share" in trial.compiled.reports.notes[0].message


def test_a_covariate_is_needed_until_a_bird_is_found_dead():
    text = """
@model
  years 1:4
@parameter phi
  formula mass
@parameter p r
@survival
  all = phi
@mark_recapture birds
  covariate mass
  code 1 = all
  code D = dead
  detection all = p
  recovery all = r
  id ring
  data
    ring mass_1 mass_2 mass_3 mass_4 1 2 3 4
    a    0.3    0.1    0.4    NA     1 1 0 1
    b    0.2    NA     NA     NA     1 D 0 0
"""
    Trial(text).check()
    with pytest.raises(InputError, match="bird b has no 'mass' for 2"):
        Trial(text.replace("1 D 0 0", "1 0 D 0"))


def test_a_large_model_with_years_since_marking_keeps_few_situations():
    text = USUAL_MODELS["transients"].replace("2001:2007", "1908:2007")
    assert capture_models(Trial(text).compiled.data_sets)["birds"].points.shape == (2 * 100 - 1,)


def test_a_move_that_cancels_does_not_limit_the_others_in_its_row():
    text = USUAL_MODELS["temporary emigration"].replace("here away\n@", "here away twin\n@")
    text = text.replace("  away rest stay_away", "  away rest stay_away\n  twin -> away = leave")
    text = text.replace("@mark", "  here -> twin = swap\n@parameter swap\n@mark")
    text = text.replace("= here\n", "= not away\n").replace("detection here", "detection not away")
    values = {"phi": 0.8, "p": 0.6, "leave": 0.7, "stay_away": 0.3, "swap": 0.1}
    plain = Trial(USUAL_MODELS["temporary emigration"], values)
    assert Trial(text, values).value == pytest.approx(plain.value, rel=1e-12)


def test_a_negative_binomial_of_huge_size_is_poisson():
    text = USUAL_MODELS["crowding by all birds"]
    huge = Trial(text.replace("size = 40", "size = 1e17"))
    poisson = Trial(text.replace("negative_binomial(", "poisson(").replace(", size = 40", ""))
    assert huge.value == pytest.approx(poisson.value, abs=1e-3)
