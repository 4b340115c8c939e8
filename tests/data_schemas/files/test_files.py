import gzip
import zipfile
from datetime import date

import openpyxl
import pytest

import riverfit
from riverfit.data_schemas.files import delimited, opening
from tests.reading import read_rows, rows, warned

TABLE = "station,date,fish\na,2020-01-15,1.5\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Pont \u00c9v\u00eaque", code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ("K\u00f6fering Br\u00fccke", "mac_roman"),
        ("K\u00f6fering Br\u00fccke", "cp850"),
        ("Wis\u0142a, W\u0142oc\u0142awek", "cp1250"),
        (
            "\u0412\u043e\u043b\u0433\u0430 \u0443 \u0433\u043e\u0440\u043e\u0434\u0430 \u0422\u0432\u0435\u0440\u044c",
            "cp1251",
        ),
        ("\ub099\ub3d9\uac15 \uc0c1\uc8fc\ubcf4", "cp949"),
        ("\u6c49\u6c5f\u4e2d\u4e0b\u6e38\u6c34\u6587\u7ad9", "gb18030"),
        ("\u5229\u6839\u5ddd\u306e\u6cb3\u53e3", "cp932"),
    ],
)
def test_encodings_are_recognised_and_a_guess_is_said(write, name, encoding):
    records = riverfit.read(write(TABLE.replace("\na,", f'\n"{name}",'), encoding=encoding))
    assert rows(records, "station") == [[name]]
    assert ("--encoding" in warned(records)) != encoding.startswith("utf")


def test_mixed_and_doubled_encodings_are_mended_and_one_can_be_given(write):
    text = "station,date,TP (\u00b5g/L)\n\u00c9a,2020-01-15,1\n"
    mixed = text.encode() + "\u00c9a,2020-02-15,1\n".encode("cp1252")
    assert read_rows(write(mixed), "station", "unit") == [["\u00c9a", "\u00b5g/L"]] * 2
    assert read_rows(write(text.encode().decode("cp1252")), "station", "unit") == [["\u00c9a", "\u00b5g/L"]]
    assert read_rows(write(TABLE.replace("\na", "\n\u03b1"), encoding="cp1253"), "station", encoding="cp1253") == [
        ["\u03b1"]
    ]


def test_zipped_text_is_read(write, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("result.csv", TABLE)
    assert (
        read_rows(tmp_path / "data.zip") == read_rows(write(gzip.compress(TABLE.encode()))) == read_rows(write(TABLE))
    )


def test_the_data_sheets_of_a_workbook_are_found(tmp_path):
    records = [["site", "date", "fish"], [5427850, date(2020, 1, 15), 1.234], ["007", 43876, "<0,05"]]
    path = workbook(tmp_path / "b.xlsx", about=[["Survey", "of 2020"]], data=[[], ["Title"], *records], hidden=records)
    found = riverfit.read(path)
    assert rows(found, "station", "date", "value", "row") == [
        ["007", "2020-02-15", 0.05, 5],
        ["5427850", "2020-01-15", 1.234, 4],
    ]
    assert all(words in warned(found) for words in ('no dated records were found in "about"', '"hidden" is hidden'))
    assert read_rows(path, "row", per_file={"b.xlsx": {"sheets": ["hidden"]}}) == [[3], [2]]


def test_a_template_or_a_list_of_sites_beside_the_records_is_no_error(tmp_path):
    head, day = ["site", "date", "fish"], date(2020, 1, 15)
    sites = [["site", "opened", "closed"], ["a", day, day], ["b", day, day]]
    found = riverfit.read(workbook(tmp_path / "b.xlsx", sites=sites, template=[head], data=[head, ["a", day, 1]]))
    assert 'no dated records were found in "sites", "template"' in warned(found)


def test_sheets_without_stations_are_stations_only_if_they_overlap(tmp_path):
    first, second = ([["date", "fish"], [date(year, 1, 15), 1]] for year in (2020, 2021))
    assert read_rows(workbook(tmp_path / "a.xlsx", Mill=first, Weir=first), "station") == [["Mill"], ["Weir"]]
    assert read_rows(workbook(tmp_path / "b.xlsx", early=first, late=second), "station") == [["river"]] * 2


@pytest.mark.parametrize("middle", ["\r\n", "z,2020-01-15,1\r\n", 'z,2020-01-15,1,"two\r\nlines"\r\n'])
def test_the_fast_reader_agrees_with_the_careful_one(write, monkeypatch, middle):
    lines = [f'"s {n % 7}",2020-01-{n % 28 + 1:02}, <{n}.5 ,"a ""b"", c"\r\n' for n in range(500)]
    path = write("".join(["Title\r\nsite,date,TP,notes\r\n", *lines[:300], middle, *lines[300:], "Source: synthetic"]))
    careful, taken = rows(riverfit.read(path), "station", "date", "value", "censored", "row"), []
    regular = delimited._regular
    monkeypatch.setattr(delimited, "_LARGE", 4000)
    monkeypatch.setattr(delimited, "_regular", lambda *given: taken.append(regular(*given)) or taken[-1])
    assert rows(riverfit.read(path), "station", "date", "value", "censored", "row") == careful
    assert (taken[0] is None) == middle.startswith("z")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04abc", "damaged"),
        (b"\xd0\xcf\x11\xe0abc", "damaged, too large or has a password"),
        (b"PAR1abc", "Parquet file is damaged"),
        (b"\x1f\x8babc", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b"<html><table>", "web page"),
        (b"," * 30_000, "limit of 20,000 columns"),
    ],
)
def test_what_is_not_a_table_is_refused(write, content, words):
    with pytest.raises(riverfit.InputError, match=rf"data\.csv.*{words}"):
        riverfit.read(write(content))


def test_a_sign_that_is_only_a_number_format_is_pointed_out(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "b.xlsx", data=[["date", "TP"], [date(2020, 1, 15), 0.05]]))
    assert "number format" not in warned(riverfit.read(tmp_path / "b.xlsx"))
    book.active["B2"].number_format = '"<"0.00'
    book.save(tmp_path / "b.xlsx")
    assert "number format that shows <" in warned(riverfit.read(tmp_path / "b.xlsx"))


def test_a_cell_in_the_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(riverfit.InputError, match=r"limit of 50,000,000 cells in a sheet\. Delete stray cells"):
        riverfit.read(tmp_path / "far.xlsx")


def test_a_cell_repeated_without_end_is_refused(tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "far.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="s">{row}</table:table></a>')
    with pytest.raises(riverfit.InputError, match="limit of 50,000,000 cells in a sheet"):
        riverfit.read(tmp_path / "far.ods")


def test_sizes_count_as_unzipped(write, tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "FILE_BYTES", 20_000)
    book = workbook(tmp_path / "b.xlsx", data=[["date", "fish"]] * 1000)
    for path in (book, write(gzip.compress(TABLE.encode() * 1000))):
        with pytest.raises(riverfit.InputError, match="limit of 20,000 bytes when unzipped"):
            riverfit.read(path)


def test_a_grid_beyond_the_limit_is_refused(write):
    lines = "".join(f"s{n},{1900 + n % 2 * 120}-01-01,1\n" for n in range(3000))
    with pytest.raises(riverfit.InputError, match="limit of 100,000,000 days x variables x stations"):
        riverfit.read(write("station,date,fish\n" + lines), step="day")
