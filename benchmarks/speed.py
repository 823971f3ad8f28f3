"""One request at a time, over HTTP, beside the NumPy version."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import medians_s, ms, row, seconds, worker_peak_mb
from tests.harness import FRESH, Service
from tests.oracle import Oracle
from tests.scenarios import BREMEN, DAY, ISS, PAPER, catalogue, changed

PASS_S = np.linspace(-523.9776, 523.9776, 501)
MOST_MB = 400
RADIO = {"bandwidth_hz": 180e3, "g_over_t_db_per_k": 1.1, "required_snr_db": 0}
TWO_STATES = [{"phase_deg": 10, "loss_db": 0.5}, {"phase_deg": 170, "loss_db": 2}]
# NumPy takes equally long for every sample, so a few are timed.
_PLAIN_STEP = 25


def uncached(service: Any, scenario: Any, route: str = "link-budget") -> Callable[[], object]:
    body = json.dumps(scenario).encode()
    return lambda: service.ok(route, body, FRESH)


def _beside_numpy_s(service: Any, scenario: Any, phases_rad: Any) -> list[float]:
    """The service's time for the pass and NumPy's, in turns. NumPy gives no band, so it does less where one is set."""
    oracle, some_s, times_s = Oracle(scenario, phases_rad), PASS_S[::_PLAIN_STEP], []
    oracle.budget(some_s[:1])
    for _ in range(5):
        plain_s = seconds(lambda: oracle.budget(some_s)) * len(PASS_S) / len(some_s)
        times_s.append([*medians_s(uncached(service, scenario)), plain_s])
    return [float(median_s) for median_s in np.median(times_s, axis=0)]


def against_numpy(folder: Path) -> None:
    with Service(folder, workers=2) as service:
        diffuse = changed(control={"strategy": "diffuse"})
        phases_rad = service.ok("phase-map", diffuse).json()["phases_rad"]
        for name, scenario, goal in (
            ("ideal phases", PAPER, 2500),
            ("phases held for 10 ms", changed(control={"update_interval_s": 0.01}), 1000),
            ("phases 0.1 s late", changed(control={"timing_error_s": -0.1}), 1000),
            ("2 bits", changed(control={"bits": 2}), 350),
            ("2 bits and a band of 180 kHz", changed(control={"bits": 2}, radio=RADIO), 250),
            ("two measured states", changed(control={"states": TWO_STATES}), 250),
            ("a mirror", changed(control={"strategy": "specular"}), 400),
            ("a fixed map, `diffuse`", diffuse, 400),
        ):
            own_s, plain_s = _beside_numpy_s(service, scenario, phases_rad if scenario is diffuse else None)
            row(f"{name}, speed over NumPy", f"{ms(own_s)} against {ms(plain_s)}", plain_s / own_s, "×", least=goal)
        own_s, health_s = medians_s(uncached(service, PAPER), lambda: service.http.get("/healthz"), rounds=100)
        row("ideal phases, time over `/healthz`", f"{ms(own_s)} against {ms(health_s)}", own_s / health_s, "×", most=4)
        ideal = changed(ISS, orbit__text=catalogue(1000), time=DAY)
        rounded = changed(ideal, control={"bits": 2}, tolerance_db=0.1)
        own_s, ideal_s = medians_s(*(uncached(service, each, "passes") for each in (rounded, ideal)), rounds=3)
        work = "1000 satellites, 24 h, 2 bits and `tolerance_db` 0.1, time over ideal phases"
        row(work, f"{ms(own_s)} against {ms(ideal_s)}", own_s / ideal_s, "×", most=2)
        own_s, plain_s = medians_s(
            uncached(service, PAPER, "phase-map?format=npy&at=0"), lambda: Oracle(PAPER).phase_map(0)
        )
        row("npy phase map, time over NumPy's", f"{ms(own_s)} against {ms(plain_s)}", own_s / plain_s, "×", most=0.5)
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
        air = changed(geometry__site=BREMEN, radio={"atmosphere": {"model": "itu-r"}})
        for name, scenario, route, goal in (
            ("band gain and SNR over 180 kHz", changed(radio=RADIO), "link-budget", 2),
            ("band gain and SNR over 5 MHz", changed(radio=RADIO | {"bandwidth_hz": 5e6}), "link-budget", 2),
            ("orientation", PAPER, "orientation", 20),
            ("schedule in 10 ms frames", changed(control={"update_interval_s": 0.01}), "phase-schedule", 40),
            ("atmosphere, after its first use", air, "link-budget", 3),
        ):
            own_s, budget_s = medians_s(uncached(service, scenario, route), uncached(service, PAPER), rounds=31)
            row(
                f"{name}, time over one budget", f"{ms(own_s)} against {ms(budget_s)}", own_s / budget_s, "×", most=goal
            )
        banded = changed(radio=RADIO)
        modes = changed(
            banded,
            radio__required_snr_db=None,
            radio__modcods="dvb-s2",
            radio__polarization={"terminal": "rhcp", "satellite": "rhcp"},
            surface__polarization="preserving",
        )
        own_s, banded_s = medians_s(uncached(service, modes), uncached(service, banded), rounds=31)
        work = "polarisation and modes, time over the banded budget"
        row(work, f"{ms(own_s)} against {ms(banded_s)}", own_s / banded_s, "×", most=1.3)
