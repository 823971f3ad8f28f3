"""One request at a time, over HTTP, beside the NumPy version and Skyfield."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.measure import medians_s, ms, row, seconds, worker_peak_mb
from tests.harness import FRESH, Service
from tests.oracle import Oracle
from tests.scenarios import BREMEN, DAY, ISS, PAPER, catalogue, changed

PASS_S = np.linspace(-523.9776, 523.9776, 501)
MOST_MB = 400


def uncached(service: Any, scenario: Any, route: str = "link-budget") -> Callable[[], object]:
    body = json.dumps(scenario).encode()
    return lambda: service.ok(route, body, FRESH)


def against_numpy(folder: Path) -> None:
    with Service(folder, workers=2) as service:
        for name, control, goal in (
            ("`pareto`", {}, 500),
            ("`specular`", {"strategy": "specular"}, 50),
            ("`diffuse`", {"strategy": "diffuse"}, 50),
            ("2 bits", {"bits": 2}, 60),
        ):
            scenario = changed(control=control)
            phases = service.ok("phase-map", scenario).json()["phases_rad"]
            plain_s = seconds(lambda: Oracle(scenario, phases).budget(PASS_S))  # noqa: B023
            (own_s,) = medians_s(uncached(service, scenario))
            row(f"{name}, speed over NumPy", f"{ms(own_s)} against {ms(plain_s)}", plain_s / own_s, "×", least=goal)
        oracle = Oracle(PAPER)
        route = "phase-map?format=npy&at=0"
        sending_s, own_s, whole_s, leg_s = medians_s(
            lambda: service.ok(route, PAPER),
            uncached(service, PAPER, route),
            lambda: Oracle(PAPER).phase_map(0),
            lambda: oracle.phase_map(0),
        )
        row("npy phase map, time over NumPy's", f"{ms(own_s)} against {ms(whole_s)}", own_s / whole_s, "×", most=0.5)
        row(
            "the same, if NumPy has the grid already",
            f"{ms(own_s)} against {ms(leg_s)}; a cache hit takes {ms(sending_s)}",
            own_s / leg_s,
            "×",
            most=0.5,
        )
        body = json.dumps(PAPER).encode()
        hit_s, health_s = medians_s(
            lambda: service.ok("link-budget", body), lambda: service.http.get("/healthz"), rounds=300
        )
        row("cache hit, time over `/healthz`", f"{ms(hit_s)} against {ms(health_s)}", hit_s / health_s, "×", most=3)


def scaling(folder: Path) -> None:
    with Service(folder, workers=2) as service:
        for strategy in ("pareto", "specular"):
            base = changed(control={"strategy": strategy})
            larger = changed(base, surface__columns=1929, surface__rows=1287), changed(base, time__samples=5010)
            base_s, *larger_s = medians_s(*(uncached(service, each) for each in (base, *larger)), rounds=7)
            for what, time_s in zip(("elements", "samples"), larger_s, strict=True):
                row(
                    f"`{strategy}`, 10 times the {what}",
                    f"{ms(time_s)} against {ms(base_s)}",
                    time_s / base_s,
                    "×",
                    most=10,
                )
        vast = changed(carrier_hz=28e9, surface__columns=8540, surface__rows=5698)
        (vast_s,) = medians_s(uncached(service, vast), rounds=5)
        row("28 GHz, 49 million elements, `pareto`", ms(vast_s), vast_s, " s", most=1)
        uncached(service, changed(vast, control={"bits": 2}, time__samples=20))()
        row("a worker's peak over all those, and 2 bits at 28 GHz", "", worker_peak_mb(service), " MB", most=MOST_MB)


def studies(folder: Path) -> None:
    with Service(folder, workers=2) as service:
        radio = {"bandwidth_hz": 180e3, "g_over_t_db_per_k": 1.1, "required_snr_db": 0}
        air = changed(geometry__site=BREMEN, radio={"atmosphere": {"model": "itu-r"}})
        for name, scenario, route, goal in (
            ("band gain and SNR over 180 kHz", changed(radio=radio), "link-budget", 2),
            ("band gain and SNR over 5 MHz", changed(radio=radio | {"bandwidth_hz": 5e6}), "link-budget", 2),
            ("orientation", PAPER, "orientation", 20),
            ("schedule in 10 ms frames", changed(control={"update_interval_s": 0.01}), "phase-schedule", 40),
            ("atmosphere, after its first use", air, "link-budget", 3),
        ):
            own_s, budget_s = medians_s(uncached(service, scenario, route), uncached(service, PAPER), rounds=31)
            row(
                f"{name}, time over one budget", f"{ms(own_s)} against {ms(budget_s)}", own_s / budget_s, "×", most=goal
            )


def _skyfield(text: str) -> Callable[[], int]:
    scale, lines = load.timescale(builtin=True), text.split("\n")
    site, start, stop = wgs84.latlon(*BREMEN.values()), scale.utc(2024, 5, 9, 12), scale.utc(2024, 5, 10, 12)
    satellites = [EarthSatellite(*lines[i + 1 : i + 3], ts=scale) for i in range(0, len(lines), 3)]
    return lambda: sum(len(each.find_events(site, start, stop, 10.0)[1]) for each in satellites)


def passes(folder: Path) -> None:
    with Service(folder, workers=2) as service:
        hundred, thousand = (changed(ISS, orbit__text=catalogue(count), time=DAY) for count in (100, 1000))
        # In this order, storing the large answer falls on the core that Skyfield leaves idle.
        works = uncached(service, hundred, "passes"), uncached(service, thousand, "passes"), _skyfield(catalogue(100))
        own_s, more_s, skyfield_s = medians_s(*works, rounds=9)
        count, more = (len(service.ok("passes", each).json()["passes"]) for each in (hundred, thousand))
        row(
            f"100 satellites, {count} passes, time over Skyfield's",
            f"{ms(own_s)} against {ms(skyfield_s)}",
            own_s / skyfield_s,
            "×",
            most=1,
        )
        row(f"1000 satellites, {more} passes", f"{ms(more_s)} against {ms(own_s)}", more_s / own_s, "×", most=10)
        row("a worker's peak over those", "", worker_peak_mb(service), " MB", most=MOST_MB)
