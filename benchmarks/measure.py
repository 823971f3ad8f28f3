"""Timing, memory, and the printed table."""

import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def seconds(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def medians_s(*works: Callable[[], object], rounds: int = 21) -> list[float]:
    """The works take turns, so that a slow spell of the machine falls on all alike. A first round is dropped."""
    times_s = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times_s[1:], strict=True)]


def memory_mb(pid: int, kind: str) -> float:
    """Linux's VmRSS is the resident memory now, and VmHWM its peak."""
    found = re.search(rf"{kind}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def worker_peak_mb(service: Any) -> float:
    return max(memory_mb(worker.pid, "VmHWM") for worker in service.workers())


def ms(time_s: float) -> str:
    return f"{time_s:.3g} s" if time_s >= 1 else f"{time_s * 1e3:.3g} ms"


def row(
    work: str, measured: str, figure: float, unit: str, *, least: float | None = None, most: float | None = None
) -> None:
    goal = f"≥ {least:g}" if least is not None else f"≤ {most:g}"
    met = (least is None or figure >= least) and (most is None or figure <= most)
    shown = f"{figure:.0f}" if abs(figure) >= 100 else f"{figure:.3g}"
    print(f"| {work} | {measured} | {shown}{unit} | {goal}{unit} | {'met' if met else 'MISSED'} |", flush=True)
