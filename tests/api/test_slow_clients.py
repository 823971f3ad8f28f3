"""Clients that send or read slowly, or not at all. The last test stops the service that they share."""

import contextlib
import http.client
import json
import select
import socket
import time

import pytest

from tests.checks import problem
from tests.harness import Service, until
from tests.scenarios import PAPER, changed

TIMEOUT_S, BYTES_PER_S, BODY_BYTES = 1.5, 20_000, 16_000_000
ROUTE, LARGE = "phase-map?format=npy", changed(surface__rows=2000, surface__columns=2000)


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"max_body_bytes": BODY_BYTES, "max_sending_bytes": 20_000_000}
    pace = {"client_timeout_s": TIMEOUT_S, "min_client_bytes_per_s": BYTES_PER_S}
    with Service(tmp_path_factory.mktemp("strict"), **limits, **pace) as running:
        yield running


@pytest.fixture
def connect(strict):
    with contextlib.ExitStack() as stack:

        def opened(data=b""):
            connection = stack.enter_context(socket.socket())
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16_384)
            connection.settimeout(60)
            connection.connect(("127.0.0.1", strict.http.base_url.port))
            connection.sendall(data)
            return connection

        yield opened


def head(route, size):
    return f"POST /v1/{route} HTTP/1.1\r\nHost: test\r\nContent-Length: {size}\r\n\r\n".encode()


def request(route, scenario):
    return head(route, len(body := json.dumps(scenario).encode())) + body


def response_on(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    return response


def trickle_until_answered(connections):
    """Each is sent a byte at a time until the service answers it or closes it."""
    waiting = set(connections)

    def none_left():
        waiting.difference_update(select.select(list(waiting), [], [], 0)[0])
        for connection in waiting:
            with contextlib.suppress(ConnectionError):
                connection.send(b"a")
        return not waiting

    until(none_left, "the service to give up on them", timeout_s=30)


def is_closed(connection):
    try:
        return connection.recv(1) == b""
    except ConnectionResetError:
        return True


def test_large_bodies_that_trickle_leave_room_for_small_ones_and_run_out_of_time(strict, connect):
    hogs = [connect(head("link-budget", BODY_BYTES)) for _ in range(4)]
    for _ in range(16):
        for hog in hogs:
            hog.sendall(bytes(BODY_BYTES // 16 - 100))
    asking = head("link-budget", 2_000_000)[:-2] + b"Expect: 100-continue\r\n\r\n"
    until(lambda: connect(asking).recv(12) == b"HTTP/1.1 503", "the room to fill", timeout_s=30)
    body = json.dumps(PAPER).encode()
    assert strict.ok("link-budget", body).content == strict.ok("link-budget", body.ljust(500_000)).content
    trickle_until_answered(hogs)
    assert [hog.recv(12) for hog in hogs] == [b"HTTP/1.1 408"] * 4
    strict.ok("link-budget", body.ljust(2_000_000))


def test_connections_without_a_whole_header_are_closed(connect):
    health = b"GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n"
    idle, second, refused = connect(health), connect(health), connect(head("passes", 10**10))
    for each, status in ((idle, 200), (second, 200), (refused, 413)):
        with response_on(each) as response:
            assert (response.status, bool(response.read())) == (status, True)
    half = b"GET /healthz HTTP/1.1\r\nX-Long: "
    second.sendall(half)
    silent, stalled, trickling = connect(), connect(half), connect(half)
    trickle_until_answered([trickling, second, refused])
    assert all(map(is_closed, (silent, stalled, trickling, second, refused)))
    idle.sendall(health)
    assert idle.recv(12) == b"HTTP/1.1 200"


def test_honest_slow_clients_succeed_while_those_that_never_read_are_cut_off(strict, connect):
    wanted, body = strict.ok(ROUTE, LARGE).content, json.dumps(PAPER).encode().ljust(250_000)
    with response_on(connect(request(ROUTE, LARGE))) as reader:
        deaf = connect(request(ROUTE, LARGE))
        assert deaf.recv(12) == b"HTTP/1.1 200"
        assert "IRSLINK_MAX_SENDING_BYTES" in problem(strict.post(ROUTE, LARGE), 503)
        strict.ok("link-budget", PAPER)
        sender, read = connect(head("link-budget", len(body))), b""
        # Five times the least rate, for longer than the time limit.
        for start in range(0, len(body), 5000):
            sender.sendall(body[start : start + 5000])
            read += reader.read(5000)
            time.sleep(0.05)
        assert sender.recv(12) == b"HTTP/1.1 200"
        until(lambda: strict.post(ROUTE, LARGE).status_code == 200, "the deaf client to be cut off", timeout_s=30)
        assert read + reader.read() == wanted
    with pytest.raises(ConnectionResetError):
        until(lambda: not deaf.recv(1 << 20), timeout_s=30)


def test_a_stop_waits_for_a_client_that_reads(strict, connect):
    wanted = strict.ok(ROUTE, LARGE).content
    with response_on(connect(request(ROUTE, LARGE))) as reader:
        strict.process.terminate()
        time.sleep(0.3)
        assert reader.read() == wanted
    assert strict.process.wait(30) == 0
    assert '"level": "error"' not in strict.log
