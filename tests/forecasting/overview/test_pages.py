"""Both pages, in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from shown_sites import (
    HOUR,
    ISSUE,
    MARKUP,
    NOW,
    healthy,
    plant,
    running,
    store_champion,
    store_forecast,
    store_scores,
)

from fahsai.forecasting.overview.app import create_app
from fahsai.forecasting.storage.notes import CheckNote, StoredFinding
from fahsai.forecasting.storage.workspace import Workspace

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
THAI = "หลังคา 1"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return Workspace.open(tmp_path_factory.mktemp("shown"))


@pytest.fixture(scope="module")
def address(workspace):
    roof, marked = plant(), plant(THAI)
    store_champion(workspace, roof)
    for hours in (3, 2, 1, 0):
        store_forecast(workspace, roof, ISSUE - hours * HOUR)
    store_scores(workspace, roof)
    store_champion(workspace, marked, reason=MARKUP)
    store_forecast(workspace, marked, status="degraded", reason=f"missing inputs: {MARKUP}")
    store_scores(workspace, marked, [("drift", f'"{MARKUP} `{MARKUP}`')])
    findings = [StoredFinding(level=level, topic="a", text=MARKUP) for level in ("error", "info")]
    CheckNote(time=NOW, newest_reading=None, findings=findings).write(workspace.folder(marked).path)
    others = [plant(f"farm {number:02d}") for number in range(96)]
    for site in others:
        shutil.copytree(workspace.folder(roof).path, workspace.folder(site).path)
    sites = [roof, marked, plant("new"), healthy(workspace, "changing"), *others]
    tools = {"prefect_url": "http://127.0.0.1:4200", "mlflow_url": "http://127.0.0.1:5000"}
    with running(create_app(workspace, sites, clock=NOW.to_pydatetime, **tools)) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, address):
    """A page in a zone other than the sites'. It may log no error and ask no other server."""
    context = browser.new_context(base_url=address, timezone_id="America/Denver", has_touch=True)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda asked: asked.url.startswith(address) or faults.append(asked.url))
    yield page
    context.close()
    assert faults == []


def point_at(page, chart, share):
    """Move the mouse to a share of a chart's width, and give the tooltip."""
    area = page.locator(f"{chart} .u-over")
    area.hover(position={"x": share * area.bounding_box()["width"], "y": 50})
    return page.locator(f"{chart} .tooltip")


def test_the_front_page_lists_a_hundred_sites_with_trouble_first(page):
    page.goto("/")
    names = page.locator("#sites tr:visible th a")
    expect(names).to_have_count(100)
    assert names.all_inner_texts()[:3] == ["new", THAI, "changing"]
    page.fill("#filter", "ROOF")
    row = page.locator("#sites tr:visible")
    cells = [" ".join(text.split()) for text in row.locator("td").all_inner_texts()]
    assert cells == [
        *("OK", "5 min ago", "412 kWh 382 to 442", "380 kWh part of the day"),
        *("", "7.3 % NRMSE", "88 %"),
    ]
    assert row.locator("path.forecast").bounding_box()["height"] > 10
    page.fill("#filter", "no model")
    names.click()
    expect(page.locator("#first-steps")).to_contain_text("No reading has been read yet")
    expect(page.locator("#first-steps")).to_contain_text("fahsai train site.yaml")
    expect(page.locator("#charts")).to_be_hidden()


def test_a_sites_page_shows_values_in_the_sites_time(page):
    page.goto("/sites/roof")
    expect(point_at(page, "#forecast-chart", 0.995).locator("> *")).to_have_text(
        [
            *("Thu 20 Jun, 13:00 to 14:00 +07", "Forecast", "40 kW"),
            *("50 % interval", "39 to 41 kW", "90 % interval", "37 to 43 kW"),
        ]
    )
    expect(point_at(page, "#forecast-chart", 0.005).locator("> *")).to_have_text(
        ["Wed 19 Jun, 10:00 to 11:00 +07", "Measured", "10 kW"]
    )
    expect(point_at(page, "#past-chart", 0.995)).to_contain_text("Measured9 kWForecast20 kW")
    page.select_option("#lead", "0")
    expect(page.locator("#past-note")).to_contain_text("3 of these 3")
    expect(point_at(page, "#past-chart", 0.995)).to_contain_text("Measured9 kWForecast10 kW")

    expect(page.locator("#scores th[scope=row]:text-is('NRMSE') ~ td")).to_have_text(
        ["7.3 %", "6.1 %"]
    )
    expect(page.locator("#champion")).to_contain_text("because the site had no champion")
    links = {
        link.inner_text(): link.get_attribute("href") for link in page.locator("#links a").all()
    }
    assert links["Prefect deployments"] == (
        "http://127.0.0.1:4200/deployments?deployments.tags.name=roof&tags=%5B%22roof%22%5D"
    )
    assert links["MLflow runs"].startswith("http://127.0.0.1:5000/#/experiments/7/runs?")
    page.click("text=Latest training")
    expect(page.locator("h1")).to_have_text("Training report")


def test_users_text_stays_text_and_both_pages_fit_a_phone(page):
    page.set_viewport_size({"width": 1060, "height": 740})  # the narrowest that has the table
    page.goto("/")
    assert page.evaluate("document.documentElement.scrollWidth") == 1060
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("#sites")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.click(f"text={THAI}")
    for part in ("#reason", "#summary code", "#champion", "#findings .notice", "#notes"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    page.locator("#forecast-chart .u-over").tap()
    expect(page.locator("#forecast-chart .tooltip")).to_contain_text("Measured")
    assert page.locator("main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_both_pages_refresh_themselves_and_say_when_they_cannot(page, workspace):
    site = plant("changing")
    page.clock.install()
    page.goto("/")
    page.fill("#filter", "changing")
    store_scores(workspace, site, [("drift", "It has drifted.")])
    page.clock.fast_forward(10_000)
    expect(page.locator("#sites tr:visible")).to_have_count(1)
    expect(page.locator("#sites tr:visible")).to_contain_text("It has drifted.")

    page.goto("/sites/changing")
    expect(point_at(page, "#forecast-chart", 0.995)).to_contain_text("13:00 to 14:00")
    old = page.locator("#forecast-chart canvas").element_handle()
    store_forecast(workspace, site, ISSUE + HOUR, "fallback", "the data is stale")
    page.clock.fast_forward(10_000)
    expect(page.locator("#reason")).to_have_text("The data is stale.")
    old.wait_for_element_state("hidden")
    expect(point_at(page, "#forecast-chart", 0.99)).to_contain_text("14:00 to 15:00")

    page.evaluate("() => { window.fetch = () => Promise.reject(new TypeError('no answer')) }")
    page.clock.fast_forward(10_000)
    expect(page.locator("#offline")).to_be_visible()
