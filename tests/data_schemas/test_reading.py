import pytest

from data_schemas.cells import Kind, read_cell
from data_schemas.errors import InputError
from data_schemas.observations import COLUMNS
from data_schemas.records import read_records
from data_schemas.variables import recognise

WIDE = "station,date,discharge (m3/s),TP (mg/L),fish (g/m2)\n007,2020-01-15,-3.5,<0.05,0\nNA,2020-02-20,4,0.1,\n"
READ = [
    ["007", "2020-01-15", "TP", "quality", 0.05, "mg/L", "<"],
    ["007", "2020-01-15", "discharge", "flow", -3.5, "m3/s", ""],
    ["007", "2020-01-15", "fish", "biomass", 0.0, "g/m2", ""],
    ["NA", "2020-02-20", "TP", "quality", 0.1, "mg/L", ""],
    ["NA", "2020-02-20", "discharge", "flow", 4.0, "m3/s", ""],
]


def rows(records):
    return records.observations[COLUMNS].astype({"date": str}).to_numpy().tolist()


def fish(*cells):
    return "station,date,fish (g/m2)\n" + "".join(f'a,2020-{n:02}-01,"{cell}"\n' for n, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WIDE, "utf-8"),
        (WIDE.replace(" (mg/L)", "\u00a0\uff08mg/L\uff09").replace("0.1,", "0.1,#DIV/0!"), "utf-8"),
        (WIDE.replace("\n", "\r\n"), "utf-8-sig"),
        ("sep=,\n" + WIDE.replace("station", "Station No"), "utf-8"),
        (
            "site,date,parameter,sign,result,result unit\n"
            + "\n".join(f"{r[0]},{r[1]},{r[2]},{r[6]},{r[4]},{r[5]}" for r in READ),
            "utf-8",
        ),
        (WIDE.replace(",", "\t"), "utf-16"),
        (WIDE.replace(",", ";").replace(".", ","), "utf-8"),
        ("# a comment\n\n" + WIDE.replace("\n", ",\n,,,\n").replace("station,date", " Site ID , DATE"), "utf-8"),
        (WIDE.replace("2020-01-15", "15/1/2020").replace("2020-02-20", "20.02.2020 09:30"), "utf-8"),
        (WIDE.replace("2020-01-15", "1/15/2020").replace("2020-02-20", "20-Feb-2020"), "utf-8"),
        ("station,date,variable,role,value,unit,censored\n" + "\n".join(",".join(map(str, r)) for r in READ), "utf-8"),
        (
            "site,date,parameter,result\n" + "\n".join(f"{r[0]},{r[1]},{r[2]} [{r[5]}],{r[6]}{r[4]}" for r in READ),
            "utf-8",
        ),
    ],
)
def test_forms_of_one_table_give_the_same_observations(write, text, encoding):
    assert rows(read_records([write(text, encoding=encoding)])) == READ


def test_several_files_are_joined(write):
    flow = write("station,date,discharge (m3/s)\n007,2020-01-15,-3.5\nNA,2020-02-20,4\n", "flow.csv")
    rest = write("station,date,TP (mg/L),fish (g/m2)\n007,2020-01-15,<0.05,0\nNA,2020-02-20,0.1,\n")
    assert rows(read_records([flow, rest])) == READ


@pytest.mark.parametrize(
    ("text", "kind", "value", "censored"),
    [
        ("17.24?", Kind.DOUBTFUL, 17.24, ""),
        ("< 0.05", Kind.NUMBER, 0.05, "<"),
        ("\u22652e3", Kind.NUMBER, 2000, ">"),
        ("\u22121.5", Kind.NUMBER, -1.5, ""),
        ("-99", Kind.NUMBER, -99, ""),
    ],
)
def test_cells_with_values(text, kind, value, censored):
    assert read_cell(text) == (kind, value, censored)


