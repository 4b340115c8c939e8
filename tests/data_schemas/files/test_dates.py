import pytest

import riverfit
from tests.reading import read_rows, warned


@pytest.fixture
def dates(write):
    def read(*texts, heading="date", **options):
        path = write(f"station,{heading},fish\n" + "".join(f'{n},"{text}",1\n' for n, text in enumerate(texts)))
        return [day for (day,) in read_rows(path, "date", **options)]

    return read


@pytest.mark.parametrize(
    "text",
    [
        *("2019-03-25", "2019/3/25", "2019.03.25", "20190325", "201903251030", "2019-03-25T23:59:59.5-08:00"),
        *("2019-03-25 00:10Z", "25/03/2019", "3/25/2019 9:30 PM", "25.3.19", "25. 3. 2019", "25-Mar-19", "25MAR2019"),
        *("25MAR2019:10:30:00", "March 25, 2019", "Monday, 25th March 2019", "2019-Mar-25", "25. März 2019"),
        *("25 de marzo de 2019", "2019\u5e743\u670825\u65e5", "2019\ub144 3\uc6d4 25\uc77c", "43549", "43549.75"),
        *("2019-W13", "Mar 25, 2019 10:30:00 AM PST"),
    ],
)
def test_spellings_of_a_day(dates, text):
    assert dates(text) == ["2019-03-25"]


@pytest.mark.parametrize("text", ["2019-04", "04/2019", "Apr-19", "April 2019", "201904", "2019-Q2", "Q2 2019"])
def test_a_month_or_quarter_is_its_first_day(dates, text):
    assert dates(text) == ["2019-04-01"]


def test_one_date_settles_the_order_of_the_whole_column(dates):
    assert dates("01/02/2019", "01/13/2019") == ["2019-01-02", "2019-01-13"]
    assert dates("01/02/2019", "13/01/2019") == ["2019-02-01", "2019-01-13"]
    assert dates("98/02/03", "99/02/03", "01/02/03") == ["1998-02-03", "1999-02-03", "2001-02-03"]
    assert dates("25/12/98", "01/02/03") == ["1998-12-25", "2003-02-01"]


def test_an_option_or_the_heading_settles_it_too(dates):
    assert dates("01/02/03", date_order="mdy") == dates("01/02/03", heading="Date (MM/DD/YY)") == ["2003-01-02"]
    assert dates("01/02/03", date_order="ymd") == ["2001-02-03"]
    assert dates("01/02/03", date_order="ymd", per_file={"data.csv": {"date_order": "dmy"}}) == ["2003-02-01"]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["01/01/2019", "01/02/2019"], 'row 3, column "date": "01/02/2019" could be day/month or.*--date-order'),
        (["13/01/2019", "14/01/2019", "01/15/2019"], 'row 4.*"01/15/2019" and "13/01/2019" have .* opposite orders'),
        (["19/01/20", "19/02/05", "19/03/18", "19/04/02", "20/01/11"], "could begin with the year"),
        (["31/02/2019"], 'row 2, column "date": "31/02/2019" is not a date'),
        (["2019-01-05", "0219-02-01"], '"0219-02-01" is not a date'),
        (["2019-01-05", "spring"], '"spring" is not a date'),
        (["2019-01-05", "", "2019-01-06", "2019-01-07", "2019-01-08"], 'row 3, column "date": the cell is empty'),
        (["2019.5"], '"2019.5" is not a date'),
    ],
)
def test_what_cannot_be_decided_is_refused(dates, texts, words):
    with pytest.raises(riverfit.InputError, match=words):
        dates(*texts)


@pytest.mark.parametrize(
    ("headings", "cells", "day"),
    [
        ("Year,Month", "2019,3", "2019-03-01"),
        ("month,day,year", "Mar,4,2019", "2019-03-04"),
        ("Jahr,Monat,Tag", "2019.0,3.0,4.0", "2019-03-04"),
        ("year,month,date", "2019,3,4", "2019-03-04"),
        ("year,doy", "2019,63", "2019-03-04"),
        ("year,week", "2019,10", "2019-03-04"),
        ("Year,Month,SampleDate", "2019,March,2019-03-04", "2019-03-04"),
        ("month", "2019-03", "2019-03-01"),
        ("taken", "4 March 2019", "2019-03-04"),
    ],
)
def test_dates_in_parts_or_under_any_heading(write, headings, cells, day):
    assert read_rows(write(f"site,{headings},fish\na,{cells},7\n"), "date", "variable") == [[day, "fish"]]


def test_dates_that_a_spreadsheet_may_have_swapped_are_pointed_out(write):
    records = riverfit.read(write("site,date,fish\na,2019-04-03,1\na,25/03/2019,1\n"))
    assert "swaps day and month" in warned(records)
