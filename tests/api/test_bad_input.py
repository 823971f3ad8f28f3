"""Bad input gets a problem that names the field and the cure."""

import json

import pytest
from irslink import examples

from tests.checks import problem
from tests.scenarios import ISS, PAPER, changed

TRAIN, TEXT = examples.example("train"), json.dumps(PAPER)
DISH = {"type": "dish", "diameter_m": 1}
AIR = {"model": "itu-r"}
WRONG = [
    (changed(surface__tilt=3), "geometry.surface.tilt: 'tilt' is not a known key. Did you mean 'tilt_deg'?"),
    (changed(carrier_hz=None, carier_hz=2e9), "Did you mean 'carrier_hz'?"),
    (changed(orbit__type="circle"), "orbit.type: Give one of 'circular', 'tle'"),
    (changed(orbit__type=None), "orbit.type: Give one of 'circular', 'tle'"),
    (changed(orbit=None), "orbit: This is required"),
    (changed(carrier_hz=float("nan")), "carrier_hz: Give a finite number"),
    (TEXT.replace("1500000", "1e999").encode(), "orbit.altitude_m: Give a finite number"),
    (changed(surface__position_m=[0, float("inf"), 0]), "geometry.surface.position_m[1]: Give a finite"),
    (changed(surface__rows=True), "geometry.surface.rows: Give a whole number, not true"),
    (changed(surface__tilt_deg=True), "Give a number, not true"),
    (changed(surface__rows=4.5), "Give a whole number, not 4.5"),
    (changed(surface__horizon=[[0, True]]), "geometry.surface.horizon[0][1]: Give a number"),
    (changed(time={"at": [True]}), "time.at[0]"),
    (changed(carrier_hz="2e9"), "not the text '2e9'"),
    (changed(carrier_hz=2), "2 GHz is 2e9"),
    (changed(orbit__altitude_m=1500), "600 km is 600000"),
    (changed(surface__position_m=[0, 0, 0]), "geometry.terminal: The terminal is on the surface"),
    (changed(surface__rows=50_000, surface__columns=50_000), "IRSLINK_MAX_ELEMENTS"),
    (changed(time={"step_s": 1e-5}), "IRSLINK_MAX_SAMPLES"),
    (changed(ISS, time__stop="2034-01-01"), "IRSLINK_MAX_WINDOW_DAYS"),
    (changed(orbit__peak_elevation_deg=5), "never rises above 10° at all, and is at most 5.0° high"),
    (changed(surface__width_m=3), "Give columns or width_m, not both"),
    (changed(surface__columns=None, surface__width_m=0.001), "geometry.surface.width_m"),
    (changed(surface__element="cosine"), "element_exponent"),
    (changed(time={"start": 5, "stop": 1}), "time.stop: stop must be later"),
    (changed(time={"stop": 1}), "time.start"),
    (changed(time={"at": [0], "samples": 5}), "not both"),
    (changed(time={"samples": 5, "step_s": 2}), "not both"),
    (changed(time={"at": ["2024-05-09T22:30:11Z"]}), "time.at[0]: This orbit has no date"),
    (changed(ISS, time={"start": 0}), "time.start: This orbit is dated"),
    (changed(ISS, time={"start": "09/05/2024"}), "ISO 8601"),
    (changed(ISS, time={"start": "2023-02-29"}), "not a valid time"),
    (changed(ISS, geometry__site=None), "geometry.site"),
    (changed(TRAIN, time={"at": [11]}), "The waypoints cover 0 to 10 s"),
    (changed(TRAIN, geometry__terminal={"position_m": [100, 30, 3]}), "At 5 s the receiver is within a wavelength"),
    (changed(TRAIN, time__min_elevation_deg=5), "Waypoints have no passes"),
    (changed(TRAIN, radio__atmosphere=AIR), "not for waypoints"),
    (changed(geometry={}, control__bits=2), "no surface to control"),
    (changed(control={"bits": 1, "states": [{"phase_deg": 0}]}), "not both"),
    (changed(control={"seed": 4}), "control.seed"),
    (changed(control={"strategy": "specular", "timing_error_s": 1}), "never change"),
    (changed(control={"strategy": "custom"}), "control.phases_rad"),
    (changed(control={"strategy": "custom", "phases_rad": [[0]]}), "407 rows of 610"),
    (changed(radio={"required_snr_db": 3}), "needs bandwidth_hz"),
    (changed(radio={"noise_temperature_k": 290, "g_over_t_db_per_k": 1}), "not both"),
    (changed(radio={"losses_db": {"cable": -3}}), "radio.losses_db.cable"),
    (changed(radio={"bandwidth_hz": 3e9}), "wider than the carrier"),
    (changed(radio={"terminal_antenna": DISH | {"pointing": "nadir"}}), "radio.terminal_antenna.pointing"),
    (changed(radio={"terminal_antenna": DISH | {"azimuth_deg": 3}}), "radio.terminal_antenna.pointing"),
    (changed(radio={"terminal_antenna": {"type": "table", "points": [[0, 5], [90, 0]]}}), "0° to 180°"),
    (changed(radio={"atmosphere": AIR}), "geometry.site"),
    (changed(ISS, carrier_hz=90e9, radio={"atmosphere": AIR}), "1 to 55 GHz"),
    (changed(ISS, orbit__text="/etc/hostname"), "a file's name, not its contents"),
    (changed(ISS, orbit__text="no orbit"), "no TLE in it"),
    (changed(carrier_hz=1e308), "It is 1e308, and must be at most 3e12."),
    (changed(surface__rows=-1e308), "It is -1e308, and"),
    (changed(carrier_hz=10**400), "It is 1e400, which is too large"),
    (changed(time={"step_s": 1.5e-7}), "It is 1.5e-7, and must be at least 1e-6."),
    (changed(radio={"tx_power_dbw": 3}), "Did you mean 'tx_power_dbm'? Its unit differs: add 30 dB."),
    (changed(ISS, orbit__text="\ud800"), "orbit.text"),
    (PAPER | {"\ud800" * 9999: 1}, "not a known key"),
    (changed(time={"at": ["x" * 100_000] * 20}), "time.at[0]"),
    (TEXT.replace('"rows": 407', '"rows": 407, "rows": 3').encode(), "'rows' is given twice"),
    (b"[" * 100_000, "IRSLINK_MAX_NESTING"),
    (b"[1, 2]", "Give a JSON object"),
]


