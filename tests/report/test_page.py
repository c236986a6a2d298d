import os
import shutil

import pytest
from report.folders import EQUATIONS, TYPED
from selenium import webdriver

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)


@pytest.fixture(scope="module")
def page(awkward, tmp_path_factory):
    """The page in Chromium, far from the rest of its folder."""
    options, driver = webdriver.ChromeOptions(), shutil.which("chromedriver")
    options.binary_location = shutil.which("chromium") or shutil.which("google-chrome") or ""
    if not (driver and options.binary_location):
        pytest.skip("Chromium and chromedriver are not both installed")
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    alone = tmp_path_factory.mktemp("alone") / "report.html"
    shutil.copy(awkward / "report.html", alone)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.get(alone.as_uri())
        yield browser


def each(page, selector, expression="element.textContent"):
    return page.execute_script(f"return [...document.querySelectorAll('{selector}')].map(element => {expression})")


def resize(page, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def test_findings_and_warnings_come_first(page):
    assert each(page, "h2") == [
        "Findings",
        "Warnings",
        "Figures",
        "Tables",
        "Methods",
        "Equations",
        "Repeating the run",
    ]


def test_it_needs_no_other_file(page, awkward):
    assert each(page, "img", "element.naturalWidth > 900") == [True] * len(list(awkward.glob("figures/*.png")))
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert page.get_log("browser") == []


def test_links_lead_somewhere(page, awkward):
    anchors = each(page, "[id]", "'#' + element.id")
    links = each(page, "a", "element.getAttribute('href')")
    assert len(links) > 50
    assert [link for link in links if link not in anchors and not (awkward / link).is_file()] == []


def test_users_text_is_text(page):
    assert page.title == each(page, "h1")[0] == "</title><i>A & B</i>"
    assert set(each(page, "#table-parameters td")) >= set(TYPED)
    assert each(page, ".warnings li")[0].strip() == f"{TYPED[1]} is not monotone."
    assert each(page, "b, script") == []


@pytest.mark.parametrize("name", ["calibration", "trajectories", "posterior", "posterior-pairs", "scenarios"])
def test_the_data_are_named_under_their_figures(page, name):
    assert "Synthetic <data> & 5%" in each(page, f"#figure-{name} figcaption")[0]


def test_equations_are_set(page):
    assert each(page, ".equation", "element.textContent.includes(String.fromCharCode(92))") == [False] * len(EQUATIONS)
    assert each(page, ".equation")[0] == "dSdt=−βIS+γI"


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_does_not_scroll_sideways(page, width):
    resize(page, width)
    assert each(page, "html", "element.scrollWidth - element.clientWidth") == [0]


def test_tables_fit_the_printed_page(page):
    resize(page, 657)  # A4 less its margins
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    spare = each(page, ".scroll, .equation", "element.clientWidth - element.scrollWidth")
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert min(spare) >= 0