def test_every_odd_cell_is_logged_with_its_row(write):
    records = read_records([write(fish("2", "17.24?", "n/a", "-9999", "frozen", "ND", "<1", ">50", "-0.2"))])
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
    assert any('row 6, column "fish (g/m2)": "frozen"' in warning for warning in records.log.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "data.csv: the file is empty"),
        ("station,date,fish\n", "no records below the headings"),
        ("PK\x03\x04abc", "workbook.*CSV UTF-8"),
        ("station,fish\na,1\n", 'no column gives the date; the headings are "station", "fish"'),
        ("station,date\na,2020-01-01\n", "no column of measurements"),
        ("station,date,fish\na,2020-01-01,\n", "every measurement is empty"),
        ("station,date,fish,fish\na,2020-01-01,1,2\n", 'more than one column is headed "fish"'),
        ("station,date,fish\n\na,2020-01-01,1,5\n", "row 3: the row has 4 cells but there are 3 headings"),
        ('station,date,fish\na,2020-01-01,"1\na,2020-02-01,2\n', "row 2: .*quotation mark"),
        ("station,date,fish\n,2020-01-01,1\n", 'row 2, column "station": the cell is empty'),
        ("station,date,fish\na,31/02/2019,1\n", 'row 2, column "date": "31/02/2019" is not a date'),
        ("station,date,fish\na,0219-02-01,1\n", '"0219-02-01" is not a date'),
        ("station,date,fish\na,01/02/2019,1\n", '"01/02/2019" could be day/month or month/day.*--date-order'),
        (fish("1", "1,234"), r'data.csv, row 3, column "fish \(g/m2\)": "1,234" is not a number'),
        (fish("frozen"), "no cell holds a number"),
        (fish("5-10"), '"5-10" is not a number'),
        (fish("1e999"), '"1e999" is not a number'),
        (fish("1", "1e200"), r'row 3.*"1e\+200" is not of a size that can be measured'),
        ("station;date;fish\na;2020-01-01;1,234\n", '"1,234" is not a number'),
        ("station,date,fish (g/m2),fish (kg/ha)\na,2020-01-01,1,2\n", 'more than one unit: "g/m2", "kg/ha"'),
        ("station,date,fish (mg/m2),fish (Mg/m2)\na,2020-01-01,1,2\n", "more than one unit"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(write, text, words):
    with pytest.raises(InputError, match=words):
        read_records([write(text)])


def test_the_date_order_can_be_given(write):
    path = write("station,date,fish\na,01/02/2019,1\n")
    assert [rows(read_records([path], date_order=order))[0][1] for order in ("dmy", "mdy")] == [
        "2019-02-01",
        "2019-01-02",
    ]


@pytest.mark.parametrize(
    ("name", "unit", "role", "certain"),
    [
        ("Discharge", "cfs", "flow", True),
        ("Q_mean", "", "flow", True),
        ("NH3-N", "mg/L", "quality", True),
        ("DO", "%", "quality", True),
        ("chlorophyll a", "\u00b5g/L", "biomass", True),
        ("phytoplankton", "mg/L", "biomass", True),
        ("E. coli", "cfu/100 mL", "quality", True),
        ("Baetis rhodani", "ind/m\u00b2", "biomass", False),
        ("Abfluss", "m\u00b3 s-1", "flow", False),
        ("atrazine", "ng/L", "quality", False),
        ("fish length", "cm", "ignored", False),
        ("fish mercury", "mg/kg", "ignored", False),
        ("discharge", "mg/L", "ignored", False),
        ("discharge flag", "", "ignored", False),
        ("x17", "", "ignored", False),
        ("fish richness", "", "ignored", False),
        ("log10 chlorophyll", "ug/L", "ignored", False),
        ("life stage", "", "flow", False),
    ],
)
def test_roles_come_from_name_and_unit(name, unit, role, certain):
    assert recognise(name, unit)[::2] == (role, certain)


def test_an_uncertain_role_is_a_warning_until_the_user_sets_it(write):
    path = write("station,date,x17 (ug/L),note\na,2020-01-01,1,12 o'clock\n")
    assert '"x17" is taken as quality' in read_records([path]).log.warnings[0]
    records = read_records([path], roles={"X17 (ug/L)": "biomass", "note": "ignored"})
    assert [variable.role for variable in records.variables] == ["biomass", "ignored"]
    assert not any("x17" in warning and "role" in warning for warning in records.log.warnings)
    with pytest.raises(InputError, match='no variable "x71"'):
        read_records([path], roles={"x71": "flow"})
