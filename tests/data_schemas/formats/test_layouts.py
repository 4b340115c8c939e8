import pytest

import riverfit
from tests.reading import logged, read_rows, rows

HEAD = "station,date,discharge (m3/s),TP (mg/L),fish (g/m2)\n"
BODY = "007,2020-01-15,-3.5,<0.05,0\nNA,2020-02-20,0,0.1,\n"
READ = [
    ["007", "2020-01-15", "TP", "quality", 0.05, "mg/L", "<"],
    ["007", "2020-01-15", "discharge", "flow", -3.5, "m3/s", ""],
    ["007", "2020-01-15", "fish", "biomass", 0.0, "g/m2", ""],
    ["NA", "2020-02-20", "TP", "quality", 0.1, "mg/L", ""],
    ["NA", "2020-02-20", "discharge", "flow", 0.0, "m3/s", ""],
]


def long(headings, row, extra=""):
    return headings + "\n" + "".join(row.format(*cells) + "\n" for cells in READ) + extra


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY,
        "sep=,\n" + HEAD.replace("station", "Station No") + BODY,
        "River survey\nDate:,2024-05-06\nExported by,A. Lab,2024-05-06\n\n" + HEAD + BODY,
        '# a "comment\n\n' + (HEAD + BODY).replace("\n", ",\n,,,\n"),
        "# " + HEAD + BODY,
        "Date,2020-01-01,2020-12-31\n" + HEAD + BODY,
        "station,date,discharge,TP,fish\n,yyyy-mm-dd,m3/s,[mg/L],(g/m2)\n" + BODY,
        ",,m3/s,mg/L,g/m2\nstation,date,discharge,TP,fish\n" + BODY,
        ",,Flow,Chemistry,Biology\n" + HEAD + BODY,
        HEAD + BODY + "Mean,,1,2,3\n\n* provisional, see p. 4, table 2\nSource: lab, extracted, 2024\n",
        HEAD + BODY.replace("\nNA", "\n" + HEAD + "NA"),
        HEAD + ",Detection limit,,0.05,\n" + BODY.replace("<0.05", "ND") + "Mean,2020-01-01,1,2,3\n",
        "station,date,Water,,Life\n,,discharge (m3/s),TP (mg/L),fish (g/m2)\n" + BODY,
        "station,date,Water,,Life\n,,discharge,TP,fish\n,,m3/s,mg/L,g/m2\n" + BODY,
        HEAD + BODY.partition("NA")[0] + "\nstation,date,TP (mg/L),discharge (m3/s)\nNA,2020-02-20,0.1,0\n",
        f"Station: 007\n{HEAD[8:]}2020-01-15,-3.5,<0.05,0\n\nStation:,NA\n{HEAD[8:]}2020-02-20,0,0.1,\n",
        "Report\nSite,,007,NA\nDate,,2020-01-15,2020-02-20\ndischarge,m3/s,-3.5,0\nTP,mg/L,<0.05,0.1\nfish,g/m2,0,\n",
        long("name,date,variable,value,remark", "{0},{1},{2} ({5}),{6}{4},taken below the weir"),
        long("site,date,variable,value,unit,nondetect,rl", "{0},{1},{2},{4},{5},N{6},0.05").replace(
            "0.05,mg/L,N<", "0.025,mg/L,Y"
        ),
        "," + HEAD + "0," + BODY.replace("\nNA", "\n1,NA"),
        HEAD + BODY.replace("007", '="007"').replace("0.1,", "0.1,#DIV/0!"),
        HEAD.replace(",", " , ") + '"007" , "2020-01-15" , -3.5 , "<0.05" , 0\nNA , 2020-02-20 , 0 , 0.1 ,\n',
        HEAD.replace("fish", "TP flag,fish") + "007,2020-01-15,-3.5,0.05,U,0\nNA,2020-02-20,0,0.1,,\n",
        HEAD.replace("TP", "TP_cd,TP limit,TP") + "007,2020-01-15,-3.5,ND,0.05,,0\nNA,2020-02-20,0,,0.05,0.1,\n",
        "station,date,,discharge (m3/s),,TP (mg/L),,fish (g/m2)\n"
        "007,2020-01-15,,-3.5,<,0.05,,0\nNA,2020-02-20,,0,,0.1,,",
        "station,date,discharge (m3/s),flag,TP (mg/L),flag,fish (g/m2),flag\n007,2020-01-15,-3.5,,0.05,<,0,\n"
        "NA,2020-02-20,0,,0.1,,,",
        long("station,date,variable,role,value,unit,censored", "{},{},{},{},{},{},{}"),
        long("site,date,parameter,result", "{0},{1},{2} [{5}],{6}{4}"),
        long("SiteID,SampleDate,Analyte,Sign,Result,ResultUnits", "{0},{1},{2},{6},{4},{5}"),
        long(
            "site,date,parameter,result,units,rl", "{0},{1},{2},{6}{4},{5},0.05", "NA,2020-02-20,fish,,g/m2,0.05"
        ).replace("<0.05", "ND"),
        long("site,date,parameter,result,units,detected", "{0},{1},{2},{4},{5},Y{6}").replace("Y<", "N"),
        long("site,date,parameter,result,units,censored", "{0},{1},{2},{4},{5},FALSE{6}").replace("FALSE<", "TRUE"),
        "site,date,parameter,result\n007,2020-01-15,TP (mg/L),<0.05\n,,discharge (m3/s),-3.5\n,,fish (g/m2),0\n"
        "NA,2020-02-20,TP (mg/L),0.1\n,,discharge (m3/s),0\n",
        "site,variable,unit,2020-01-15,2020-02-20,2020-03-20\n007,TP,mg/L,<0.05,,\n007,discharge,m3/s,-3.5,,\n"
        "007,fish,g/m2,0,,\nNA,TP,mg/L,,0.1,\nNA,discharge,m3/s,,0,\n",
    ],
)
def test_forms_of_one_table_give_the_same_observations(write, text):
    assert read_rows(write(text)) == READ


