"""The first page, labels, and the Word and Excel forms of a report."""

import io
import re
import zipfile

import docx
import openpyxl
import pytest
from support.commands import run

import seabird
from seabird.present import rounding

LABEL = "=1+1 <b>Adults</b> & $x^$"
MODEL = f"""
@model
  title "A petrel"
  years 2001:2012
@parameter phi
  by year :2006 2007:
@parameter founders
  type positive
@survival
  all = phi
@recruitment
  all = 0.08 * count(all)
@population
  all = founders
@observation census
  counted ~ lognormal(count(all), cv = 0.02)
  data
    year counted
{{rows}}
@projection
  years 20
@scenario lines
  add phi = 0.08
@scenario little
  add phi = 0.01
@label
  phi   = "{LABEL}"
  lines = "Weighted lines"
"""


def model_file(folder, later):
    """13,261 birds, which are stable until 2007 and then survive at the `later` rate."""
    numbers = [13261 * (1.08 * later) ** max(year - 2007, 0) for year in range(2001, 2013)]
    rows = "\n".join(f"{2001 + k} {n * (1 + 0.015 * (-1) ** k):.0f}" for k, n in enumerate(numbers))
    (folder / "petrel.sbm").write_text(MODEL.format(rows=rows), encoding="utf-8")
    return folder / "petrel.sbm"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    formats = ["--format", "html", "--format", "docx", "--format", "xlsx"]
    assert run("report", model_file(folder, 0.88), "--out", folder, *formats).status == 0
    return folder


def paragraphs(folder):
    return docx.Document(folder / "petrel.base.report.docx").paragraphs


def first_page(folder):
    texts = [each.text for each in paragraphs(folder)]
    headings = [k for k, each in enumerate(paragraphs(folder)) if each.style.name == "Heading 1"]
    return " ".join(texts[headings[0] : headings[1]])


def test_the_first_page_says_whether_why_and_what_would_stop_it(folder):
    page = first_page(folder)
    assert "The population has declined" in page and f"{LABEL} has fallen" in page
    assert re.search(r"'Weighted lines' [^.]*stop", page)
    assert not re.search(r"\d,\d{3}\.\d|\de-\d|likelihood", page)


def test_a_stable_population_is_not_called_declining(tmp_path):
    run("report", model_file(tmp_path, 1 / 1.08), "--out", tmp_path, "--format", "docx")
    page = first_page(tmp_path)
    assert "has declined" not in page and "has fallen" not in page


def test_word_has_real_headings_captions_tables_and_page_numbers(folder):
    path = folder / "petrel.base.report.docx"
    document, html = docx.Document(path), (folder / "petrel.base.report.html").read_text("utf-8")
    headings = [each.text for each in paragraphs(folder) if each.style.name == "Heading 1"]
    assert [h.replace("'", "&#39;") for h in headings] == re.findall(r"<h2>(.*?)</h2>", html)
    captions = [each for each in paragraphs(folder) if each.style.name == "Caption"]
    assert len(document.tables) == html.count("<table")
    assert len(captions) == len(document.tables) + len(document.inline_shapes)
    with zipfile.ZipFile(path) as parts:
        assert b"NUMPAGES" in parts.read("word/footer1.xml")


def test_the_workbook_has_every_table_with_full_numbers_and_no_formula(folder):
    book = openpyxl.load_workbook(io.BytesIO((folder / "petrel.base.report.xlsx").read_bytes()))
    html = (folder / "petrel.base.report.html").read_text("utf-8")
    assert len(book.sheetnames) == html.count("<table") + 2
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert any(str(cell.value).startswith(LABEL) for cell in cells)
    fit = run("fit", folder / "petrel.sbm", "--json").json["estimates"]
    assert list(fit) == ["phi[year=:2006]", "phi[year=2007:]", "founders"]
    numbers = [cell.value for cell in cells if cell.data_type == "n" and cell.value]
    assert min(abs(each - fit["founders"]["estimate"]) for each in numbers) < 1e-6


