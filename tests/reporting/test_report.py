import copy
import re
from html.parser import HTMLParser
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

from riverfit.reporting.figures.groups import SeriesFigures
from riverfit.reporting.findings import findings, headlines
from riverfit.reporting.formats import fixed, number


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.words = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.words += data

    def values(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]


def drawing(address):
    return ElementTree.fromstring(unquote(address.removeprefix("data:image/svg+xml,")))


def test_the_report_is_whole_and_self_contained(example_fit):
    page = Page(example_fit.report)
    sections = "summary actions map ranges scenarios contributions skill monitoring data methods diagnostics provenance"
    assert [attributes["id"] for tag, attributes in page.tags if tag == "section"] == sections.split()
    assert all(link.startswith("#") for link in page.values("href"))
    curves = (example_fit.tables["niches"]["form"] != "none").sum()
    assert [drawing(source).tag[-3:] for source in page.values("src")] == ["svg"] * (curves + 2 * 29)
    assert not re.search(r"\b(nan|None|inf)\b", page.words)


def test_a_series_figure_draws_every_observation(example_fit):
    rows = example_fit.tables["fitted"].query("mode == 'one-step' and group == 'fish' and station == 'Synthetic 1'")
    learned = rows[rows["sample"] == "in-sample"]
    figure = SeriesFigures(rows["date"], 0.1, 20).draw(learned, rows[rows["sample"] == "held-out"])
    dots = drawing(figure).findall(".//{*}path[@stroke-linecap='round']")
    assert dots[0].get("d").count("M") == learned["observed"].count()


def test_the_first_screen_follows_the_tables(example_fit):
    def answers(**tables):
        tables = example_fit.tables | tables
        return " ".join(headlines(example_fit.summary, tables, findings(example_fit.summary, tables)).values())

    trends, outlook, drivers = (example_fit.tables[name] for name in ("trends", "outlook", "drivers"))
    assert "NH3-N (for zoobenthos" in answers()
    assert "no clear link" in answers(drivers=drivers.assign(evidence="none"))
    falling = trends.assign(direction=trends["group"].map({"zoobenthos": "falling"}).fillna("unclear"))
    assert answers(trends=falling).startswith("Falling: zoobenthos. No clear trend: fish")
    assert "likely to be lower than lately" in answers(outlook=outlook.assign(probability_of_decline=0.95))
    assert "do not show that any group" in answers(outlook=outlook.assign(probability_of_decline=0.7))


@pytest.mark.parametrize(
    ("skill", "lowest", "grade", "words"),
    [
        (0.25, 0.1, "better", "25% less error than the seasonal average."),
        (0.25, -0.1, "unsure", "could be chance"),
        (-0.1, -0.2, "no better", "no better than the seasonal average"),
        (None, None, "untested", "could not be tested"),
    ],
)
def test_the_verdict_follows_the_scores(example_fit, skill, lowest, grade, words):
    summary = copy.deepcopy(example_fit.summary)
    scores = summary["skill"]["held_out"]["forecast"]["groups"]["fish"]
    scores.update(crps_skill_climatology=skill, crps_skill_climatology_q05=lowest)
    found = findings(summary, example_fit.tables)[0]
    assert found.grade == grade
    assert words in found.trust


def test_ranges_that_are_too_narrow_spoil_a_good_score(example_fit):
    summary = copy.deepcopy(example_fit.summary)
    summary["skill"]["held_out"]["forecast"]["groups"]["fish"].update(crps_skill_climatology=0.3, coverage_90=0.6)
    assert findings(summary, example_fit.tables)[0].grade == "overconfident"


def test_losing_to_persistence_is_said(example_fit):
    summary = copy.deepcopy(example_fit.summary)
    summary["skill"]["held_out"]["forecast"]["groups"]["fish"]["crps_skill_persistence"] = -0.1
    said = ["last measured value did better" in found.trust for found in findings(summary, example_fit.tables)]
    assert said == [True, False, False, False, False]


def test_no_driver_is_named_without_evidence(example_fit):
    assert "clearly more of it with lower NH3-N" in findings(example_fit.summary, example_fit.tables)[3].drivers
    tables = example_fit.tables | {"drivers": example_fit.tables["drivers"].assign(evidence="none")}
    tables["actions"] = tables["actions"].assign(verdict="cannot tell")
    said = [found.drivers for found in findings(example_fit.summary, tables)]
    assert all(words.startswith("These records do not show what drives it.") for words in said)
    assert "NH3-N" in said[3].partition("looked at alone")[0]


def test_numbers_read_plainly():
    assert [number(value) for value in (12345.6, 0.00123456, 0, -2.5, 1.2e-7)] == [
        "12,300",
        "0.00123",
        "0",
        "\u22122.5",
        "1.2e-07",
    ]
    assert [fixed(value) for value in (-0.001, float("nan"))] == ["0.00", "\u2013"]
