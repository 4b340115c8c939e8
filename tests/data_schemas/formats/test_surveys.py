"""Synthetic surveys, long and wide."""

import pytest

import riverfit
from tests.reading import warned


def read(write, text, **options):
    return riverfit.read(write(text.replace("|", "\n").replace("@", "a,2020-01-15")), step="day", **options)


def found(records):
    kinds = {variable.name: variable.observation for variable in records.variables}
    return "|".join(f"{row.variable} {row.value:g} {kinds[row.variable]}" for row in records.aggregated.itertuples())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site,date,taxon,life stage,count|@,Elmis,larva,30|@,Elmis,adult,10", "Elmis 40 count"),
        ("site,date,taxon,Stadium,Anzahl|@,Elmis,L,30|@,Elmis,Ad,10", "Elmis 40 count"),
        ("site,date,was,wieviel|@,Elmis aenea,3|@,Baetis rhodani,4", "Baetis rhodani 4 count|Elmis aenea 3 count"),
        ("site,date,species,length,weight (g)|@,trout,182,66|@,trout,121,20", "trout 86 amount|trout count 2 count"),
        ("site,date,FishTypeID,Length,volts no|@,RBT,182,60|@,RBT,121,60|@,RBT,99,60", "RBT 3 count"),
        ("site,date,species,RUN1,RUN2|@,perch,5,3", "perch 8 count"),
        ("site,date,species,no_collected,no_observed,total|@,cod,5,3,8", "cod 8 count"),
        ("site,date,species,eventID,pass,count|@,cod,e.1,1,5|@,cod,e.2,2,3", "cod 8 count"),
        ("site,date,rep,taxon,count|@,1,Baetis,9|@,2,Baetis,1|@,2,Elmis,3", "Baetis 5 count|Elmis 1.5 count"),
        (
            "site,date,method,species,cpue|@,seine,roach,48|@,fyke,roach,2",
            "roach, fyke 2 amount|roach, seine 48 amount",
        ),
        ("site,date,taxon,abundance|@,Baetis,10-99|@,Elmis,2", "Baetis 31 count|Elmis 2 count"),
        ("site,date,taxon,abundance category|@,Baetis,B|@,Elmis,A", "Baetis 31 count|Elmis 3 count"),
        ("site,date,taxon,abundance class|@,Baetis,2|@,Elmis,5", "Baetis 2 index|Elmis 5 index"),
        ("site,date,species,occurrenceStatus|@,eel,present|@,pike,absent", "eel 1 presence|pike 0 presence"),
        ("site,date,species|@,eel|@,pike", "eel 1 presence|pike 1 presence"),
        (
            'site,date,scientificName,common name,count|@,"Esox lucius Linnaeus, 1758",pike,1|@,,hybrid,2',
            "Esox lucius 1 count|hybrid 2 count",
        ),
        ("site,date,effort (h),trout|@,2,7", "trout 7 count"),
        ("site,date,trout presence,eel count|@,1,7", "eel count 7 count|trout presence 1 presence"),
        (
            "site,date,name,value|@,Cased caddis,1|@,Olives (Baetidae),20",
            "Cased caddis 1 count|Olives (Baetidae) 20 count",
        ),
        ("site,date,LIFE_F,WHPT_ASPT,MCI|@,7.5,6,110", "LIFE_F 7.5 index|MCI 110 index|WHPT_ASPT 6 index"),
        ("site,date,Baetis_sp,Olives,Elmidae,total|@,1,2,3,6", "Baetis_sp 1 count|Elmidae 3 count|Olives 2 count"),
        (
            "site,date,AA,BB,CC,JJ,GG|@,1,0,0,1,0",
            "AA 1 presence|BB 0 presence|CC 0 presence|GG 0 presence|JJ 1 presence",
        ),
    ],
)
def test_what_was_found(write, text, expected):
    assert found(read(write, text)) == expected


