"""report.html in headless Chromium."""

import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

NAME = "</script><img src=x onerror=alert(1)>"
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")


@pytest.fixture(scope="module")
def report(volgrid, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    models = f"[[model]]\nkind = 'gjr'\n[[model]]\nkind = 'ewma'\nname = '{NAME}'\ngrid.lambda = [0.9, 0.97]\n"
    network = "[[model]]\nkind = 'lstm'\nepochs = 3\nrefit = 0\n"
    (folder / "x.toml").write_text(f"[backtest]\nrefit = 50\n{models}{network}")
    volgrid(folder, "run", "x.toml", "--out", "run")
    return folder / "run/report.html"


@pytest.fixture
def page(report):
    """Fails the test if the page complains, or asks for anything but itself."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, events = browser.new_page(viewport={"width": 1100, "height": 900}), []
        for event in ("console", "pageerror", "dialog", "request"):
            page.on(event, lambda happened: events.append(getattr(happened, "url", happened)))
        page.goto(report.as_uri())
        yield page
        assert events == [report.as_uri()]


def test_it_opens_with_the_answer_and_has_every_section(page):
    assert page.locator(".answer p").first.inner_text().startswith("From 2018-12-31, ")
    titles = page.locator("h2").all_inner_texts()
    assert titles[0] == "Leaderboard" and {"Sweeps", "Learning curves", "News impact", "Strategies"} < set(titles)
    assert "Across the series" not in titles and page.locator("img").count() == 0


def test_the_horizon_and_the_models_can_be_switched(page):
    page.get_by_role("button", name="22 days").click()
    assert page.locator("#s1 h3:visible").inner_text().startswith("22 days ahead")
    lines, others = page.locator(".chart:visible .line"), page.locator("path[data-model='1']:visible")
    assert lines.count() == 4 and others.count() > 3
    page.get_by_role("button", name=NAME).click()
    assert (lines.count(), others.count()) == (3, 0)


def test_the_chart_zooms_and_shows_the_values_under_the_pointer(page, report):
    chart, tip = page.locator(".chart:visible"), page.locator(".tip:visible")

    def first_day():
        chart.hover(position={"x": 30, "y": 200})
        return tip.locator("strong").inner_text()

    rows = (line.split(",") for line in (report.parent / "forecasts.csv").read_text().splitlines())
    first = next(row for row in rows if row[1:3] == ["gjr", "1"])
    assert first_day() == first[3] and NAME in tip.inner_text()
    assert float(tip.locator("b").nth(1).inner_text()) == pytest.approx((252 * float(first[4])) ** 0.5, rel=0.01)
    chart.drag_to(chart, source_position={"x": 500, "y": 200}, target_position={"x": 700, "y": 200})
    assert first_day().startswith("2016")
    page.get_by_role("button", name="Earlier").click()
    assert first_day().startswith("2015")
    page.get_by_role("button", name="Show all days").click()
    assert first_day() == first[3]


def test_it_fits_a_phone_and_prints_every_horizon(page):
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.emulate_media(media="print")
    assert page.locator("#s1 table:visible").count() == 3 and page.locator("button:visible").count() == 0


def test_the_plots_are_well_formed_files(report):
    plots = list((report.parent / "plots").iterdir())
    assert len(plots) > 15 and all(ElementTree.parse(plot).getroot().tag.endswith("svg") for plot in plots)
