"""From the form to numbers and files, with no browser."""

import csv
import io
import json
import shlex
import socket
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.app_models import COLONY, scenario, threat
from support.commands import run
from support.shared import shared_path

import seabird
from seabird.api.app import scenario_tool
from seabird.model.loading import parse_scenarios
from seabird.present import rounding
from seabird.present.app.downloads import TABLES, download, scenario_text
from seabird.present.app.page import body, results
from seabird.present.app.tool import Visitor

# Its growth is survival * (1 + births), so each threat's effect has a closed form.
SIMPLE = """
@model
  years 2000:2001
@partition
  sex f m
@parameter births
  fixed 0.2
@survival
  all = 0.8
@recruitment
  all = births * count(all)
@cycle survival recruitment new_year
@population
  all = 1000
"""


def tool_of(folder, text, **options):
    (folder / "model.sbm").write_text(text)
    return scenario_tool(folder / "model.sbm", results=folder, **options)


@pytest.fixture(scope="module")
def tool(tmp_path_factory):
    return tool_of(tmp_path_factory.mktemp("colony"), COLONY, draws=50)


@pytest.fixture(scope="module")
def simple(tmp_path_factory):
    return tool_of(tmp_path_factory.mktemp("simple"), SIMPLE, years=5)


def answer(tool, *threats, **fields):
    return Visitor(tool).answers([scenario(*threats, **fields)])[0]


def test_choices_come_from_the_model(tool):
    choices = tool.form.choices
    assert [list(each.options)[1:] for each in choices.filters] == [
        ["hen", "young", "adult"],
        ["f", "m"],
        ["age >= 1", "age >= 2", "age >= 3"],
        ["age <= 0", "age <= 1", "age <= 2"],
    ]
    assert list(choices.rates) == ["phi_adult", "output", "fledging"]
    assert tool.report_for(None) == "pairs"


@pytest.mark.parametrize(
    ("measure", "amount", "potential", "existing"),
    [
        ("birds", "48", 0.75 * 1.2, 0.85 * 1.2),  # among the 960 birds of 2001
        ("survival", "0.1", 0.7 * 1.2, 0.9 * 1.2),
        ("lowers", "0.05", 0.8 * 1.15, 0.8 * 1.25),
        ("raises", "0.05", 0.8 * 1.25, 0.8 * 1.15),
        ("lowers_percent", "20", 0.8 * 1.16, 0.8 * 1.25),
        ("raises_percent", "25", 0.8 * 1.25, 0.8 * 1.16),
    ],
)
def test_each_kind_of_threat_has_its_closed_form(simple, measure, amount, potential, existing):
    target = "@survival" if measure in ("birds", "survival") else "births"
    for status, growth in (("potential", potential), ("existing", existing)):
        found = answer(simple, threat(target=target, measure=measure, amount=amount, status=status))
        assert found.outcome.growth.median == pytest.approx(growth, rel=1e-12)
        assert [each for each in found.messages if each.kind != "note"] == []


def test_a_change_in_survival_equals_a_change_in_its_parameter(tool):
    hens = {"birds0": "adult", "birds1": "f", "amount": "0.03"}
    one = answer(tool, threat(measure="survival", **hens), **{"from": "2024"})
    other = answer(tool, threat(target="phi_adult", measure="lowers", **hens), **{"from": "2024"})
    assert one.outcome.size[2030].lower == pytest.approx(other.outcome.size[2030].lower, rel=1e-10)
    assert one.outcome.counterfactuals.size.median < 0.95


def test_a_change_in_survival_that_cannot_be_made_is_flagged(tmp_path):
    text = SIMPLE.replace("  all = 1000", "  f = 1000").replace("2000:2001", "2000:2000")
    found = answer(tool_of(tmp_path, text), threat(measure="survival", amount="0.1", birds0="m"))
    assert any("not what was asked" in each.text for each in found.messages)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        *(
            ({"amount": text}, "amount")
            for text in ("", "ten", "1,000", "-5", "nan", "1e999", "1+1")
        ),
        ({"amount": 5}, "amount"),
        ({"measure": "survival", "amount": "2"}, "amount"),
        ({"target": "fledging", "measure": "lowers", "amount": "5"}, "amount"),
        ({"target": "fledging", "measure": "lowers_percent", "amount": "101"}, "amount"),
        (
            {
                "target": "output",
                "measure": "lowers_percent",
                "amount": "100",
                "status": "existing",
            },
            "amount",
        ),
        ({"target": "fledging"}, "measure"),
        ({"target": "recent"}, "target"),
        ({"birds0": "adult\n@include other.sbm"}, "birds0"),
        ({"birds0": "hen", "birds1": "m"}, "birds1"),
        ({"birds2": "age >= 3", "birds3": "age <= 1"}, "birds3"),
        (
            {"target": "phi_adult", "measure": "lowers", "amount": "0.1", "birds0": "young"},
            "birds0",
        ),
        ({"line": "set phi_adult = 1"}, "line"),
        ({"status": ["existing"]}, "status"),
    ],
)
def test_bad_input_is_placed_at_its_field(tool, fields, field):
    found = answer(tool, threat(), threat(**fields))
    assert found.outcome is None
    assert [(m.threat, m.field, m.kind) for m in found.messages] == [(1, field, "error")]


