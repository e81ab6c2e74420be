"""The page in headless Chromium, against a server on this computer."""

import csv
import http.client
import shlex
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from support.app_models import COLONY
from support.app_server import CURRENT, served
from support.browser import LAPTOP, PHONE, chromium, visit
from support.commands import run

pytest.importorskip("shiny")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "colony.sbm").write_text(COLONY)
    return folder


@pytest.fixture(scope="module")
def address(folder):
    with served(folder, "colony.sbm", "--draws", 100) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def opened(browser, address):
    """Every visit must end with no error, no sideways scroll and no request to another host."""

    @contextmanager
    def opened(viewport=LAPTOP):
        with visit(browser, address, viewport) as seen:
            seen.page.wait_for_selector(CURRENT)
            yield seen.page
            assert seen.errors == []
            assert not seen.overflows
            assert {urlsplit(each).netloc for each in seen.requests} == {urlsplit(address).netloc}

    return opened


def summary(page):
    """The birds at the end, by scenario, once the results are current."""
    page.wait_for_selector(CURRENT)
    rows = page.locator("#summary tbody tr").evaluate_all(
        "rows => rows.map(r => [r.cells[0].textContent.trim(), r.cells[1].firstChild.textContent])"
    )
    return {name: int(birds.replace(",", "")) for name, birds in rows}


def add(page, name, amount, threat="Set nets"):
    page.get_by_role("button", name="Add a scenario").click()
    card = page.locator(".scenario").last
    card.get_by_label("Scenario").fill(name)
    card.get_by_label("Threat", exact=True).fill(threat)
    card.locator("[name=birds0]").select_option("adult")
    card.get_by_label("Amount").fill(amount)
    return card


def fetched(page, link):
    page.wait_for_selector(CURRENT)
    with page.expect_download() as waiting:
        link.click()
    return Path(waiting.value.path()).read_bytes()


def test_a_threat_is_added_and_its_files_give_the_same_numbers(opened, folder, monkeypatch):
    with opened() as page:
        assert list(summary(page)) == ["Baseline", "no_longlines", "ramp"]
        assert "new fit" in page.inner_text("#basis")
        card = add(page, "More fishing", "30")
        one = summary(page)
        card.get_by_role("button", name="Add a threat").click()
        rats = card.locator(".threat").last
        rats.locator("[name=target]").select_option("fledging")
        rats.get_by_label("Amount").fill("0.1")
        two = summary(page)
        assert two["More fishing"] < one["More fishing"] < one["Baseline"] < one["no_longlines"]
        assert page.locator("#figure-birds polyline").count() == 4
        text = fetched(page, page.get_by_role("link", name="scenarios.sbm"))
        table = fetched(page, page.get_by_role("link", name="Birds by year"))
        figure = fetched(page, page.locator("#figure-report").get_by_role("link", name="PNG"))
        command = shlex.split(page.inner_text("#command"))
    assert figure.startswith(b"\x89PNG")
    monkeypatch.chdir(folder)
    Path("scenarios.sbm").write_bytes(text)
    assert run(*command[1:], "--out", "out").status == 0
    assert Path("out/colony.base.project.size.csv").read_bytes() == table
    *_, last = csv.DictReader(table.decode().splitlines())
    assert round(float(last["median"])) == two["More fishing"]


def test_a_late_threat_is_judged_over_its_own_years(opened):
    with opened() as page:
        card = add(page, "Late nets", "30")
        last = int(page.inner_text("#counterfactuals thead th:nth-child(2)").split()[-1])
        card.get_by_label("From year").fill(str(last - 2))
        summary(page)
        cells = page.locator("#counterfactuals tbody tr").last.locator("td").all_inner_texts()
    size, growth = (float(cells[index].split()[0]) for index in (0, -2))
    assert growth**2 == pytest.approx(size, abs=0.001) and size < 0.99


def test_bad_input_gets_a_message_and_no_old_result(opened):
    with opened(PHONE) as page:
        card = add(page, "Nets", "30")
        before = summary(page)
        old_link = page.get_by_role("link", name="Summary").evaluate("link => link.href")
        at_once = card.get_by_label("Amount").evaluate("""field => {
            field.value = "thirty";
            field.dispatchEvent(new Event("input", {bubbles: true}));
            return document.getElementById("results").ariaBusy;
        }""")
        assert at_once == "true"
        assert "Nets" not in summary(page)
        assert card.locator("[data-field=amount] .error").inner_text() == "Enter a number."
        assert "Nets" in page.inner_text("#left-out")
        assert page.request.get(old_link).status == 409
        card.get_by_label("Amount").fill("")
        card.get_by_label("Amount").press_sequentially("30")
        assert summary(page) == before
        assert page.locator(".error").count() == 0


def test_visitors_are_kept_apart_and_a_reload_loses_nothing(opened):
    with opened() as first, opened() as second:
        add(first, "Plan", "30")
        mine = summary(first)
        add(second, "Plan", "60", threat="Secret")
        second.locator(".scenario").first.get_by_role("button", name="Remove", exact=True).click()
        assert summary(second)["Plan"] < mine["Plan"]
        assert b"Secret" not in fetched(first, first.get_by_role("link", name="scenarios.sbm"))
        first.reload()
        assert summary(first) == mine
        second.select_option("#starters", label="no_longlines")
        assert summary(second)["no_longlines"] == mine["no_longlines"]


def test_names_stay_text(opened):
    name = "<img src=x onerror=alert(1)>\"'{{7*7}}" + "w" * 40
    with opened(PHONE) as page:
        add(page, name, "30", threat="</pre><script>alert(2)</script>\u2028@scenario x \\")
        assert name in summary(page)
        assert page.inner_text("h1") == "A <b>petrel</b> colony"
        assert page.locator("main img, main script, h1 b").count() == 0
        lines = page.inner_text("#text").splitlines()
        assert sum(line.startswith("@") for line in lines) == 3
        assert lines[-1] == "  deaths adult = 30  # </pre><script>alert(2)</script> @scenario x \\"


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/colony.sbm", {}, 404),
        ("GET", "/static/../server.py", {}, 404),
        ("POST", "/", {}, 403),
        ("GET", "/", {"Host": "elsewhere.invalid"}, 403),
        ("GET", "/", {"Origin": "http://elsewhere.invalid"}, 403),
    ],
)
def test_only_the_page_is_served(address, method, path, headers, status):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc)) as connection:
        connection.request(method, path, headers=headers)
        assert connection.getresponse().status == status
