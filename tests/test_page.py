"""Tests of a run's report.html, in headless Chromium."""

import csv
import math
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

# If the page took this name of a model for markup, it would show an image and open a dialog.
HOSTILE_NAME = "</script><img src=x onerror=alert(1)>"
EXPERIMENT = f"""
    backtest.refit = 50
    [[model]]
    kind = 'gjr'
    [[model]]
    kind = 'ewma'
    name = '{HOSTILE_NAME}'
    grid.lambda = [0.9, 0.97]
    [[model]]
    kind = 'lstm'
    epochs = 3
    refit = 0
"""
PHONE_WIDTH = 375
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")


@pytest.fixture(scope="module")
def report(volgrid, tmp_path_factory):
    """Run the experiment once, and give the path of its page."""
    folder = tmp_path_factory.mktemp("page")
    (folder / "x.toml").write_text(EXPERIMENT)
    volgrid(folder, "run", "x.toml", "--out", "run")
    return folder / "run/report.html"


@pytest.fixture
def page(report):
    """Open the page. The test fails if the page complains, or asks for anything but itself."""
    requests = []
    complaints = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.goto(report.as_uri())
        yield page
        assert requests == [report.as_uri()]
        assert complaints == []


def test_it_opens_with_the_answer_and_has_every_section(page):
    assert page.locator(".answer p").first.inner_text().startswith("From 2018-12-31, ")
    titles = page.locator("h2").all_inner_texts()
    assert titles[0] == "Leaderboard"
    for title in ("Sweeps", "Learning curves", "News impact", "Strategies"):
        assert title in titles
    assert "Across the series" not in titles
    assert page.locator("img").count() == 0


def test_the_horizon_and_the_models_can_be_switched(page):
    page.get_by_role("button", name="22 days").click()
    assert page.locator("#s1 h3:visible").inner_text().startswith("22 days ahead")

    # The chart has a line for the actual and for each model. Other plots show the EWMA too.
    chart_lines = page.locator(".chart:visible .line")
    ewma_in_plots = page.locator("path[data-model='1']:visible")
    assert chart_lines.count() == 4
    assert ewma_in_plots.count() > 3
    page.get_by_role("button", name=HOSTILE_NAME).click()
    assert chart_lines.count() == 3
    assert ewma_in_plots.count() == 0


def first_gjr_forecast(report):
    """Return the row of forecasts.csv with GJR's one-day forecast from the first origin."""
    with (report.parent / "forecasts.csv").open() as file:
        for row in csv.DictReader(file):
            if row["model"] == "gjr" and row["horizon"] == "1":
                return row
    raise AssertionError("GJR has no forecast")


def test_the_chart_zooms_and_shows_the_values_under_the_pointer(page, report):
    chart = page.locator(".chart:visible")
    tooltip = page.locator(".tip:visible")

    def leftmost_day():
        chart.hover(position={"x": 30, "y": 200})
        return tooltip.locator("strong").inner_text()

    first = first_gjr_forecast(report)
    assert leftmost_day() == first["origin"]
    assert HOSTILE_NAME in tooltip.inner_text()
    # The tooltip gives annualised volatilities: first the actual, and then GJR's.
    shown = float(tooltip.locator("b").nth(1).inner_text())
    assert shown == pytest.approx(math.sqrt(252 * float(first["forecast"])), rel=0.01)

    chart.drag_to(chart, source_position={"x": 500, "y": 200}, target_position={"x": 700, "y": 200})
    assert leftmost_day().startswith("2016")
    page.get_by_role("button", name="Earlier").click()
    assert leftmost_day().startswith("2015")
    page.get_by_role("button", name="Show all days").click()
    assert leftmost_day() == first["origin"]


def test_it_fits_a_phone_and_prints_every_horizon(page):
    page.set_viewport_size({"width": PHONE_WIDTH, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE_WIDTH
    page.emulate_media(media="print")
    assert page.locator("#s1 table:visible").count() == 3
    assert page.locator("button:visible").count() == 0


def test_the_plots_are_well_formed_files(report):
    plots = list((report.parent / "plots").iterdir())
    assert len(plots) > 15
    for plot in plots:
        assert ElementTree.parse(plot).getroot().tag.endswith("svg")
