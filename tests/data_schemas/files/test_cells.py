import pytest

import riverfit
from riverfit.data_schemas.files.cells import Kind, read_cell
from tests.reading import read_rows, warned


def fish(*cells, separator=","):
    lines = [["station", "date", "fish (g/m2)"], *(["a", f"2020-{n:02}-01", f'"{c}"'] for n, c in enumerate(cells, 1))]
    return "\n".join(map(separator.join, lines))


@pytest.mark.parametrize(
    ("text", "kind", "value", "censored"),
    [
        ("17.24?", Kind.DOUBTFUL, 17.24, ""),
        ("0.3 J", Kind.DOUBTFUL, 0.3, ""),
        ("E17", Kind.DOUBTFUL, 17, ""),
        ("< 0.05", Kind.NUMBER, 0.05, "<"),
        ("0.05 U", Kind.NUMBER, 0.05, "<"),
        ("ND (0.05)", Kind.NUMBER, 0.05, "<"),
        ("\u22652e3", Kind.NUMBER, 2000, ">"),
        ("\u22121.5", Kind.NUMBER, -1.5, ""),
        ("+1.5E-02", Kind.NUMBER, 0.015, ""),
        ("2.5 x 10^3", Kind.NUMBER, 2500, ""),
        ("2.5\u00d710\u2074", Kind.NUMBER, 25000, ""),
        ("1'234.5", Kind.NUMBER, 1234.5, ""),
        ("1\u202f234\u202f567", Kind.NUMBER, 1234567, ""),
        ("1,23,456.5", Kind.NUMBER, 123456.5, ""),
        ("\uff11\uff0e\uff15", Kind.NUMBER, 1.5, ""),
        ("-99", Kind.NUMBER, -99, ""),
    ],
)
def test_cells_with_values(text, kind, value, censored):
    assert read_cell(text)[:3] == (kind, value, censored)


@pytest.mark.parametrize("text", ["5-10", "1/2", "1e999", "1.2.3", "12 34", "(3)", "3-", "10\u00b2", "12:30", "2 3.5"])
def test_digits_that_are_not_one_number(text):
    assert read_cell(text).kind is Kind.UNREADABLE


@pytest.mark.parametrize(
    ("cells", "separator", "options", "values"),
    [
        (["1,234", "0.5"], ",", {}, [1234, 0.5]),
        (["1,234", "0,5"], ",", {}, [1.234, 0.5]),
        (["1.234", "2"], ",", {}, [1.234, 2]),
        (["1.234", "0,5"], ";", {}, [1234, 0.5]),
        (["1.234", "1.234.567"], ";", {}, [1234, 1234567]),
        (["1.234", "<0.5"], ";", {}, [1.234, 0.5]),
        (["1.234", "2"], ";", {"decimal": "comma"}, [1234, 2]),
        (["1,234", "2"], ";", {"decimal": "comma"}, [1.234, 2]),
        (["1,234", "2"], ",", {"decimal": "point"}, [1234, 2]),
        (["1.234", "2.5", "3.5", "0,5"], ";", {}, [1.234, 2.5, 3.5, 0.5]),
        (["-99", "-99.0", "x9", "2", "<-99"], ",", {"missing": [-99, "x9"]}, [2, -99]),
        (["2 g/m2", "30 kg/ha"], ",", {}, [2, 3]),
    ],
)
def test_the_whole_column_settles_the_decimal_mark(write, cells, separator, options, values):
    assert read_rows(write(fish(*cells, separator=separator)), "value", **options) == [[value] for value in values]


@pytest.mark.parametrize(
    ("cells", "separator"), [(["1", "1,234"], ","), (["1", "1.234"], ";"), (["0.5", "1,234", "0.7", "0,5"], ";")]
)
def test_a_mark_that_nothing_settles_is_refused(write, cells, separator):
    with pytest.raises(riverfit.InputError, match=r'row 3, column "fish \(g/m2\)": "1.234" could .*--decimal'):
        riverfit.read(write(fish(*cells, separator=separator)))


def test_every_odd_cell_is_logged_with_its_row(write):
    records = riverfit.read(write(fish("2", "17.24?", "n/a", "-9999", "frozen", "ND", "<1", ">50", "-0.2", "")))
    assert records.aggregated["value"].tolist() == [2, 17.24, 0.5, 0.5, 50, 0]
    log = records.log.table().dropna(subset="row").sort_values("row", kind="stable")
    assert list(zip(log["row"], log["action"], strict=True)) == [
        (3, "marked value kept"),
        (4, "missing-value code"),
        (5, "missing-value code"),
        (6, "text left out"),
        (7, "limit assumed"),
        (7, "non-detect halved"),
        (8, "non-detect halved"),
        (9, "limit used"),
        (10, "negative biomass set to zero"),
    ]
    assert 'row 6, column "fish (g/m2)": "frozen"' in warned(records)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["5-10"], 'row 2, column "fish .*"5-10" is not a number.*--missing'),
        (["1", "1e200"], r'row 3.*"1e\+200" is not of a size that can be measured'),
        (["frozen"], "no cell holds a measurement"),
    ],
)
def test_bad_cells_are_refused(write, cells, words):
    with pytest.raises(riverfit.InputError, match=words):
        riverfit.read(write(fish(*cells)))