def test_bad_names_and_years(tool):
    forms = [scenario(name=name) for name in ("a b", "A_B", "Baseline", "?!", "con")]
    answers = Visitor(tool).answers([*forms, scenario(**{"from": "2031"})])
    fields = [[m.field for m in each.messages if m.kind == "error"] for each in answers]
    assert fields == [[], ["name"], ["name"], ["name"], ["name"], ["from"]]


def test_the_projections_own_errors_and_warnings_stand_by_their_threat(tool):
    none_alive = answer(tool, threat(), threat(birds0="adult", birds3="age <= 0"))
    assert [(each.threat, each.kind) for each in none_alive.messages] == [(1, "error")]
    too_many = answer(tool, threat(birds0="young"), threat(birds0="adult", amount="1e6"))
    assert {each.threat for each in too_many.messages if each.kind == "warning"} == {1}
    document = json.loads(download(tool, [too_many], None, "all.json")[1])
    assert any("larger than its class" in each for each in document["warnings"])


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(st.text() | st.sampled_from(["\n", "\r", "\\", '"', "(", "@scenario x", "\u2028"])))
def test_no_name_can_add_a_line(tool, parts):
    name = "".join(parts)
    (draft,) = tool.form.read([scenario(threat(name=name), threat(), name="a" + name)])
    if not draft.errors:
        (read,) = parse_scenarios(tool.projector.model.spec, draft.text())
        assert (read.name, len(read.changes)) == (draft.label, 2)
        assert len(draft.text().splitlines()) == 3


@pytest.mark.parametrize("sent", [None, 3, "text", [None, 3], [{"threats": [[], {"name": {}}]}]])
def test_a_malformed_form_gives_no_outcome(tool, sent):
    assert not any(each.outcome for each in Visitor(tool).answers(sent))


def test_work_is_bounded_and_only_changes_are_run(tool):
    forms = [scenario(threat(amount=str(n)), name=f"s{n}") for n in range(50)]
    visitor = Visitor(tool)
    with mock.patch.object(tool.projector, "run", wraps=tool.projector.run) as ran:
        assert len(visitor.answers(forms)) == ran.call_count == 6
        forms[1] = scenario(threat(amount="1", name="renamed"), name="renamed")
        for amount in range(100, 110):
            forms[0] = scenario(threat(amount=str(amount)))
            assert visitor.answers(forms)[1].outcome.name == "renamed"
        assert ran.call_count == 16
        assert visitor.answers([scenario(*[threat()] * 21)])[0].outcome is None


def test_the_models_scenarios_keep_their_numbers(tool):
    first, second = tool.starters
    assert [first["threats"][0][key] for key in ("name", "status", "amount", "birds1")] == [
        *("Longlines", "existing", "20", "f")
    ]
    assert [each.get("amount") for each in second["threats"]] == [None, "7"]
    pairs = zip(
        Visitor(tool).answers(tool.starters), tool.projector.model.spec.scenarios, strict=True
    )
    for found, own in pairs:
        assert found.outcome.size == tool.projector.run(own).size


