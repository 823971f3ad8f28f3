"""The scenario's hash, and the cache that it keys."""

import hashlib
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from irslink.runtime import engine
from irslink.runtime.messages import Order
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parsing import as_body, parse_scenario

from tests.harness import FRESH, Service
from tests.scenarios import BREMEN, ISS, PAPER, changed, slow


def digest(scenario):
    return scenario_hash(parse_scenario(as_body(scenario), Limits()))


def test_the_hash_is_that_of_the_canonical_text():
    text = (
        '{"carrier_hz":2000000000.0,"geometry":{"surface":{"azimuth_deg":180.0,"columns":610,"position_m":'
        '[0.0,1000.0,100.0],"rows":407,"tilt_deg":45.0}},"orbit":{"altitude_m":1500000.0,"type":"circular"},'
        '"time":{"samples":501}}'
    )
    assert digest(PAPER) == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (PAPER, json.dumps(changed(carrier_hz=2000000000, surface__rows=407.0), sort_keys=True, indent=3)),
        (PAPER, changed(geometry__terminal=None, surface__position_m=[-0.0, 1000, 100])),
        (PAPER, changed(control={"strategy": "pareto", "seed": 0, "timing_error_s": 0, "common_phase": "open_loop"})),
        (PAPER, changed(radio={"tx_power_dbm": 23, "losses_db": {}, "terminal_antenna": {"type": "isotropic"}})),
        (PAPER, changed(surface__spacing_wavelengths=0.2, orbit__side="right", time__min_elevation_deg=10)),
        (PAPER, PAPER | {"control": {"bits": None}}),
        (ISS, changed(ISS, time={"start": "2024-05-10 00:00:00.000+02:00", "step_s": 1})),
        (changed(ISS, orbit__satellite=25544), changed(ISS, orbit__satellite="25544")),
        (
            changed(geometry__terminal={"location": BREMEN}),
            changed(geometry__terminal={"location": BREMEN}, geometry__site=BREMEN),
        ),
    ],
)
def test_spelling_does_not_change_the_hash(one, other):
    assert digest(one) == digest(other)


def test_meaning_does():
    changes = [
        {},
        {"surface__tilt_deg": 45.000001},
        {"control__bits": 1},
        {"radio__tx_power_dbm": 0},
        {"orbit__heading_deg": 0},
        {"surface__efficiency": 0},
    ]
    assert len({digest(changed(**each)) for each in changes}) == len(changes)


def test_a_new_model_version_hides_old_results(monkeypatch):
    order = Order("link-budget", {}, b"")
    before = engine._key(order, "hash")
    monkeypatch.setattr(engine, "model_version", lambda: "corrected")
    assert engine._key(order, "hash") != before


def test_hits_misses_and_tags(service):
    scenario = changed(surface__tilt_deg=41.5)
    first, again = (
        service.ok("link-budget", scenario),
        service.ok("link-budget?format=json", changed(scenario, control={})),
    )
    fresh, table = service.ok("link-budget", scenario, FRESH), service.ok("link-budget?format=csv", scenario)
    assert [each.headers["x-cache"] for each in (first, again, fresh, table)] == ["miss", "hit", "miss", "miss"]
    assert first.content == again.content == fresh.content
    assert first.headers["etag"] == again.headers["etag"] != table.headers["etag"]
    assert service.post("link-budget", scenario, {"If-None-Match": first.headers["etag"]}).status_code == 304


def test_requests_that_arrive_together_are_computed_once(service):
    before = service.metric("computations_total")
    with ThreadPoolExecutor(8) as threads:
        responses = list(threads.map(lambda _: service.ok("link-budget", slow(0.5, seed=11)), range(8)))
    assert service.metric("computations_total") == before + 1
    assert len({each.content for each in responses}) == 1


def test_the_cache_is_bounded_keeps_what_is_used_and_outlives_a_restart(tmp_path):
    settings, scenarios = (
        {"cache_bytes": 1_000_000, "memory_cache_bytes": 700_000},
        [changed(surface__tilt_deg=t) for t in range(20, 44)],
    )
    with Service(tmp_path, **settings) as first:
        for scenario in scenarios:
            first.ok("link-budget", scenario)
            favourite = first.ok("link-budget", PAPER)
        first.process.terminate()
        assert first.process.wait() == 0
    with closing(sqlite3.connect(tmp_path / "data/cache.sqlite")) as db:
        assert 800_000 < db.execute("SELECT sum(length(data)) FROM results").fetchone()[0] <= 1_000_000
    assert (tmp_path / "data/cache.sqlite").stat().st_size < 1_200_000
    with Service(tmp_path, **settings) as second:
        assert [second.ok("link-budget", each).headers["x-cache"] for each in (PAPER, scenarios[-1], scenarios[0])] == [
            "hit",
            "hit",
            "miss",
        ]
        assert second.ok("link-budget", PAPER).content == favourite.content
