"""What a day's planning costs, for sizing a deployment. These figures have no goal."""

import time
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measure import memory_mb, worker_peak_mb
from tests.harness import Service
from tests.scenarios import DAY, ISS, catalogue, changed

RADIO = {"bandwidth_hz": 180e3, "g_over_t_db_per_k": 1.1, "required_snr_db": 0}
JOBS: list[tuple[int, str, dict[str, Any]]] = [
    (1000, "ideal", {}),
    (10_000, "ideal", {}),
    (50, "2 bits", {"control": {"bits": 2}}),
    (1000, "2 bits within 0.1 dB", {"control": {"bits": 2}, "tolerance_db": 0.1}),
]


def _core_s(service: Any) -> float:
    return sum(sum(psutil.Process(each.pid).cpu_times()[:2]) for each in (service.process, *service.workers()))


def sizing(folder: Path) -> None:
    for index, (count, name, changes) in enumerate(JOBS):
        scenario = changed(ISS, orbit__text=catalogue(count), time=DAY, radio=RADIO, **changes)
        # A service each, so that the peaks of memory are this job's.
        with Service(folder / str(index), workers=2) as service:
            before_s, started_s = _core_s(service), time.perf_counter()
            answer = service.result(service.submit("passes", scenario)).raise_for_status()
            print(
                f"| a job of {count} satellites, {name} | {time.perf_counter() - started_s:.1f} s, "
                f"answer {len(answer.content) / 1e6:.1f} MB, API {memory_mb(service.process.pid, 'VmHWM'):.0f} MB, "
                f"worker {worker_peak_mb(service):.0f} MB | {_core_s(service) - before_s:.1f} core-s | | |",
                flush=True,
            )