@pytest.mark.parametrize(("scenario", "cause"), WRONG, ids=[cause[:40] for _, cause in WRONG])
def test_a_wrong_scenario(service, scenario, cause):
    assert cause in problem(service.post("link-budget", scenario), 422)


@pytest.mark.parametrize(
    "body", [b"", b"{", b"carrier=2", b"\xff\x00\xfe", TEXT.encode() + b",", b"9" * 5000], ids=range(6)
)
def test_a_body_that_is_not_json(service, body):
    assert "JSON" in problem(service.post("link-budget", body), 400)


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ("link-budget?fromat=csv", "Did you mean 'format'?"),
        ("link-budget?format=xml", "'json' or 'csv'"),
        ("phase-map?at=nan", "at:"),
        ("phase-map?at=1&at=2", "twice"),
        ("channel?points=2000002", "It is 2,000,002, and must be at most 2,000,001."),
        ("channel?span_hz=inf", "span_hz"),
        ("orientation?objective=best", "'worst', 'mean', 'availability' or"),
    ],
)
def test_a_wrong_query(service, route, cause):
    assert cause in problem(service.post(route, PAPER), 422)


def test_unknown_routes_and_methods(service):
    problem(service.post("nothing", PAPER), 404)
    problem(service.http.get("/static/..%2f__init__.py"), 404)
    problem(response := service.http.put("/v1/jobs/1"), 405)
    assert response.headers["allow"] == "DELETE, GET, HEAD"


def test_the_content_type_does_not_matter(service):
    assert service.post("link-budget", PAPER, {"Content-Type": "application/x-www-form-urlencoded"}).status_code == 200
