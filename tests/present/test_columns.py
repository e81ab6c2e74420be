"""Tables fit the window, and lose nothing."""

import pytest
from rich.cells import cell_len

from seabird.present.columns import laid_out
from seabird.present.terminal import show_table
from seabird.results.table import Table

NOTE = "on its upper bound, so this is a profile interval"
ROWS = [
    {"name": name, "n_parameters": 12, "negative_log_likelihood": 13261.74 + index}
    | {"delta_aic": 0.5, "weight": 0.125, "lower": -1e-7, "upper": 7.0, "note": NOTE * index}
    for index, name in enumerate(["phi_adult[sex=f,year=1994:2004]", "アホウドリ"])
]
TABLE = Table.of("Title", ROWS)


@pytest.mark.parametrize("window", [40, 60, 80, 100, 120, 200])
def test_it_fits_and_each_number_stands_whole_beside_its_name(window):
    blocks = laid_out(TABLE, window)
    lines = [line for header, body in blocks for line in (*header, *body)]
    assert max(map(cell_len, lines)) <= window
    own = [word for line in lines if line.startswith("アホウドリ") for word in line.split()]
    assert set(TABLE.as_text()[1][1][:-1]) <= set(own)
    assert set(NOTE.split()) <= {word for line in lines for word in line.split()}


def test_headings_and_notes_fold_before_the_table_is_split():
    [(header, body)] = laid_out(TABLE, 115)
    assert len(header) > 1 and len(body) > 2


def test_a_pipe_gets_one_line_to_a_row(capsys, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    show_table(TABLE)
    assert len(capsys.readouterr().out.splitlines()) == 5
    monkeypatch.setenv("COLUMNS", "50")
    show_table(TABLE)
    assert max(map(cell_len, capsys.readouterr().out.splitlines())) <= 50