def test_a_label_is_text_in_the_page(folder):
    html = (folder / "petrel.base.report.html").read_text("utf-8")
    assert "&lt;b&gt;Adults" in html and "<b>Adults" not in html


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((13261.74, 12450.2, 14102.9), "13,300 (12,500 to 14,100)"),
        ((0.94712, 0.93701, 0.95533), "0.947 (0.937 to 0.955)"),
        ((0.99962, 0.9871, 0.99997), "0.9996 (0.987 to 0.99997)"),
        ((1.3, 3e-27, 4.8), "1.3 (0.0 to 4.8)"),
    ],
)
def test_numbers_keep_the_digits_that_their_interval_supports(numbers, text):
    assert rounding.with_interval(*numbers) == text


def findings_of(text, **options):
    report = seabird.parse(text).report(cores=1, **options)
    return report, " ".join(report.to_dict()["findings"])


def test_the_first_page_says_what_a_change_in_a_rate_did_to_growth(folder):
    fit = seabird.load(folder / "petrel.sbm").fit(cores=1).estimates
    points = 108 * (fit["phi[year=:2006]"].estimate - fit["phi[year=2007:]"].estimate)
    said = f"by about −{points:.1f} percentage points, all from '{LABEL}'."
    assert said in first_page(folder)


def test_a_closed_population_is_given_its_size():
    text = """
    @model
      years 2020:2020
    @parameter N
      type positive
    @population
      all = N
    @observation census
      birds ~ poisson(count(all))
      data
        year birds
        2020 400
    """
    assert "The population had 400 (363 to 441) birds." in findings_of(text)[1]


FLOODS = """
@model
  years 2001:2005
@define
  flood = year in (2002, 2003)
@parameter phi
  by flood
@survival
  all = phi
@observation tags
  alive ~ binomial(100, phi)
  data
    year alive
    2001 90
    2002 50
    2003 50
    2004 90
    2005 90
@report
  lifespan = 1 / (1 - phi[year = 2001])
"""


def test_years_that_come_and_go_are_not_hidden_by_comparing_early_with_late():
    report, said = findings_of(FLOODS)
    assert re.search(r"from 0\.50 [^;]* in 2002–2003 to 0\.9.* in 2001 and 2004–2005\.", said)
    assert "No rate has clearly changed" not in said
    assert "lifespan" in report.html.partition("<h2>Findings")[2].partition("<h2>")[0]


COLONIES = """
@model
  years 2001:2005
@partition
  site north south
@parameter phi
  by site
  fixed 0.5 0.95
@survival
  all = phi
@recruitment
  all = 0.1 * count(all) for each site
@population
  all = 10 for each site
@report
  birds = count(all) for each site
@projection
  years 40
@scenario wind
  from 2025
  multiply phi = 0.9
@label
  north = "Island"
  south = "Island"
"""


def test_each_colony_is_told_apart_and_a_late_impact_has_its_own_growth():
    report, said = findings_of(COLONIES)
    assert f"birds (Island (north)): {10 * 0.55**4:.3f} in 2005, against 10.0 in 2001" in said
    assert f"'wind' would leave {1 - 0.9**20:.0%} fewer birds in 2045" in said
    during = report.html.partition("yearly growth during the impact, from 2025")[2]
    assert re.search(r"\d\.\d+", during)[0] == "0.900"


def test_a_population_that_dies_out_has_a_chance_of_that_and_no_rate_of_growth():
    text = COLONIES.replace("0.5 0.95", "0.5 0.5").replace("years 40", "years 40\n demographic yes")
    said = findings_of(text)[1]
    assert "The chance that none is left is >99%" in said and "−100" not in said


def test_models_made_in_python_are_overlaid():
    model = seabird.parse(FLOODS)
    comparison = seabird.compare([model, model.vary("steady", phi={"by": None})], cores=1)
    assert "variants" in model.report(results=[comparison], cores=1).figures


@pytest.mark.parametrize(
    ("change", "opening"),
    [
        (2007, "The population has declined lately."),
        (2012, "The population has grown. It is projected to decline."),
    ],
)
def test_the_opening_words_do_not_miss_a_turn_for_the_worse(change, opening):
    text = f"""
    @model
      years 2001:2013
    @survival
      all = if(year < {change}, 1, 0.88)
    @recruitment
      all = 0.1 * count(all)
    @population
      all = 1000
    @projection
      years 10
    """
    assert f"<strong>{opening}</strong>" in findings_of(text)[0].html
