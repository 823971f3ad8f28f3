"""Sweeps, against the single requests that they stand for."""

import csv
import io
import subprocess
import sys

import irslink
import pytest

from tests.checks import codes, problem, refusal
from tests.scenarios import BREMEN, PAPER, changed
from tests.streets import SHORT

SMALL = changed(time={"samples": 31})


def test_each_row_is_its_own_request_and_a_field_displaces_its_alternatives():
    vary = {"geometry.surface.width_m": [3, 6], "control.bits": [None, 2], "geometry.surface.position_m[1]": [500]}
    result = irslink.sweep({"scenario": SMALL, "vary": vary})
    assert [tuple(row.values.values()) for row in result.rows] == [
        (3, None, 500),
        (3, 2, 500),
        (6, None, 500),
        (6, 2, 500),
    ]
    for row in result.rows:
        width_m, bits, _ = row.values.values()
        wanted = irslink.link_budget(
            changed(
                SMALL,
                surface__columns=None,
                surface__width_m=width_m,
                control__bits=bits,
                surface__position_m=[0, 500, 100],
            )
        )
        assert (row.summary, row.warnings, row.error) == (wanted.summary, wanted.warnings, None)


def test_many_sites_as_a_job_with_one_bad_row(service):
    request = {
        "scenario": SHORT,
        "vary": {
            "geometry.site.altitude_m": [5],
            "geometry.site": [BREMEN, {"latitude_deg": 91}, {"latitude_deg": 0, "longitude_deg": 0}],
        },
    }
    with irslink.Client(service.url, jobs=True) as client:
        result = client.sweep(request, study="coverage")
        table = list(
            csv.DictReader(io.StringIO(client.request("sweep", request, study_="coverage", format="csv").text))
        )
    wanted = irslink.coverage(changed(SHORT, geometry__site=BREMEN | {"altitude_m": 5})).with_surface
    assert (
        result.rows[0].summary["with_surface"]["contact_s"]
        == wanted.contact_s
        == float(table[0]["with_surface_contact_s"])
    )
    assert [bool(row.error) for row in result.rows] == [False, True, False] == [bool(row["error"]) for row in table]
    assert result.rows[1].error.errors[0]["field"] == "geometry.site.latitude_deg"
    assert "combinations_failed" in codes(result)
    assert list(result.to_frame().columns) == list(table[0])


def test_the_order_of_the_fields_is_part_of_the_request(service):
    axes = [("carrier_hz", [1e9, 2e9]), ("radio.tx_power_dbm", [0, 10])]
    one, other = (service.ok("sweep", {"scenario": SMALL, "vary": dict(each)}).json() for each in (axes, axes[::-1]))
    assert [each["rows"][1]["values"]["carrier_hz"] for each in (one, other)] == [1e9, 2e9]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"geometry.surface.widht_m": [1]}, "Did you mean 'width_m'"),
        ({"carrier_hz": 2e9}, "in a JSON array"),
        ({"radio.tx_power_dbm": [0], "radio.eirp_dbm": [30]}, "can't both be varied"),
        ({}, "from 1 to 100 fields"),
        ({"a..b": [1]}, "is no path"),
        (dict.fromkeys(("carrier_hz", "radio.tx_power_dbm", "time.samples"), [1] * 30), "IRSLINK_MAX_COMBINATIONS"),
    ],
)
def test_what_would_fail_every_row_is_refused(vary, cause):
    assert cause in refusal(irslink.sweep, {"scenario": PAPER, "vary": vary})


def test_too_much_work_is_refused_before_it_starts(service):
    request = {
        "scenario": changed(control__strategy="diffuse", time__samples=50_000),
        "vary": {"control.seed": list(range(1000))},
    }
    assert "respond-async" in problem(service.post("sweep", request), 422)


def test_results_as_pandas_tables():
    budget, covered = irslink.link_budget(SMALL), irslink.coverage(SHORT)
    assert (budget.to_frame()["range_m"].to_numpy() == budget.samples["range_m"]).all()
    assert covered.to_frame()["data_volume_bits"].sum() == pytest.approx(covered.with_surface.data_volume_bits)
    assert covered.to_frame()["satellite"][0] == covered.contacts[0].satellite.name
    seen = irslink.passes(SHORT)
    assert seen.to_frame()["range_m_min"].tolist() == [each.summary["range_m"]["min"] for each in seen.passes]
    assert seen.to_frame()["satellite"].tolist() == [each.satellite.name for each in seen.passes]


def test_without_pandas_the_cure_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match="pip install"):
        irslink.link_budget(SMALL).to_frame()


def test_the_package_has_examples_a_version_and_a_command():
    assert irslink.example("paper") == PAPER
    assert "There are board" in refusal(irslink.example, "moon")
    printed = subprocess.run([sys.executable, "-m", "irslink", "--version"], capture_output=True, text=True).stdout
    assert printed == f"irslink {irslink.__version__}\n"
