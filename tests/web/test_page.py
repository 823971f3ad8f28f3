"""The page and the reports, in Chromium."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import Service, environment, run_command, until
from tests.scenarios import ISS_TEXT, changed, tle

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]
PLOTS = ("improvement", "gain", "snr", "doppler", "delay", "sky", "plan", "response")
NAME = '<a href="#x"><img src=x onerror=alert(1)>'
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def watched(browser):
    """A tab, and a list of its script errors and of its requests that leave this machine.

    The tests share it, as a new tab takes seconds to compile Plotly again.
    """
    with browser.new_context() as context:
        tab, faults = context.new_page(), []
        tab.on("pageerror", lambda error: faults.append(error.message))
        tab.on("dialog", lambda dialog: faults.append(dialog.message))
        tab.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        tab.on(
            "request",
            lambda request: (
                re.match(r"(blob:)?http://127\.0\.0\.1|file:|data:", request.url) or faults.append(request.url)
            ),
        )
        yield tab, faults


@pytest.fixture
def blank(watched):
    """Each test loads its page anew, with nothing remembered. Any of the tab's faults fails it."""
    tab, faults = watched
    faults.clear()
    tab.set_viewport_size({"width": 1400, "height": 900})
    yield tab
    tab.evaluate("sessionStorage.clear(), localStorage.clear()")
    assert faults == []


def settled(page, state="done"):
    expect(page.locator("body")).to_have_attribute("data-state", state)


@pytest.fixture
def page(blank, service):
    blank.goto(service.url)
    settled(blank)
    return blank


def fill(page, **values):
    for path, value in values.items():
        field = page.locator(f'[id="{path.replace("__", ".")}"]')
        field.evaluate("input => (input.closest('details').open = true)")
        field.fill(value)


def compute(page, state="done"):
    page.click("#compute")
    settled(page, state)


def traces(page, plot):
    return {trace.get("name"): trace for trace in page.locator(f"#plot-{plot}").evaluate("plot => plot.data")}


def test_it_opens_on_the_papers_case_with_every_plot(page):
    expect(page.locator("#figures")).to_contain_text("3.00 to 5.98 dB")
    expect(page.locator("#warnings")).to_contain_text("band is too wide")
    assert all(traces(page, plot) for plot in PLOTS)
    gain = traces(page, "improvement")
    assert [round(max(gain[name]["y"])) for name in ("surface", "mirror", "no surface")] == [6, 0, 0]