@pytest.mark.parametrize("source", ["new fit", "saved fit", "saved chain"])
def test_the_command_gives_the_same_files(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    path = Path("my colony.sbm")
    path.write_text(COLONY + "@variant chance\n@projection\n  demographic yes\n")
    model = seabird.load(path, "chance")
    if source != "new fit":
        model.fit(cores=1).save("results")
    if source == "saved chain":
        model.sample(chains=2, draws=40, warmup=60, cores=1).save("results")
    tool = scenario_tool(path, variant="chance", draws=30, years=6, seed=4)
    assert source in tool.basis.source
    assert ("not converged" in body(tool)) == (source == "saved chain")
    rats = threat(target="fledging", measure="lowers_percent", status="existing")
    mine = scenario(threat(birds0="hen"), rats, name="Nets & rats", **{"from": "2022"})
    answers = Visitor(tool).answers([*tool.starters, mine])
    Path("scenarios.sbm").write_bytes(download(tool, answers, None, "scenarios.sbm")[1])
    assert run(*shlex.split(tool.basis.command)[1:], "--out", "out").status in (0, 3)
    for table in TABLES.keys() - {"threats"}:
        name, content = download(tool, answers, None, f"{table}.csv")
        assert b"Nets_rats" in content
        assert Path("out", name).read_bytes() == content


def test_saved_results_that_are_out_of_date_are_not_used(tmp_path):
    (tmp_path / "model.sbm").write_text(COLONY)
    model = seabird.load(tmp_path / "model.sbm")
    model.fit(cores=1).save(tmp_path)
    model.sample(chains=2, draws=20, warmup=30, cores=1).save(tmp_path)
    tool = tool_of(tmp_path, COLONY.replace("810", "700"), draws=10)
    assert "new fit" in tool.basis.source
    assert tool.basis.source.count("out of date") == 2


def test_names_stay_text_in_files(tool):
    answers = [answer(tool, threat(name="=1+1"), name="=$x$ <i>")]
    (row,) = csv.DictReader(io.StringIO(download(tool, answers, None, "threats.csv")[1].decode()))
    assert (row["scenario_name"], row["threat"]) == ("'=$x$ <i>", "'=1+1")
    assert b"=$x$ &lt;i&gt;" in download(tool, answers, "pairs", "report.svg")[1]
    assert download(tool, answers, None, "model.sbm") is None


def test_a_published_model_with_nothing_to_estimate(tmp_path):
    tool = scenario_tool(shared_path("cases/buller_published.sbm"), results=tmp_path)
    answers = Visitor(tool).answers([scenario(threat(birds0="breeder", amount="300"))])
    assert scenario_text(answers) == "@scenario mine\n  deaths breeder = 300  # nets\n"
    page = results(tool, answers, tool.report_for(None), "")
    assert "no intervals" in page
    assert "breeders in 2044" in page


def test_a_population_that_dies_out_can_be_shown(simple):
    answers = [answer(simple, threat(measure="survival", amount="1"))]
    assert answers[0].outcome.size[2006].median == 0
    page = results(simple, answers, None, "")
    assert "−100.00%" in page
    assert "nan" not in page


def test_rounding_keeps_small_chances():
    shares = [rounding.share(value) for value in (0, 0.001, 0.5, 0.999, 1)]
    assert shares == ["0%", "<1%", "50%", ">99%", "100%"]


def test_refusals_come_before_a_server_starts(tmp_path):
    pytest.importorskip("shiny")
    path = tmp_path / "model.sbm"
    path.write_text(SIMPLE.partition("@recruitment")[0])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = run("app", path, "--port", taken.getsockname()[1])
    with mock.patch("seabird.present.app.server.serve") as serve:
        no_birds = run("app", path, "--port", 0)
        no_folder = run("app", path, "--port", 0, "--results", tmp_path / "absent")
    with mock.patch.dict("sys.modules", shiny=None):
        no_shiny = run("app", path, "--port", 0)
    assert not serve.called
    for done, words in (
        (busy, "already in use"),
        (no_birds, "@population"),
        (no_folder, "no such folder"),
        (no_shiny, "needs shiny"),
    ):
        assert (done.status, words in done.err) == (2, True), done.err


def test_it_opens_with_a_file_of_scenarios(tmp_path):
    own = "@scenario rats\n  multiply births = 0.5\n@scenario cats\n  multiply births = 0.1\n"
    (tmp_path / "plans.sbm").write_text(
        "@scenario fence\n  set births = 0.25\n@scenario rats\n  multiply births = 0\n"
        '@label\n  fence = "A <b>fence</b>"\n'
    )
    tool = tool_of(tmp_path, SIMPLE + own, years=5, scenarios=tmp_path / "plans.sbm")
    answers = Visitor(tool).answers(tool.opening)
    assert [each.draft.name for each in answers] == ["A <b>fence</b>", "rats", "cats"]
    growth = {each.outcome.name: each.outcome.growth.median for each in answers}
    assert growth == pytest.approx({"fence": 0.8 * 1.25, "rats": 0.8, "cats": 0.8 * 1.02})
    assert "A &lt;b&gt;fence" in results(tool, answers, None, "")


def test_a_fault_in_that_file_is_placed(tmp_path):
    (tmp_path / "model.sbm").write_text(SIMPLE)
    (tmp_path / "plans.sbm").write_text("@scenario fence\n  set birth = 0.25\n")
    with pytest.raises(seabird.InputError, match=r"(?s)plans.sbm:2.*births"):
        scenario_tool(tmp_path / "model.sbm", scenarios=tmp_path / "plans.sbm")


def test_labels_replace_names_on_the_page(tmp_path):
    labels = {"births": "Chicks each", "f": "hens", "total": "All <birds>", "baseline": "As now"}
    lines = "".join(f'  {name} = "{text}"\n' for name, text in labels.items())
    tool = tool_of(tmp_path, f"{SIMPLE}@report\n  total = count(all)\n@label\n{lines}", years=5)
    assert '<option value="births">Chicks each<' in body(tool)
    assert '<option value="f">hens<' in body(tool)
    shown = results(tool, [], "total", "")
    assert all(text in shown for text in ("All &lt;birds&gt; in 2006", "As now", "<th>hens</th>"))
