"""Files that would give a wrong number, and no error, if they were taken at face value."""

import datetime
import io
import zoneinfo

import numpy as np
import pytest
from support.field_files import CODES, assert_refused, histories, rows, strings

from seabird.language.decoding import decode

SEEN = "code 1 = all"
WITH_DEAD = CODES + "\ncode D = dead\nrecovery all = p"


def test_one_windows_letter_in_utf8_does_not_split_a_bird(tmp_path):
    text = "id,year,code\nKéa,2001,B\n".encode() + "Kéa,2002,N\n".encode("cp1252")
    found = histories(tmp_path, text)
    assert (found.ids.tolist(), strings(found)) == (["Kéa"], ["BN..."])


@pytest.mark.parametrize(
    "text, encoding",
    [("Île Amsterdam, Kéa", "cp1252"), ("Остров Врангеля, птица", "cp1251"), ("短尾信天翁", "gbk")],
)
def test_a_code_page_is_not_taken_for_damaged_utf8(text, encoding):
    assert "utf" not in decode(text.encode(encoding), "x")[1]


def test_a_row_of_totals_is_not_a_bird(tmp_path):
    found = histories(tmp_path, "id,2001,2002\na,1,0\nb,0,1\nTotal,1,1\n", codes=SEEN)
    assert found.ids.tolist() == ["a", "b"]
    assert "line 4" in found.origin.notes["skipped"]


def test_rows_that_are_all_totals_are_data(tmp_path):
    found = rows(tmp_path, "area,year,pairs\ntotal,2001,4\ntotal,2002,5\n")
    assert found.columns["pairs"].tolist() == [4, 5]


def test_a_count_beside_histories_is_not_ignored(tmp_path):
    text = "ch,n\n10100,12\n01100,7\n"
    assert_refused(["'frequency n'", "'frequency none'"], histories, tmp_path, text, codes=SEEN)
    assert histories(tmp_path, text, "frequency n", codes=SEEN).frequency.tolist() == [12, 7]
    assert histories(tmp_path, text, "frequency none", codes=SEEN).frequency.tolist() == [1, 1]


def test_what_numpy_saves(tmp_path):
    text = io.StringIO()
    np.savetxt(text, [[4101, 2001, 1], [4101, 2003, 1], [4102, 2002, 1]], header="id year code")
    found = histories(tmp_path, text.getvalue(), codes=SEEN)
    assert (found.ids.tolist(), strings(found, "01.")) == (["4101", "4102"], ["101..", "010.."])
    assert_refused(["rounded"], histories, tmp_path, "id,year\n4.1E+11,2001\n", codes=SEEN)


def test_a_column_of_days_orders_a_months_sightings(tmp_path):
    text = "id,year,month,day,code\na,2001,11,20,N\na,2001,11,3,B\n"
    keys = "season october\nseveral last"
    assert strings(histories(tmp_path, text, keys)) == ["N...."]
    assert_refused(["no such day"], histories, tmp_path, text.replace(",20,", ",31,"), keys)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_local_time_stays_in_its_season(tmp_path, library):
    dawn = datetime.datetime(2002, 10, 1, 6, tzinfo=zoneinfo.ZoneInfo("Pacific/Auckland"))
    frame = pytest.importorskip(library).DataFrame({"id": [1], "date": [dawn], "code": ["B"]})
    if library == "polars":  # early versions make the column UTC
        frame = frame.with_columns(frame["date"].dt.convert_time_zone("Pacific/Auckland"))
    assert strings(histories(tmp_path, None, "season october", frame)) == ["0B..."]


def test_a_formula_that_was_never_calculated_is_not_a_blank(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["year", "pairs"], [2001, 4], [2002, "=B2+1"]):
        book.active.append(row)
    book.create_chartsheet().add_chart(pytest.importorskip("openpyxl.chart").BarChart())
    book.save(tmp_path / "b.xlsx")
    assert_refused(["b.xlsx:3", "UNCALCULATED"], rows, tmp_path, None, name="b.xlsx")


@pytest.mark.parametrize("cells", ["1 0 2", "yes no yes", "TRUE FALSE TRUE", "Y N Y"])
def test_rows_that_say_a_bird_was_absent_are_not_sightings(tmp_path, cells):
    text = "id,year,there\na,2001,{}\na,2002,{}\na,2003,{}\n".format(*cells.split())
    assert_refused(["columns code there"], histories, tmp_path, text, codes=SEEN)
    found = histories(tmp_path, text, "columns code there\nunseen 0 N", codes="code 1 2 Y = all")
    assert strings(found, "01.") == ["101.."]


def test_a_band_written_as_a_decimal_is_the_same_bird(tmp_path):
    assert strings(histories(tmp_path, "id,year,code\n7,2001,B\n7.0,2002,N\n")) == ["BN..."]
    assert_refused(["both line 2"], histories, tmp_path, "id,ch\n7,B0000\n7.0,B0000\n")


def test_a_point_beside_hundreds_may_mark_thousands(tmp_path):
    text = "year\tpairs\n2001\t1.520\n2002\t987\n"
    assert_refused(["1.52 or 1520"], rows, tmp_path, text)
    assert rows(tmp_path, text, options="decimal comma").columns["pairs"].tolist() == [1520, 987]


