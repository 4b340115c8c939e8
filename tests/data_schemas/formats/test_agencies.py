"""Synthetic files in the agencies' formats, with the cases that the real ones lack."""

import pytest

import riverfit
from tests.reading import read_rows, rows

SHOWN = ("station", "date", "variable", "value", "unit", "censored")

RDB = """\
# Synthetic, with a stray " mark
#            TS   parameter     statistic     Description
#           101       00060     00003     Discharge, cubic feet per second (Mean)
#           102       00010     00001     Temperature, water, degrees Celsius (Maximum)
agency_cd|site_no|datetime|101_00060_00003|101_00060_00003_cd|102_00010_00001|102_00010_00001_cd
5s|15s|20d|14n|10s|14n|10s
USGS|01000001|2020-01-01|Ice|P|1.5|A
USGS|01000001|2020-01-02|0.00|A:e||
#           103       32320     00003     Chlorophyll fluorescence, in situ, micrograms per liter (Mean)
agency_cd|site_no|datetime|103_32320_00003|103_32320_00003_cd
5s|15s|20d|14n|10s
USGS|01000002|2020-01-01|0.1|A:<
""".replace("|", "\t")

WQX = """\
MonitoringLocationIdentifier,ActivityStartDate,ActivityTypeCode,CharacteristicName,SubjectTaxonomicName,\
ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,ResultDetectionConditionText,\
ResultStatusIdentifier,DetectionQuantitationLimitMeasure/MeasureValue,DetectionQuantitationLimitMeasure/MeasureUnitCode
X-1,2020-01-01,Sample-Routine,Phosphorus,,Total,0.1,mg/L,,Final,5,ug/L
X-1,2020-01-02,Sample-Routine,Phosphorus,,Total,,,Not Detected,Final,5,ug/L
X-1,2020-01-03,Sample-Routine,Phosphorus,,Total,,,Present Above Quantification Limit,Final,2,mg/L
X-1,2020-01-04,Sample-Routine,Phosphorus,,Total,,,Not Reported,Final,5,ug/L
X-1,2020-01-05,Sample-Routine,Phosphorus,,Total,9,mg/L,,Rejected,,
X-1,2020-01-06,Quality Control Sample-Lab Spike,Phosphorus,,Total,9,mg/L,,Final,,
X-1,2020-01-07,Sample-Routine,Count,Baetis,,12,count,,Final,,
"""

EA = """\
id,samplingPoint.notation,phenomenonTime,sampleMaterialType,determinand.prefLabel,result,unit
1,XX-1,2020-01-01T10:00:00,RIVER / RUNNING SURFACE WATER,Nitrate as N,<0.2,MILLIGRAM PER LITRE
2,XX-2,2020-01-01T10:00:00,FINAL SEWAGE EFFLUENT,Nitrate as N,20,MILLIGRAM PER LITRE
"""

NRFA = "station,id,99001\ndataType,parameter,Flow\ndataType,units,m3/s\n2020-01-01,0\n2020-01-02,,M\n2020-01-03,2,E\n"
GRDC = (
    "# GRDC-No.: 9000001\n# Unit: m3/s\nYYYY-MM-DD;hh:mm; Value\n2020-01-01;--:--; -999.000\n2020-01-02;--:--; 1.250\n"
)
BARE = "Station: ;Mill\nParameter: ;Abfluss\nEinheit: ;l/s\nWerte:\n25.01.2020 00:00 ; 1,5\n26.01.2020 00:00 ;Lücke\n"
HEADED = "Gauge number: 007\nDaily discharge (cfs)\n\nDate,Max,Mean\n2020-01-01,9,2\n2020-01-02,9,3\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            RDB,
            [
                ["01000001", "2020-01-01", "water temperature, maximum", 1.5, "degC", ""],
                ["01000001", "2020-01-02", "discharge", 0, "ft3/s", ""],
                ["01000002", "2020-01-01", "Chlorophyll fluorescence, in situ", 0.1, "micrograms per liter", "<"],
            ],
        ),
        (
            WQX,
            [
                ["X-1", "2020-01-01", "Phosphorus, total", 0.1, "mg/L", ""],
                ["X-1", "2020-01-02", "Phosphorus, total", 0.005, "mg/L", "<"],
                ["X-1", "2020-01-03", "Phosphorus, total", 2, "mg/L", ">"],
                ["X-1", "2020-01-07", "Baetis Count", 12, "count", ""],
            ],
        ),
        (EA, [["XX-1", "2020-01-01", "Nitrate as N", 0.2, "MILLIGRAM PER LITRE", "<"]]),
        (NRFA, [["99001", "2020-01-01", "Flow", 0, "m3/s", ""], ["99001", "2020-01-03", "Flow", 2, "m3/s", ""]]),
        (GRDC, [["9000001", "2020-01-02", "discharge", 1.25, "m3/s", ""]]),
        (BARE, [["Mill", "2020-01-25", "Abfluss", 1.5, "l/s", ""]]),
        (HEADED, [["007", "2020-01-01", "discharge", 2, "cfs", ""], ["007", "2020-01-02", "discharge", 3, "cfs", ""]]),
    ],
    ids=["rdb", "wqx", "ea", "nrfa", "grdc", "bare", "headed"],
)
@pytest.mark.parametrize("title", ["", "Saved for the review\n\n"], ids=["plain", "titled"])
def test_a_format_is_recognised_by_its_content(write, title, text, expected):
    assert read_rows(write(title + text, "download"), *SHOWN) == expected


def test_a_usgs_station_is_one_in_all_its_spellings(write):
    others = write("site,date,fish\n1000001,2020-01-05,1\nUSGS-01000001,2020-01-06,1\n")
    records = riverfit.read([others, write(RDB, "flow.rdb")])
    assert {name for (name,) in rows(records, "station")} == {"01000001", "01000002"}


def test_a_file_with_nothing_from_a_river_says_how_to_keep_it(write):
    with pytest.raises(riverfit.InputError, match=r"no cell holds a measurement.*--all-waters"):
        riverfit.read(write(EA.replace("RIVER / RUNNING SURFACE", "SEA")))
