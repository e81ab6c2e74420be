"""The manual's links lead somewhere, and its references match the code."""

import inspect
import re

import pytest
from support.manual import PAGES, each_page, prose
from support.shared import ROOT
from typer.main import get_command

import seabird
from seabird.analyses.project.draws import MOST_NUMBERS
from seabird.cli.main import COMMANDS, app
from seabird.options.projection import MOST_DRAWS

DOCS = ROOT / "docs"


def links(page):
    """Each link's file, and its heading if it has one."""
    found = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", re.sub(r"`.*?`", "", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@each_page
def test_links(page):
    assert [path for path, _ in links(page) if not path.exists()] == []
    assert [(p.name, each) for p, each in links(page) if each and each not in anchors(p)] == []


def test_the_site_lists_every_page():
    listed = (DOCS / "index.md").read_text(encoding="utf-8").splitlines()
    unlisted = {page.stem for page in PAGES if page.parent == DOCS} - {"index", *listed}
    assert unlisted == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_has_each_option_and_no_other(command):
    common, *sections = prose(DOCS / "commands.md").split("\n## `")
    [section] = [each for each in sections if each.startswith(f"{command}`\n")]
    parameters = get_command(app).commands[command].params
    options = {o for each in parameters for o in (*each.opts, *each.secondary_opts) if o[0] == "-"}

    def named(text):
        return set(re.findall(r"--[a-z-]*[a-z]", text))

    def in_tables(text):
        return named(" ".join(re.findall(r"^\| `--.*?\|", text, re.MULTILINE)))

    opening = section.partition("\n|")[0]
    documented = in_tables(section) | named(opening)
    if every := re.search(r"all the common options( but `\S+`)?", re.sub(r"\s+", " ", opening)):
        documented = (documented | in_tables(common)) - named(every[0])
    assert documented == options


def test_the_python_reference_has_each_name_and_argument():
    reference = prose(DOCS / "python.md")
    names = [*seabird.__all__, *seabird.demography.__all__]
    assert [name for name in names if not re.search(rf"`{name}[`(]", reference)] == []
    methods = [name for name in dir(seabird.Model) if not name.startswith("_")]
    functions = [getattr(seabird.Model, name) for name in methods if name != "view"]
    for function in (seabird.load, seabird.parse, seabird.variants, seabird.compare, *functions):
        listed = re.search(rf"`{function.__name__}\((.*?)\)`", reference)
        assert listed, function.__name__
        arguments = re.findall(r"(?:^|[ *])(\w+)", listed[1])
        assert {*arguments} == {*inspect.signature(function).parameters} - {"self"}, listed[0]


def test_the_limits_of_a_projection():
    manual = prose(DOCS / "limits.md")
    assert f"| {MOST_DRAWS:,} draws |" in manual
    assert f"for each | {MOST_NUMBERS:,} numbers |" in manual
