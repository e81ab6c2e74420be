"""The figures draw the numbers that the results hold."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from support.report_models import COUNTS, HEAD, INTEGRATED, OBSERVATIONS, STAGES, saved
from support.small_models import CJS, observation

import seabird
from seabird.present.figures import style
from seabird.present.figures.export import figure_bytes, inline_svg
from seabird.present.figures.population import observation_plots
from seabird.present.figures.rates import rate_plots
from seabird.present.figures.scenarios import counterfactuals, fan, yearly_reports
from seabird.present.figures.sightings import observed_and_expected


def fitted(folder, text):
    return seabird.load(saved(folder, text)).fit(cores=1, restarts=0)


def figures(plots):
    return {".".join(plot.name): plot.draw() for plot in plots}


def marked(axes, marker):
    lines = [line.get_xydata() for line in axes.lines if line.get_marker() == marker]
    return np.vstack(lines) if lines else np.zeros((0, 2))


def key(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def by_year(*successes):
    years = range(2001, 2001 + len(successes))
    data = observation("k ~ binomial(10, p)", year=years, k=successes)
    return HEAD + "@parameter p\nby year\n" + data


def test_yearly_rates_are_the_proportions_and_a_bound_has_its_own_mark(tmp_path):
    figure = figures(rate_plots(fitted(tmp_path, by_year(2, 10, 5))))["rate.p.year"]
    [axes] = figure.axes
    np.testing.assert_allclose(marked(axes, "o"), [[2001, 0.2], [2003, 0.5]], atol=1e-5)
    np.testing.assert_allclose(marked(axes, "^"), [[2002, 1]])
    bars = {int(x): (low, high) for (x, low), (_, high) in axes.collections[0].get_segments()}
    assert set(bars) == {2001, 2002, 2003}  # no data bear on 2004
    assert bars[2002] == pytest.approx((np.exp(-1.92073 / 10), 1), abs=2e-3)
    assert key(figure) == ["on a bound"]
    assert all(tick == round(tick) for tick in axes.get_xticks())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Year", "Probability")


def test_a_confounded_rate_has_no_bar(tmp_path):
    text = HEAD + CJS + "@parameter phi p\nby year\n"
    figure = figures(rate_plots(fitted(tmp_path, text)))["rate.phi.year"]
    assert marked(figure.axes[0], "x")[:, 0].tolist() == [2003]
    assert [bar[0, 0] for bar in figure.axes[0].collections[0].get_segments()] == [2001, 2002]
    assert "not estimable" in key(figure)


def test_a_trend_in_a_definition_is_drawn_for_each_sex(tmp_path):
    text = (
        HEAD + "@partition\nsex f m\nage 1:3\n@parameter a b\ntype real\n"
        "@define\ns = logistic(a * m + b * age)\n"
    ) + observation("k ~ binomial(100, s)", sex="fffmmm", age="123123", k=[55, 60, 65, 70, 75, 80])
    fit = fitted(tmp_path, text)
    figure = figures(rate_plots(fit))["rate.s.age"]
    a, b = (fit.estimates[name].estimate for name in "ab")
    assert key(figure) == ["sex=f", "sex=m"]
    for marker, shift in (("o", 0), ("s", a)):
        expected = 1 / (1 + np.exp(-shift - b * np.arange(1, 4)))
        np.testing.assert_allclose(marked(figure.axes[0], marker)[:, 1], expected)


def test_the_trajectory_passes_through_every_year_beside_the_counts(tmp_path):
    fit = fitted(tmp_path, INTEGRATED)
    [axes] = figures(observation_plots(fit))["observed.census.n"].axes
    start, phi, f = (fit.estimates[name].estimate for name in ("start", "phi", "f"))
    expected = start * (phi * (1 + f)) ** np.arange(4)
    np.testing.assert_allclose(axes.lines[0].get_ydata(), expected)
    assert marked(axes, "o").T.tolist() == [COUNTS["year"], COUNTS["n"]]
    assert axes.get_ylim()[0] == 0


def test_observations_by_level_and_without_years(tmp_path):
    drawn = figures(observation_plots(fitted(tmp_path, OBSERVATIONS)))
    females, males = drawn["observed.nests.fledged"].axes
    assert (females.get_title("left"), females.get_ylabel()) == ("sex=f", "fledged / nests")
    np.testing.assert_allclose(marked(females, "o"), [[2001, 0.4], [2002, 0.6]])
    np.testing.assert_allclose(marked(males, "o")[:, 1], [0.75, np.nan])
    [catches] = drawn["observed.bycatch.caught"].axes
    means = [line[0, 1] for line in catches.collections[0].get_segments()]
    np.testing.assert_allclose(means, np.array([1, 2, 5]) * 17 / 8, rtol=1e-5)


def test_sightings_out_of_range_stand_out():
    rows = [
        {"year": year, "observed": seen, "expected": 10.0, "lower": 5, "upper": 15}
        for year, seen in ((2001, 15), (2002, 16), (2004, 4))
    ]
    [axes] = observed_and_expected("Seen", "year", {"": rows}).axes
    assert marked(axes, "o").tolist() == [[2001, 15]]
    assert marked(axes, "D").tolist() == [[2002, 16], [2004, 4]]


@pytest.mark.parametrize("count", [1, 5])
def test_fans_follow_each_scenario(tmp_path, count):
    text = "".join(f"@scenario s{k}\nmultiply s_adult = 0.9{k}\n" for k in range(count))
    result = seabird.load(saved(tmp_path, STAGES)).project(years=3, scenarios=text)
    document = result.to_dict()
    figure = fan(document)
    assert len(figure.axes) == count
    for axes, name in zip(figure.axes, list(result.scenarios)[1:], strict=True):
        for line, outcome in zip(axes.lines, ("baseline", name), strict=False):
            size = result.scenarios[outcome].size
            assert line.get_ydata().tolist() == [size[year].median for year in line.get_xdata()]
            assert line.get_xdata()[-1] == 2007
    assert yearly_reports(document) == ["by_sex[sex=f]", "by_sex[sex=m]"]
    half = fan(document, "by_sex[sex=f]").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(2 * half, figure.axes[0].lines[0].get_ydata())
    assert counterfactuals(document).axes[0].lines[0].get_ydata()[-1] < 1


@pytest.mark.parametrize("text", ["$x^2$", r"a \$ b $", r"$\frac{$", "_hidden"])
def test_text_is_drawn_as_typed(text):
    with style.house_style():
        figure, [axes] = style.panels(text, text, text)
        style.legend(figure, {text: axes.plot([0, 1])[0]})
    assert inline_svg(figure, "a", "").count(f">{text}</text>") == 4


def test_files_are_repeatable_whatever_the_users_settings(tmp_path):
    [plot] = rate_plots(fitted(tmp_path, by_year(2, 7)))
    for form, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        plain = figure_bytes(plot.draw(), form, dpi=40)
        with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "red"}):
            assert figure_bytes(plot.draw(), form, dpi=40) == plain
            assert matplotlib.rcParams["axes.facecolor"] == "red"
        assert plain.startswith(start)


def test_matplotlib_is_loaded_only_for_figures_and_pyplot_never():
    script = (
        "import sys, seabird.api.model\n"
        "assert not {'matplotlib', 'jinja2'} & {*sys.modules}\n"
        "import seabird.present.report\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_levels_that_have_only_the_fixed_years_are_left_out(tmp_path):
    text = HEAD + "@partition\nsex f m\n@parameter p\nby sex, year\nfixed 1 where year > 2002\n"
    text += observation("k ~ binomial(10, p)", year=[2001, 2002], sex="ff", k=[3, 6])
    figure = figures(rate_plots(fitted(tmp_path, text)))["rate.p.year"]
    assert [axes.get_title("left") for axes in figure.axes] == ["sex=f"]
    assert key(figure) == ["fixed"]
