"""Jobs that the release stored open whole: ended ones byte for byte, and unfinished ones run to their end."""

import base64
import hashlib
import sqlite3
from contextlib import closing

import redis

from tests.harness import Redis, Service
from tests.release import HERE, answers, recorded

OLD = recorded("jobs")


def assert_opens_whole(service, jobs):
    assert {each["job"]["status"] for each in jobs["ended"].values()} == {"successful", "failed", "dismissed"}
    for location, was in jobs["ended"].items():
        result = service.http.get(f"{location}/result")
        assert was["job"].items() <= service.http.get(location).json().items()
        assert result.status_code == was["status"]
        if was["job"]["status"] == "successful":
            assert was["headers"].items() <= dict(result.headers).items()
            assert hashlib.sha256(result.content).hexdigest() == was["sha256"]
        elif was["job"]["status"] == "failed":
            assert was["job"]["error"].items() <= result.json().items()
    head, *rows = service.result(jobs["interrupted"]).text.splitlines()
    assert (head.split(",")[0], len(rows)) == ("time_s", 60)
    found = answers.reading(service.result(jobs["waiting"]))
    assert list(answers.differences(recorded("answers")["map as hex"]["answer"], found)) == []


def test_a_store_in_sqlite(tmp_path):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/jobs.sqlite")) as db:
        db.executescript((HERE / "jobs_format_1.sql").read_text())
    with Service(tmp_path) as service:
        assert_opens_whole(service, OLD["sqlite"])


def test_a_store_in_redis(tmp_path, redis_server):
    with Redis(tmp_path) as store, redis.Redis.from_url(store.url) as client:
        for name, *parts in OLD["redis commands"]:
            client.execute_command(name, *map(base64.b64decode, parts))
        with Service(tmp_path, redis_url=store.url) as service:
            assert_opens_whole(service, OLD["redis"])