def test_every_preset_computes_and_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    figures = set()
    for preset in ("iss", "train", "board", "paper"):
        page.click(f"[data-preset={preset}]")
        settled(page)
        figures.add(page.inner_text("#figures"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert len(figures) == 4


def test_the_map_follows_the_slider_and_zooms_to_single_elements(page, service):
    page.locator("#slider").fill("100")
    expect(page.locator("#instant-note")).to_contain_text("−314.4 s")
    for _ in range(6):
        page.click("#zoom-in")
    assert float(page.get_attribute("#map", "data-cell-px")) > 50
    page.hover("#map")
    row, column, phase = re.fullmatch(r"row (\d+), column (\d+): (.+) rad", page.inner_text("#map-note")).groups()
    at = traces(page, "gain")["surface"]["x"][100]
    assert float(phase) == pytest.approx(
        service.ok(f"phase-map?at={at}", changed()).json()["phases_rad"][int(row)][int(column)], abs=1e-3
    )


def test_an_error_stands_beside_its_field(page):
    fill(page, geometry__surface__tilt_deg="120", radio__bandwidth_hz="wide")
    compute(page, "failed")
    expect(page.locator('[data-field="geometry.surface.tilt_deg"] .error')).to_contain_text("at most 90")
    expect(page.locator('[data-field="radio.bandwidth_hz"] .error')).to_be_visible()
    fill(page, geometry__surface__tilt_deg="0", radio__bandwidth_hz="")
    compute(page)
    expect(page.locator("#figures")).to_contain_text("0.21 to 0.33 dB")
    expect(page.locator("#form .error")).to_have_count(0)


def test_a_pasted_catalogue_its_passes_and_names_that_stay_text(page):
    page.fill("#orbit-text", f"{ISS_TEXT.replace('ISS (ZARYA)', NAME)}\n{tle(name='OTHER')}")
    compute(page, "failed")
    expect(page.locator('[data-field="geometry.site.latitude_deg"] .error')).to_be_visible()
    fill(page, geometry__site__latitude_deg="53.107", geometry__site__longitude_deg="8.853")
    compute(page)
    row = page.locator("#passes tbody tr", has_text="2024-05-09 22:26:56")
    row.click()
    settled(page)
    expect(row).to_have_attribute("aria-current", "true")
    expect(row.locator("td").first).to_have_text(NAME)
    expect(page.locator("#plot-gain")).to_contain_text("seconds from 2024-05-09 22:26:56")
    expect(page.locator("#plot-sky .legend")).to_contain_text(NAME)
    expect(page.locator("main img, main a")).to_have_count(0)


def test_a_dropped_file_and_the_horizon_in_the_sky_plot(page):
    page.click("[data-preset=iss]")
    settled(page)
    assert "terminal's horizon" in traces(page, "sky")
    make = (
        "bytes => { const t = new DataTransfer(); t.items.add(new File([new Uint8Array(bytes)], 'a.txt')); return t }"
    )
    page.dispatch_event(
        "#drop", "drop", {"dataTransfer": page.evaluate_handle(make, list(tle(name="Küken").encode("utf-16")))}
    )
    expect(page.locator("#passes")).to_contain_text("Küken")
    settled(page)
    page.set_input_files("#orbit-file", {"name": "b.txt", "mimeType": "text/plain", "buffer": ISS_TEXT[:-5].encode()})
    expect(page.locator("#drop .error")).to_contain_text("line 3")


def test_the_open_pass_is_named_and_outlasts_an_edit(page):
    page.click("[data-preset=iss]")
    settled(page)
    expect(page.locator("#caption")).to_contain_text(re.compile("ISS .* rising 2024-05-10 00:0.*ideal phase loop"))
    page.locator("#passes tbody tr", has_text="2024-05-09 22:26:56").click()
    settled(page)
    fill(page, geometry__surface__tilt_deg="30", time__min_elevation_deg="12")
    compute(page)
    expect(page.locator("#caption")).to_contain_text("rising 2024-05-09 22:27")


def test_what_was_typed_outlasts_a_new_orbit_and_a_reload(page):
    page.click("[data-preset=iss]")
    settled(page)
    fill(page, time__start="2024-05-11T00:00:00Z", carrier_hz="1")
    page.set_input_files("#orbit-file", {"name": "a.txt", "mimeType": "text/plain", "buffer": ISS_TEXT.encode()})
    expect(page.locator("#caption")).to_contain_text("rising 2024-05-11")
    settled(page)
    page.reload()
    expect(page.locator("#caption")).to_contain_text(re.compile("rising 2024-05-11.* 100 . 67 elements"))


def test_the_form_speaks_in_its_own_units(page):
    fill(page, carrier_hz="0.5")
    expect(page.locator('.group[data-field="geometry.surface"]')).to_contain_text(re.compile("73.1 . 48.8 m"))
    fill(page, carrier_hz="2e9")
    compute(page, "failed")
    expect(page.locator("#error")).to_have_text("Carrier (GHz): It must be at most 3000.")


@pytest.mark.parametrize("horizon", ["[[-10,0],[-10,60],[10,60],[10,0]]", "[[10,0],[10,60],[350,60],[350,0],[180,0]]"])
def test_the_sky_plot_puts_a_building_where_the_service_does(page, horizon):
    fill(page, geometry__terminal__horizon=horizon)
    compute(page)
    drawn = traces(page, "sky")["terminal's horizon"]
    roof = {round(azimuth) % 360 for azimuth, r in zip(drawn["theta"], drawn["r"], strict=True) if r < 89}
    assert roof == {*range(350, 360), *range(11)}


def test_the_best_orientation_is_shown_and_applied(page):
    page.click("#orient")
    settled(page)
    expect(page.locator('[id="geometry.surface.tilt_deg"]')).to_have_value("42.1")
    expect(page.locator("#figures")).to_contain_text("3.01 to")
    assert traces(page, "orientation")[None]["type"] == "heatmap"


def test_long_work_shows_progress_and_can_be_cancelled(page, service):
    fill(page, geometry__surface__rows="20000", geometry__surface__columns="10000", control__bits="1")
    page.click("#compute")
    until(lambda: page.locator("#work progress").evaluate("bar => bar.value") > 0, "progress")
    page.click("#cancel")
    settled(page, "cancelled")
    until(lambda: service.metric("jobs_running") == 0, "the job to stop", timeout_s=20)


def test_downloads_and_the_request_as_curl(page, curl):
    with page.expect_download() as download:
        page.click('[data-download="link-budget?format=json"]')
    page.click("#curl")
    run = subprocess.run(
        ["bash", "-c", page.text_content("#curl-text")], capture_output=True, env=environment(), check=True
    )
    assert run.stdout == download.value.path().read_bytes()
    assert len(json.loads(run.stdout)["samples"]["snr_db"]) == 501


def test_it_asks_for_a_key(blank, tmp_path):
    with Service(tmp_path, api_keys="open sesame") as guarded:
        blank.goto(guarded.url)
        for key, note in (("wrong", "operator"), ("open sesame", "refused")):
            expect(blank.locator("#key-note")).to_contain_text(note)
            blank.fill("#key", key)
            blank.keyboard.press("Enter")
        settled(blank)
        blank.click("#curl")
        assert "sesame" not in blank.content()


def test_the_docs_page_draws_its_routes(blank, service):
    blank.goto(f"{service.url}/docs")
    expect(blank.locator(".opblock-summary-path").first).to_contain_text("link-budget")


@pytest.mark.parametrize(
    ("command", "pictures"),
    [("budget", 7), ("passes", 1), ("orient", 1), ("channel", 2), ("schedule", 2), ("phase-map", 1)],
)
def test_reports_stand_alone(blank, service, tmp_path, command, pictures):
    scenario = service.http.get("/static/iss.json").text.replace("ISS (ZARYA)", "</script><script>alert(1)")
    (tmp_path / "iss.json").write_text(scenario)
    run_command(command, tmp_path / "iss.json", "--url", service.url, "--report", tmp_path / "out.html")
    blank.goto((tmp_path / "out.html").as_uri())
    expect(blank.locator("#plots .js-plotly-plot, #plots img")).to_have_count(pictures)
    expect(blank.locator("pre")).to_contain_text("</script><script>alert(1)")