def test_columns_parted_by_spaces(write):
    path = write("site  date        flow_cfs\na     2020-01-15  1.5\nb     2020-01-16  12\n")
    assert read_rows(path, "station", "value", "unit") == [["a", 1.5, "cfs"], ["b", 12, "cfs"]]


def test_months_across_and_stations_across(write):
    months = write("site,year,Jan,Feb,Mar\na,2020,1,,3\n", "months.csv")
    gauges = write("date,b,007\n2020-01-15,4,5\n", "gauges.csv")
    files = {name: {"variable": "discharge (cfs)"} for name in ("months.csv", "gauges.csv")}
    assert read_rows([months, gauges], "station", "date", "variable", "value", per_file=files) == [
        ["007", "2020-01-15", "discharge", 5],
        ["a", "2020-01-01", "discharge", 1],
        ["a", "2020-03-01", "discharge", 3],
        ["b", "2020-01-15", "discharge", 4],
    ]


def test_a_limit_has_its_own_unit(write):
    path = write(
        "site,date,variable,value,unit,rl,rl unit\na,2020-01-15,TP,1,mg/L,,\na,2020-02-15,TP,ND,mg/L,50,ug/L\n"
    )
    assert read_rows(path, "value", "unit", "censored")[1] == [0.05, "mg/L", "<"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Site,a,b\nTaxon,2020-01-15,2020-01-15\nBaetis,1,2\n", "a Baetis 1|b Baetis 2"),
        ("Taxon,2020-01-15,2020-01-16\nSite,1,2\nBaetis,3,4\n", "1 Baetis 3|2 Baetis 4"),
        (
            "Family,Species,2020-01-15,2020-02-15\nBaetidae,B. rhodani,1,\nSimuliidae,,5,\nElmidae,,6,\n",
            "river B. rhodani 1|river Elmidae 6|river Simuliidae 5",
        ),
        (
            "date,genus,species,count\n2020-01-15,Baetis,sp.,1\n2020-01-15,Elmis,sp.,2\n2020-01-15,,No. of taxa,2\n",
            "river Baetis sp. 1|river Elmis sp. 2",
        ),
        ("site,date,fish\na,2020-01-15,1\na Total,,1\nGrand Total,,1\n", "a fish 1"),
        (
            "site,date,Zinc (ug/L),\n,,Total,Dissolved\na,2020-01-15,2,1\n",
            "a Zinc Dissolved 1 ug/L|a Zinc Total 2 ug/L",
        ),
        ("site,date,Biomass (g/m2),\n,,Fish,Algae\na,2020-01-15,2,1\n", "a Algae 1 g/m2|a Fish 2 g/m2"),
        ("site,date,TP\n,,mg/L\na,2020-01-15,1\nsite,date,TP\n,,ug/L\nb,2020-01-15,100\n", "a TP 1 mg/L|b TP 0.1 mg/L"),
        ("Station: a\ndate,fish\n2020-01-15,1\nStation: b\ndate,fish\n2020-01-15,2\n", "a fish 1|b fish 2"),
        ("site,date,fish\na,2020-01-15,1\n2021 survey,,\na,2021-01-15,2\na,2021-02-15,3", "a fish 1|a fish 2|a fish 3"),
        ("Parameter;Discharge\nMissing value;-777\nDate;Value\n2020-01-15;-777\n2020-01-16;2\n", "river Discharge 2"),
        ("Station: a\ndate,fish\n2020-01-15,1\nStation: b\n2020-01-15,2\n", "a fish 1|b fish 2"),
        ("site,date,TP (mg/L),TP limit (ug/L)\na,2020-01-15,ND,10\na,2020-02-15,2,10", "a TP 0.01 mg/L|a TP 2 mg/L"),
        ("date,fish (g/m2)\nStation: a\n2020-01-15,1\nStation: b\n2020-01-15,2\n", "a fish 1 g/m2|b fish 2 g/m2"),
        ("site,YYYY-MM-DD,fish\na,25.01.2020,1\n", "a fish 1"),
        ("site,date,value\na,2020-01-15,1\n", "a data 1"),
    ],
)
def test_each_value_keeps_its_station_name_and_unit(write, text, expected):
    found = read_rows(write(text), "station", "variable", "value", "unit")
    assert "|".join("{} {} {:g} {}".format(*row).strip() for row in found) == expected


