import pytest

import riverfit


def series(values, heading="station,date,TP (mg/L)", separator=","):
    rows = [f"a,{2000 + n}-03-15".replace(",", separator) + f"{separator}{value}" for n, value in enumerate(values)]
    return "\n".join([heading.replace(",", separator), *rows])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (series([*range(1, 30), 99999]), 'row 31: "TP" is 99999, far from its usual'),
        (series([*range(1, 30), -99]), 'row 31: "TP" is -99, far from its usual'),
        (series(["<1", "<1", 2, 3]), '50% of "TP" is beyond a detection limit'),
        (series([1, 2]).replace("03-15", "01-01"), "--step year"),
        ("site,date,TP\nMill,2020-01-15,1\nMill.,2020-01-15,1", '"Mill", "Mill." are kept apart'),
        ("site,date,flow,sample date,fish\na,2020-01-15,1,2021-03-04,2", '"sample date" differs from "date"'),
        (",,Chemistry (ug/L)\nsite,date,TP\na,2020-01-15,1", 'is not applied to "TP"'),
        (series([0.005] * 6 + [0.011, 0.02, 0.03, 0.04]), 'add --non-detect "TP=0.01"'),
        (series([1, 9999]), '"TP" reaches 9999'),
        (series([1, -0.05]), 'if the minus means "less than"'),
        (series([0.95, 1.02], "station,date,DO (%)"), "store 95% as 0.95"),
        ("date,flow,quality\n2020-01-15,1,Suspect", 'rows marked "Suspect"'),
        (series([1, "none"]), '"none" is not a number and was left out'),
        (series(["<1", "<5", *range(6, 14)]), "limit that changes: from 1 to 5 in"),
        (series(["1.5", "2.5", '"3,5"']), '"3,5" has another decimal mark'),
        (series(["1.073", "950"], separator="\t"), "If they mark thousands"),
        ("station,date,TP,tp\nMill,2020-01-02,1,2", '"TP", "tp" are kept apart'),
        ("station,date,TP\nMill Weir,2020-01-02,1\nmillweir,2020-01-02,1", '"Mill Weir", "millweir" are taken as one'),
        ("station,date,TP,zinc\na,2020-01-02,1,ND", "was left out, as it was never detected"),
    ],
)
def test_what_is_probably_not_meant_is_pointed_out(write, text, words):
    assert any(words in warning for warning in riverfit.read(write(text)).log.warnings)


def test_a_bloom_is_no_outlier(write):
    assert not any('"TP"' in warning for warning in riverfit.read([write(series([*range(1, 30), 900]))]).log.warnings)
