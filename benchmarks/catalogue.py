"""The passes of a catalogue, beside Skyfield and sgp4-predict."""

import json
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import irslink
import sgp4_predict
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.measure import medians_s, ms, row, worker_peak_mb
from tests.harness import FRESH, Service
from tests.scenarios import BREMEN, DAY, ISS, catalogue, changed

_MASK_DEG, _MOST_MB = 10.0, 400
_WINDOW = [datetime.fromisoformat(DAY[end]) for end in ("start", "stop")]


def _sets(text: str) -> list[list[str]]:
    lines = text.split("\n")
    return [lines[first : first + 3] for first in range(0, len(lines), 3)]


def skyfield_search(text: str) -> Callable[[], int]:
    """Skyfield's bare search of the day, which gives the count of its events. The TLEs are parsed beforehand."""
    scale = load.timescale(builtin=True)
    site, window = wgs84.latlon(*BREMEN.values()), [scale.from_datetime(end) for end in _WINDOW]
    satellites = [EarthSatellite(one, two, ts=scale) for _, one, two in _sets(text)]
    return lambda: sum(len(each.find_events(site, *window, _MASK_DEG)[1]) for each in satellites)


def _sgp4_predict(text: str) -> list[Any]:
    site, window = sgp4_predict.GeodeticPoint(*BREMEN.values()), sgp4_predict.Interval(*_WINDOW)
    predictors = (sgp4_predict.Predictor.from_tle(sgp4_predict.Tle(*lines)) for lines in _sets(text))
    return [transit for each in predictors for transit in each.transits_iter(site, window, _MASK_DEG)]


def passes(folder: Path) -> None:
    text = catalogue(1000)
    _in_process(text)
    _over_http(folder / "http", text)
    for form in ("json", "csv"):
        _in_one_job(folder / form, form)


def _in_process(text: str) -> None:
    bare = changed(ISS, geometry={"site": BREMEN}, orbit__text=text, time=DAY | {"samples": 2})
    own_s, peer_s = medians_s(lambda: irslink.passes(bare), lambda: _sgp4_predict(text), rounds=9)
    counts = len(irslink.passes(bare).passes), len(_sgp4_predict(text))
    row(
        "1000 satellites in process, no surface, 2 samples a pass, time over `sgp4-predict`'s",
        f"{ms(own_s)} against {ms(peer_s)}; {counts[0]} passes against {counts[1]}",
        own_s / peer_s,
        "×",
        most=2,
    )


def _over_http(folder: Path, text: str) -> None:
    body = json.dumps(changed(ISS, orbit__text=text, time=DAY)).encode()
    folder.mkdir()
    with Service(folder, workers=2) as service:
        # In this order, storing the large answer falls on the core that Skyfield leaves idle.
        own_s, peer_s = medians_s(lambda: service.ok("passes", body, FRESH), skyfield_search(text), rounds=3)
    row(
        "1000 satellites, 24 h, with summaries, time over Skyfield's bare search",
        f"{ms(own_s)} against {ms(peer_s)}",
        own_s / peer_s,
        "×",
        most=0.333,
    )


def _in_one_job(folder: Path, form: str) -> None:
    scenario = changed(ISS, orbit__text=catalogue(10_000), time=DAY)
    folder.mkdir()
    with Service(folder, workers=2) as service:
        started_s = time.perf_counter()
        answer = service.result(service.submit(f"passes?format={form}", scenario))
        measured = f"{len(answer.content) / 1e6:.0f} MB in {ms(time.perf_counter() - started_s)}"
        work = f"10,000 satellites in one job, as {form.upper()}: a worker's peak"
        row(work, measured, worker_peak_mb(service), " MB", most=_MOST_MB)
