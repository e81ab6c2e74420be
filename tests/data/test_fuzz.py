"""Any input gives a well-formed result or an InputError. SEABIRD_FUZZ sets how many to try."""

import csv
import io
import os

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from support.fuzz_seeds import SBD, SEEDS, read_both_ways, seed_models

from seabird.analyses.convert.niwa_model import model_from_sbd
from seabird.data.formats.delimited import split_text
from seabird.data.reading import FileReading
from seabird.errors import InputError
from seabird.model.loading import parse_spec

fuzz = settings(
    derandomize=True, deadline=None, max_examples=int(os.environ.get("SEABIRD_FUZZ", 60))
)
PIECES = st.sampled_from(
    [
        *"\n\r\t ,;\"'#.-+/=0129BD\0é²٣",
        *("", "NA", "/*", "*/", "2001", "99999999999999999999", "1e999", "id", "year", "ch", "@"),
    ]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 12) | st.just(999), PIECES), max_size=4
)


def edited(text, edits):
    for place, length, piece in edits:
        place %= len(text) + 1
        text = text[:place] + piece + text[place + length :]
    return text


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.fixture(scope="module")
def models(folder):
    return seed_models(folder)


@pytest.mark.parametrize("name", SEEDS)
@fuzz
@given(edits=EDITS)
def test_damaged_files(models, name, edits):
    spec, block = models[name]
    block.source.path.write_bytes(edited(SEEDS[name][0], edits).encode())
    read_both_ways(spec, block)


@fuzz
@given(
    start=st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"]), rest=st.binary()
)
def test_any_bytes(models, start, rest):
    spec, block = models["columns"]
    block.source.path.write_bytes(start + rest)
    read_both_ways(spec, block)


@fuzz
@given(
    st.dictionaries(
        st.sampled_from(["id", "ch", "year", "date", "w", "sex", "freq", "", 2001, "2002"]),
        st.lists(
            st.none() | st.floats() | st.integers() | st.dates() | PIECES, min_size=2, max_size=2
        ),
    )
)
def test_any_frame(models, frame):
    spec, block = models["dates"]
    read_both_ways(spec, evolve(block, covariates=()), frame)


@fuzz
@given(edits=EDITS)
def test_a_converted_model_always_loads(folder, edits):
    (folder / "old.sbd").write_bytes(edited(SBD, edits).encode())
    try:
        conversion = model_from_sbd([folder / "old.sbd"], folder)
    except InputError:
        return
    assert parse_spec(conversion.text, folder / "model.sbm").mark_recaptures


@fuzz
@given(
    st.lists(st.lists(st.text("aé0", max_size=3), min_size=1, max_size=4), max_size=5),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_splitting_agrees_with_the_csv_module(rows, quoting):
    text = io.StringIO()
    csv.writer(text, quoting=quoting, lineterminator="\n").writerows(rows)
    grid = split_text(FileReading(path="x", options={"separator": ("comma",)}), text.getvalue(), 1)
    found = {int(line): grid.row(row) for row, line in enumerate(grid.lines)}
    assert found == {line: row for line, row in enumerate(rows, 1) if any(row)}
