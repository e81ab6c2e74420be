"""The page in a browser."""

import pytest
from support.browser import LAPTOP, PHONE, chromium, visit
from support.report_models import HOSTILE, MARKUP, MATHS, saved

import seabird


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    model = seabird.load(saved(folder, HOSTILE, "a&b 'c'.sbm"))
    model.fit(cores=1, restarts=0)
    results = [model.profile("phi", points=4, cores=1), model.project(draws=30), model.gof()]
    report = model.report(results=results, figures="svg", cores=1)
    return report, report.save(folder / "out")


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_it_opens_offline_and_fits_the_window(browser, made, viewport):
    report, [path, *_] = made
    with visit(browser, path.as_uri(), viewport) as seen:
        seen.page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert len(seen.requests) == 1 and seen.errors == []
        assert not seen.overflows
        widths = seen.page.eval_on_selector_all("figure svg", "all => all.map(e => e.clientWidth)")
        assert len(widths) == len(report.figures) and min(widths) > 300
        ids = seen.page.eval_on_selector_all("[id]", "all => all.map(e => e.id)")
        links = seen.page.eval_on_selector_all(
            "body [href]", "all => all.map(e => e.getAttribute('href'))"
        )
        assert len(ids) == len({*ids}) and {*links} <= {f"#{each}" for each in ids}


def test_users_text_stays_text(browser, made):
    with visit(browser, made[1][0].as_uri()) as seen:
        page = seen.page
        assert page.title() == page.text_content("h1") == MARKUP
        assert page.text_content("#model pre") == HOSTILE
        assert page.locator("script, img, i, b:not(caption > b, figcaption > b)").count() == 0
        assert f"../<i>{MATHS}" in page.locator("#population svg text").all_text_contents()
        assert "_harm" in page.locator("#scenarios svg text").all_text_contents()


def test_figures_have_labelled_axes_and_stay_in_their_folder(made):
    report, [page, *files] = made
    assert {file.parent for file in files} == {page.with_suffix(".figures")}
    assert len(files) == len(report.figures)
    for name, figure in report.figures.items():
        if name != "life_cycle":
            assert figure.axes[-1].get_xlabel(), name
            assert figure.axes[0].get_ylabel() or name in ("estimates", "correlations")
