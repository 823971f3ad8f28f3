"""Large answers and pieces pass through the service without being held in its memory."""

import contextlib
import io
import os
import pickle
import re
from pathlib import Path

import irslink
import numpy as np
import psutil
import pytest
from irslink.runtime.messages import Answer
from irslink.runtime.spool import LARGE_BYTES, STRIP_BYTES, Spooler, cut
from irslink.runtime.stores.redis import RedisJobs, RedisResults

from tests.harness import Redis, until
from tests.scenarios import changed

CONTENT = np.random.default_rng(1).bytes(5 * STRIP_BYTES // 2)


def spooled(folder, content=CONTENT):
    return Spooler(folder).new().gather(cut(content))


def nameless_files(pid):
    links = []
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(OSError):
            links.append(os.readlink(descriptor))
    return [link for link in links if link.endswith("(deleted)") and "/data/" in link]


def forget_peak(pid):
    """Gives the resident bytes, from which the peak starts again."""
    Path(f"/proc/{pid}/clear_refs").write_text("5")
    return psutil.Process(pid).memory_info().rss


def peak_bytes(pid):
    return 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def test_the_service_holds_less_than_one_copy(service):
    scenario, pid = changed(surface__rows=20, surface__columns=20, control__update_interval_s=6e-4), service.process.pid
    before = forget_peak(pid)
    first = service.ok("phase-schedule", scenario).content
    job = service.submit("phase-schedule", scenario)
    assert service.result(job).content == first
    assert service.http.head(f"{job}/result").headers["content-length"] == str(len(first))
    until(lambda: not nameless_files(pid), "the files to be let go", timeout_s=30)
    stored = service.ok("phase-schedule", scenario)
    assert (stored.headers["x-cache"], stored.content == first) == ("hit", True)
    assert peak_bytes(pid) - before < len(first) > 80_000_000
    with np.load(io.BytesIO(first)) as arrays:
        np.testing.assert_array_equal(arrays["coefficients"], irslink.phase_schedule(scenario).coefficients)


def test_a_worker_never_holds_an_answer_that_it_writes_in_strips(service):
    scenario = changed(surface__rows=6000, surface__columns=6000)
    before = {worker.pid: forget_peak(worker.pid) for worker in service.workers()}
    body = service.ok("phase-map?format=npy&at=0", scenario).content
    # It holds what is not yet a large answer, and a few strips.
    assert max(peak_bytes(pid) - resident for pid, resident in before.items()) < 0.6 * len(body)
    until(lambda: not any(map(nameless_files, before)), "the files to be let go", timeout_s=30)
    assert (np.load(io.BytesIO(body)) == irslink.phase_map(scenario, at=0).phases_rad).all()


@pytest.mark.parametrize("folder", ["data", "file/data"], ids=["on disk", "no disk"])
@pytest.mark.parametrize("size", [0, LARGE_BYTES, LARGE_BYTES + 1, LARGE_BYTES + len(CONTENT)])
def test_collected_parts_are_their_bytes(tmp_path, folder, size):
    (tmp_path / "file").touch()
    whole = (CONTENT * 14)[:size]
    blob = Spooler(tmp_path / folder).new().collect(whole[at : at + 300_007] for at in range(0, size, 300_007))
    assert (bytes(blob) == whole, len(blob), isinstance(blob, bytes)) == (True, size, size <= LARGE_BYTES)


@pytest.mark.parametrize("folder", ["data", "file/data"], ids=["on disk", "no disk"])
def test_a_spooled_answer_packs_as_its_bytes_do(tmp_path, folder):
    (tmp_path / "file").touch()
    packed = bytes(Answer(spooled(tmp_path / folder), {"a": "b"}).packed("key"))
    assert packed == Answer(CONTENT, {"a": "b"}).packed("key")
    body, headers = Answer.unpacked(spooled(tmp_path / folder, packed), "key")
    assert (bytes(body), len(body), headers) == (CONTENT, len(CONTENT), {"a": "b"})
    assert pickle.loads(pickle.dumps(body, 5)) == CONTENT
    with pytest.raises(ValueError, match="checksum"):
        Answer.unpacked(spooled(tmp_path / folder, packed[:-1] + b"?"), "key")


def test_redis_keeps_a_large_value_in_parts(tmp_path, redis_server):
    spooler = Spooler(tmp_path)
    with (
        Redis(tmp_path) as server,
        contextlib.closing(RedisResults(server.url, 4 * STRIP_BYTES, spooler)) as results,
        contextlib.closing(RedisJobs(server.url, spooler)) as jobs,
    ):
        results.put("old", spooled(tmp_path))
        assert bytes(results.get("old")) == CONTENT
        results.put("new", spooled(tmp_path, CONTENT[::-1]))
        assert (results.get("old"), bytes(results.get("new"))) == (None, CONTENT[::-1])

        jobs.add("id", "running", b"request")
        assert jobs.swap("id", "running", "done", (9e9, spooled(tmp_path)))
        assert not jobs.swap("id", "running", "done by another", (9e9, spooled(tmp_path, CONTENT[::-1])))
        assert bytes(jobs.payload("id")) == CONTENT
        assert jobs.swap("id", "done", "dismissed", (9e9, b""))
        with jobs.client() as client:
            assert sum(map(len, client.hvals("irslink:job:id"))) < 100
