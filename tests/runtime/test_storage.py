"""Full, read-only, corrupt and newer stores."""

import resource
import sqlite3
import subprocess
from contextlib import closing

import psutil

from tests.checks import problem
from tests.harness import ASYNC, BIN, Service, environment, until
from tests.scenarios import PAPER, changed

NO_MEMORY = {"memory_cache_bytes": 0}


def stopped(service):
    service.process.terminate()
    assert service.process.wait() == 0


def test_a_full_disk_costs_the_caching_and_no_job_is_accepted(tmp_path, service):
    with Service(tmp_path, **NO_MEMORY) as full:
        full.result(full.submit("link-budget", PAPER))
        # No file may grow past the log's room, which the databases have passed already.
        psutil.Process(full.process.pid).rlimit(resource.RLIMIT_FSIZE, (40_000, resource.RLIM_INFINITY))
        for tilt_deg in (1, 2, 3):
            scenario = changed(surface__tilt_deg=tilt_deg)
            assert full.ok("link-budget", scenario).content == service.ok("link-budget", scenario).content
        assert "job store" in problem(full.post("link-budget", scenario, ASYNC), 503)
        full.wait_for("the stored cache is passed over: .*(disk|I/O)")
        psutil.Process(full.process.pid).rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert full.result(full.submit("link-budget", scenario)).content == service.ok("link-budget", scenario).content
        until(lambda: full.ok("link-budget", scenario).headers["x-cache"] == "hit")


def test_a_folder_that_cannot_be_written(tmp_path, service):
    # Root may write anywhere, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    with Service(tmp_path, data_dir=tmp_path / "file/data") as homeless:
        assert homeless.ok("link-budget", PAPER).content == service.ok("link-budget", PAPER).content
        problem(homeless.post("link-budget", PAPER, ASYNC), 503)
        assert "the stored cache is passed over" in homeless.log


def test_a_flipped_digit_is_noticed_and_ruined_files_are_replaced(tmp_path):
    cache, jobs = tmp_path / "data/cache.sqlite", tmp_path / "data/jobs.sqlite"
    with Service(tmp_path) as first:
        wanted = first.result(location := first.submit("link-budget", PAPER)).content
        stopped(first)
    assert b"5.98376" in cache.read_bytes()
    cache.write_bytes(cache.read_bytes().replace(b"5.98376", b"9.98376"))
    with Service(tmp_path) as second:
        assert second.ok("link-budget", PAPER).content == wanted
        assert "checksum" in second.log
        stopped(second)
    cache.write_bytes(b"no database" * 1000)
    jobs.write_bytes(damaged := jobs.read_bytes()[:4096] + bytes(12_288) + jobs.read_bytes()[16_384:])
    with Service(tmp_path, **NO_MEMORY) as third:
        assert third.ok("link-budget", PAPER).content == wanted
        assert third.ok("link-budget", PAPER).headers["x-cache"] == "hit"
        problem(third.http.get(location), 404)
        assert third.result(third.submit("link-budget", PAPER)).content == wanted
        assert "the cache is corrupt" in third.log
        assert "set aside" in third.log
    assert damaged in [path.read_bytes() for path in jobs.parent.glob("jobs.sqlite.damaged-*")]


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    before = (tmp_path / "jobs.sqlite").read_bytes()
    run = subprocess.run(
        [BIN / "irslink", "serve"],
        env=environment(data_dir=tmp_path, port=0),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert run.returncode == 1
    assert "format version 99, which is newer" in run.stderr
    assert run.stderr.count("\n") == 1
    assert (tmp_path / "jobs.sqlite").read_bytes() == before