def test_a_yearbook_has_its_days_down_and_its_months_across(write):
    path = write("Year,Day,Jan,Feb,Mar,Mean\n2020,29,1,2,,1.5\n2020,31,3,,4,3.5\n")
    found = read_rows(path, "date", "value", per_file={"data.csv": {"variable": "discharge (cfs)"}})
    assert found == [["2020-01-29", 1], ["2020-01-31", 3], ["2020-02-29", 2], ["2020-03-31", 4]]


def test_years_across_without_their_totals(write):
    path = write("Site: a\nSpecies,2019,2020,Total\ntrout,1,2,3\nTotal,1,2,3\n")
    assert read_rows(path, "date", "variable", "value") == [["2019-01-01", "trout", 1], ["2020-01-01", "trout", 2]]


def test_an_element_is_not_taken_for_part_of_a_date(write):
    assert read_rows(write("site,date,Mo (ug/L),Mar,Gen,Set\na,2020-01-15,1,,,\n"), "variable") == [["Mo"]]


def test_columns_can_be_named_in_the_settings(write):
    columns = {"station": "wo", "date": "wann", "variable": "was", "value": "wieviel"}
    path = write("wo,wann,was,wieviel\na,2020,fish,3\n")
    assert read_rows(path, "station", "date", "variable", per_file={"data.csv": {"columns": columns}}) == [
        ["a", "2020-01-01", "fish"]
    ]


def test_a_list_of_taxa_is_biomass(write):
    path = write("site,date,species,count,biomass (g/m2),temp (degC)\na,2020-01-15,Baetis,4,0.5,11\n")
    assert read_rows(path, "variable", "role", "value") == [
        ["Baetis biomass", "biomass", 0.5],
        ["Baetis count", "biomass", 4],
        ["temp", "quality", 11],
    ]


def test_blanks_spikes_rejected_results_and_other_waters_are_left_out_and_logged(write):
    path = write(
        "site,date,analyte,fraction,result,sample type,matrix,qualifier,result rejected\n"
        + "\n".join(
            f"a,2020-01-15,zinc,{row}"
            for row in (
                "Total,1,Normal,Water,,N",
                "Filtered,2,Duplicate,Water,J,N",
                "Total,3,Field blank,Water,,N",
                "Total,4,Matrix spike,Water,,N",
                "Total,5,Normal,Groundwater,,N",
                "Total,6,Normal,Water,R,N",
                "Total,7,Normal,Water,,Y",
            )
        )
    )
    records = riverfit.read(path)
    assert rows(records, "variable", "value") == [["zinc, dissolved", 2], ["zinc, total", 1]]
    left_out = ("blank or spike left out", "not from a river", "rejected result left out")
    assert [sorted(logged(records, action)["row"]) for action in left_out] == [[4, 5], [6], [7, 8]]
    assert read_rows(path, "value", all_waters=True) == [[2], [5], [1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "data.csv: the file is empty"),
        ("station,date,fish\n", "no records below the headings"),
        ("station,fish\na,1\n", 'no column gives the date; the headings are "station", "fish"'),
        ("a,2020-01-01,1\na,2020-02-01,2\n", "Put a row of headings above the records"),
        ("station,date\na,2020-01-01\n", "no column of measurements"),
        ("station,date,fish\na,2020-01-01,\n", "no cell holds a measurement"),
        ("station,date,variable,x\na,2020-01-01,fish,1\n", "no column gives the values"),
        ("station,date,fish,fish\na,2020-01-01,1,2\n", 'more than one column is headed "fish"'),
        ("station,date,fish\n\na,2020-01-01,1,5\n", "row 3: the row has 4 cells but there are 3 headings"),
        ('station,date,fish\na,2020-01-01,"1\na,2020-02-01,2\n', "row 2: .*quotation mark"),
        ("station,date,fish\na,2020-01-01,1\na,2020-02-01,1\n,2020-03-01,1\n", "row 4: no station is given"),
        ("station,date,fish\na,2020-01-01,1\nb,2020-01-01,1\n,2020-02-01,1\n", "row 4: no station is given"),
        ("station,date,fish\na,2020-01-01,1\n\na,2020-13-01,1\n", 'row 4, column "date": "2020-13-01" is not a date'),
        ("site,year,Oct,Nov,Dec,Jan\na,2020,1,2,3,4\n", "may be a water year"),
        ("site,date,what,value\na,2020-01-15,xy,1\na,2020-01-15,xz,2\n", 'nothing says what "value" measures'),
        ("site,in,out,TP\na,2020-02-01,2020-01-15,1\n", '"in", "out" all hold dates.*--column "date=in"'),
        ("site,date,fish\na,2020-01-15,1\nMax Weir,2020-15-45,1\n", '"2020-15-45" is not a date'),
        ("site,date,TP,flag,TN\na,2020-01-01,1,<,2\n", 'column "flag": .*does not say of which variable'),
    ],
)
def test_bad_input_names_the_place_and_the_cause(write, text, words):
    with pytest.raises(riverfit.InputError, match=words):
        riverfit.read(write(text))