def test_effort_and_gear_stay_with_the_sample_and_an_empty_catch_is_a_survey(write):
    text = "site,date,gear,effort,species,count|@,boat,600 s,cod,2|@,boat,600 s,carp,|b,2020-01-15,boat,5 min,no fish,"
    records = read(write, text + "|c,2020-01-15,boat,900 s,carp,1", absent_is_zero=True)
    assert records.surveys[["station", "gear", "effort", "unit"]].to_numpy().tolist() == [
        ["a", "boat", 600, "s"],
        ["b", "boat", 300, "s"],
        ["c", "boat", 900, "s"],
    ]
    table = records.aggregated.pivot(index="station", columns="variable", values="value").fillna(-1)
    assert table[["carp", "cod"]].to_numpy().tolist() == [[-1, 2], [0, 0], [1, 0]]


def test_a_sum_with_an_unweighed_fish_is_left_out(write):
    fish = "".join(f"|a,2020-01-{day},trout,100,5" for day in range(16, 28))
    records = read(write, "site,date,species,length,weight (g)|@,trout,182,66|@,trout,121," + fish)
    assert records.aggregated.head(2)[["variable", "value"]].to_numpy().tolist() == [["trout count", 2], ["trout", 5]]
    assert "1 sum left out" in warned(records)


@pytest.mark.parametrize(("choice", "surveys"), [(None, 2), ("zero", 3), ("skip", 2)])
def test_a_row_of_zeros_gets_a_question(write, choice, surveys):
    text = "site,year,AA,BB,CC,JJ,GG|a,2001,50,0,3,0,0|a,2002,0,0,0,0,0|a,2003,40,1,0,0,9"
    records = read(write, text, empty_surveys=choice)
    assert len(records.surveys) == surveys
    assert ("rows 3: every taxon is zero. Was nothing found" in warned(records)) == (choice is None)


def test_undated_tables_describe_the_stations_the_species_and_the_years(write):
    files = {
        "counts.csv": "site,year,species,count\na,2001,RBT,5\nb,2001,CRP,2\n",
        "kinds.csv": "code,status\nRBT,native\nCRP,alien\n",
        "medians.csv": "SiteCode,Measurement,Q50\na,TN,0.5\nb,TN,<0.2\n",
        "land.csv": "SiteCode,altitude,cover,nearest\na,120,forest,G1\nb,40,farm,G1\n",
        "when.csv": "Year,start\n2001,2001-10-17\n",
        "flow.csv": "site,date,flow\nG1,2001-10-01,3\n",
    }
    records = riverfit.read([write(text, name) for name, text in files.items()])
    assert records.species["status"].to_dict() == {"RBT": "native", "CRP": "alien"}
    assert records.attributes[["TN", "altitude", "cover"]].to_numpy().tolist() == [
        [0.5, 120, "forest"],
        [0.1, 40, "farm"],
    ]
    assert records.surveys["date"].astype(str).tolist() == ["2001-10-17"] * 2
    assert records.panel.driver_values.ravel().tolist() == [3, 3]


def test_an_undated_table_of_results_is_still_an_error(write):
    files = write("site,date,TP\na,2020-01-15,1\n"), write("site,fish\na,1\na,2\n", "more.csv")
    with pytest.raises(riverfit.InputError, match=r"more\.csv: no column gives the date"):
        riverfit.read(files)


def test_flags_and_empty_columns_beside_measurements_are_no_taxa(write):
    headings = "site,date,Cond_1,TP,Cond_over,Cond_under,Cond_bad,Cond_late,Cond_redone,smoke,wind\n"
    rows = "a,2020-01-15,3.5,1.5,0,0,3,0,0,,\nN/A,2020-02-15,4.5,2.5,0,2,0,0,1,,\n"
    records = riverfit.read(write(headings + rows))
    assert not records.panel.groups
    assert any('"N/A" is taken as the name of a station' in warning for warning in records.log.warnings)