@pytest.mark.parametrize(
    "text",
    [
        "id,98,99,00,02\na,B,0,N,B\nSource: Lee, unpublished\n",
        "id,year,code\na,98,B\na,99,0\na,00,N\na,02,B\nNotes\n",
    ],
)
def test_years_of_two_digits_above_a_footnote(tmp_path, text):
    assert strings(histories(tmp_path, text, years="1998:2002")) == ["B0N.B"]


def test_small_numbers_are_not_taken_for_years(tmp_path):
    assert_refused(["in full"], histories, tmp_path, "id,t1,t2,t4\na,B,0,N\n")


@pytest.mark.parametrize(
    "header, november, january, keys",
    [
        ("year", "2002", "2004", "season october"),
        ("season", "2002", "2003", "season october"),
        ("season", "2002", "2003", "season october end"),
        ("year", "2002/03", "2003/04", "season october"),
        ("year", "2001/02", "2002/03", "season october end"),
        ("season,year", "2002,2002", "2003,2004", "season october"),
    ],
)
def test_a_season_beside_a_month_is_not_a_calendar_year(tmp_path, header, november, january, keys):
    text = f"id,{header},month,code\na,{november},11,B\nb,{january},1,N\n"
    assert strings(histories(tmp_path, text, keys)) == ["0B0..", "00N.."]


def test_months_order_the_sightings_of_a_season(tmp_path):
    text = "id,season,month,code\na,2001,1,N\na,2001,11,B\n"
    assert strings(histories(tmp_path, text, "season october\nseveral last")) == ["N...."]


def test_a_death_does_not_make_a_survey_of_a_year_with_no_rows(tmp_path):
    text = "id,date,code\na,2001-11-01,B\na,2002-01-05,D\nb,2001-11-01,B\nb,2003-11-01,B\n"
    settings = {"keys": "season october", "codes": WITH_DEAD}
    assert_refused(["2002", "no live survey", "'years'"], histories, tmp_path, text, **settings)
    found = histories(tmp_path, text, detection="p * (year != 2002)", **settings)
    assert strings(found) == ["BD0..", "B0B.."]
    found = histories(tmp_path, text.replace("2002-01", "2003-01"), **settings)
    assert strings(found) == ["B.D..", "B.B.."]
    found = histories(tmp_path, text.replace("2002-01-05", "2002-10-05"), **settings)
    assert strings(found) == ["BD0..", "B0B.."]  # test_other_headers.py has the warning of this


def test_detection_may_be_fixed_at_zero_in_a_year_of_recoveries(tmp_path):
    keys = "years 2001:2004\n@parameter q\nfixed 0 where year == 2005"
    found = histories(tmp_path, "B000B001 1;", keys, name="a.inp", codes=WITH_DEAD, detection="q")
    assert strings(found) == ["B0B0D"]


@pytest.mark.parametrize("code", ["01", "02"])
def test_a_code_with_a_leading_zero_is_another_code(tmp_path, code):
    text, codes = f"id,2001,2002\na,1,{code}\n", "code 1 = breeder\ncode 2 = resting"
    assert_refused([f"'{code}'", "not a declared code"], histories, tmp_path, text, codes=codes)


@pytest.mark.parametrize("first", ["id", ""], ids=["a database's key", "R's row names"])
def test_numbers_of_records_are_not_birds(tmp_path, first):
    band = "band" if first else "metal"
    text = f"{first},{band},year,code\n3,a,2001,B\n7,a,2002,N\n"
    assert_refused(["differs on every row", "'id "], histories, tmp_path, text)
    assert strings(histories(tmp_path, text, f"id {band}")) == ["BN..."]


def test_a_misspelt_name_after_columns_is_not_passed_over(tmp_path):
    text = "year,Gender,pairs,code,id\n2001,f,3,B,a\n"
    for keys, expected in (("columns sx Gender", True), ("columns sex Gender", False)):
        for found in (rows(tmp_path, text, options=keys), histories(tmp_path, text, keys)):
            assert ("'Gender'" in found.origin.notes.get("left out", "")) == expected


def test_a_comma_in_a_number_before_a_blank_cell(tmp_path):
    assert (
        "line 2"
        in rows(tmp_path, "year,pairs,se\n2001,1,234,\n2002,987,5\n").origin.notes["assumed"]
    )
    assert "assumed" not in rows(tmp_path, "year,pairs\n2001,4,\n2002,5,\n").origin.notes


def test_a_table_with_both_seasons_and_calendar_years(tmp_path):
    text = "season,year,pairs\n2001/02,2002,3\n"
    assert "'columns year season'" in rows(tmp_path, text).origin.notes["assumed"]
    assert rows(tmp_path, text, options="columns year season").columns["year"].tolist() == [2001]


def test_rows_that_are_tables(tmp_path):
    frame = [np.zeros((2, 2)), np.zeros((2, 3))]
    assert_refused(["as a table"], histories, tmp_path, None, frame=frame)
