"""Many clients at once, on loopback, for a fixed number of requests.

The clients speak bare HTTP/1.1: httpx would use more of the machine than the service does.
"""

import asyncio
import json
import re
import statistics
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import uvloop

from benchmarks.measure import memory_mb, row
from tests.harness import Service
from tests.scenarios import PAPER, changed

CLIENTS = 32
HEALTH = b"GET /healthz HTTP/1.1\r\nHost: bench\r\n\r\n"


def budget(scenario: Any) -> bytes:
    body = json.dumps(scenario).encode()
    return b"POST /v1/link-budget HTTP/1.1\r\nHost: bench\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)


async def _client(port: int, requests: Iterator[bytes], outcomes: Counter[str]) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=1 << 20)
    for request in requests:
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"content-length: (\d+)", head)
        assert length
        await reader.readexactly(int(length[1]))
        outcomes[head[9:12].decode() + " with Retry-After" * (b"retry-after" in head)] += 1
    writer.close()


def drive(service: Any, requests: Sequence[bytes], clients: int = CLIENTS) -> tuple[float, Counter[str]]:
    """Requests a second, and the count of each status."""
    outcomes, waiting, started_s = Counter[str](), iter(requests), time.perf_counter()

    async def everyone() -> None:
        async with asyncio.timeout(300):
            await asyncio.gather(*(_client(service.http.base_url.port, waiting, outcomes) for _ in range(clients)))

    uvloop.run(everyone())
    return len(requests) / (time.perf_counter() - started_s), outcomes


def _rate(service: Any, requests: Sequence[bytes], clients: int = CLIENTS) -> float:
    rate, outcomes = drive(service, requests, clients)
    assert outcomes.keys() == {"200"}, outcomes
    return rate


def _mixed(first: int, count: int) -> list[bytes]:
    """Half are hits. Of the misses, one in fifty visits every element."""
    return [
        budget(PAPER if i % 2 else changed(surface__tilt_deg=20 + i / 1e3, control={} if i % 100 else {"bits": 2}))
        for i in range(first, first + count)
    ]


def _resident_mb(service: Any) -> float:
    return sum(memory_mb(each.pid, "VmRSS") for each in (service.process, *service.workers()))


def load(folder: Path) -> None:
    with Service(folder / "two", workers=2) as two, Service(folder / "one", workers=1) as one:
        rounds = [
            [budget(changed(control={"strategy": "diffuse", "seed": 16 * r + i})) for i in range(16)] for r in range(3)
        ]
        single, double = map(
            statistics.median, zip(*((_rate(one, each, 4), _rate(two, each, 4)) for each in rounds), strict=True)
        )
        row(
            "uncached `diffuse`, two workers over one",
            f"{double:.3g} against {single:.3g} a second",
            double / single,
            "×",
            least=1.6,
        )

        hits = [budget(PAPER)] * 5000
        cached, health = map(
            statistics.median, zip(*((_rate(two, hits), _rate(two, [HEALTH] * 5000)) for _ in range(5)), strict=True)
        )
        row(
            "cached throughput over `/healthz`'s",
            f"{cached:.0f} against {health:.0f} a second",
            cached / health,
            "×",
            least=0.5,
        )

        # The first requests fill the memory cache to its bound.
        drive(two, _mixed(0, 3000))
        before_mb = _resident_mb(two)
        rate, outcomes = drive(two, _mixed(3000, 10_000))
        after_mb = _resident_mb(two)
        wrong = sum(count for outcome, count in outcomes.items() if outcome not in ("200", "503 with Retry-After"))
        row(
            f"{CLIENTS} clients, 10,000 mixed requests: faults",
            f"{rate:.0f} a second, {outcomes['200']} answered 200",
            wrong,
            "",
            most=0,
        )
        row(
            "memory of all processes after them",
            f"{after_mb:.0f} against {before_mb:.0f} MB",
            after_mb / before_mb,
            "×",
            most=1.05,
        )
