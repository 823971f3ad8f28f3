"""What integrators put round the service: a path prefix, other origins, HEAD, a browser's cache and Kubernetes."""

import re

import pytest
from irslink import web
from irslink.api.app import create_app
from irslink.runtime.assembly import Runtime
from irslink.runtime.settings import Settings
from pydantic import ValidationError

from tests.checks import problem
from tests.harness import ASYNC, Service
from tests.scenarios import PAPER

ROOT_PATH, KEY, ORIGIN = "/rf/irslink", {"Authorization": "Bearer secret"}, "https://plan.example.org"
#: As Kubernetes sets them for the Services irslink, irslink-redis and irslink-ports.
LINKS = {
    "service_host": "127.0.0.1",
    "service_port": "8000",
    "port_8000_tcp": "tcp://127.0.0.1:8000",
    "port_8000_tcp_port": "8000",
    "redis_port": "tcp://127.0.0.1:6379",
    "r_port": "tcp://127.0.0.1:6379",
}
either_way = pytest.mark.parametrize("prefix", [ROOT_PATH, ""], ids=["kept", "stripped"])


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    settings = {"root_path": f"{ROOT_PATH}/", "api_keys": "secret", "cors_origins": f"http://a.test, {ORIGIN}:443/"}
    with Service(tmp_path_factory.mktemp("behind"), **settings, **LINKS) as running:
        yield running


@either_way
def test_every_address_that_the_service_gives_has_the_prefix(behind, prefix):
    def through_proxy(link, **options):
        assert link.startswith(f"{ROOT_PATH}/")
        return behind.http.get(prefix + link.removeprefix(ROOT_PATH), **options)

    links = re.findall(r"""(?:src="|href="|url: ')([^"']+)""", through_proxy(f"{ROOT_PATH}/docs").text)
    assert len(links) == 4
    assert {through_proxy(link).status_code for link in links} == {200}
    assert through_proxy(f"{ROOT_PATH}/openapi.json").json()["servers"] == [{"url": ROOT_PATH}]
    assert "static/app.js" in through_proxy(f"{ROOT_PATH}/").text
    assert through_proxy(f"{ROOT_PATH}/static/app.js").status_code == 200
    accepted = behind.http.post(f"{prefix}/v1/link-budget", json=PAPER, headers=KEY | ASYNC)
    assert through_proxy(accepted.headers["location"], headers=KEY).json()["id"] == accepted.json()["id"]


def test_the_bare_prefix_leads_to_the_page(behind):
    assert behind.http.get(ROOT_PATH).headers["location"] == f"{ROOT_PATH}/"


@either_way
def test_keys_guard_every_route_under_the_prefix(behind, prefix):
    for path, methods in behind.http.get("/openapi.json").json()["paths"].items():
        for method in [*methods, "head"] if path not in ("/healthz", "/readyz") else ():
            assert behind.http.request(method, prefix + path).status_code == 401, (method, path)
    problem(behind.http.get(f"{ROOT_PATH}{ROOT_PATH}/metrics"), 404)
    assert behind.http.get(f"{prefix}/metrics", headers=KEY).status_code == 200


def test_a_listed_origin_may_call_and_read_our_headers(behind, service):
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,prefer"}
    preflight = behind.http.options("/v1/link-budget", headers=asking | {"Origin": ORIGIN})
    assert (preflight.status_code, preflight.headers["access-control-allow-origin"]) == (200, ORIGIN)
    assert "prefer" in preflight.headers["access-control-allow-headers"]
    for route, headers in (("link-budget?format=csv", KEY), ("link-budget", KEY | ASYNC), ("link-budget", {})):
        given = behind.post(route, PAPER, headers | {"Origin": ORIGIN}).headers
        assert given["access-control-allow-origin"] == ORIGIN
        hidden = set(given) - set(given["access-control-expose-headers"].lower().split(", "))
        usual = {"cache-control", "content-length", "content-type", "date", "vary", "x-content-type-options"}
        assert {name for name in hidden - usual if not name.startswith("access-control-")} == set()
    for running, origin in ((behind, "https://other.example.org"), (service, ORIGIN)):
        assert "access-control-allow-origin" not in running.http.get("/healthz", headers={"Origin": origin}).headers


def test_head_wherever_there_is_get(service):
    service.result(job := service.submit("link-budget", PAPER))
    for path in ("/", "/docs", "/openapi.json", "/healthz", "/readyz", "/static/app.js", job, f"{job}/result"):
        head, get = service.http.head(path), service.http.get(path)
        assert (head.status_code, head.content) == (200, b""), path
        assert all(head.headers[name] == get.headers[name] for name in ("content-type", "content-length")), path
    assert service.http.head("/metrics").status_code == 200
    assert service.http.head("/v1/passes").headers["allow"] == "POST"
    assert service.http.put("/healthz").headers["allow"] == "GET, HEAD"


def test_the_large_script_is_compressed_and_fetched_once(service):
    path, content = "/static/plotly.min.js", web.files()["plotly.min.js"].read_bytes()
    packed = service.http.get(path, headers={"Accept-Encoding": "gzip, br"})
    plain = service.http.get(path, headers={"Accept-Encoding": "gzip;q=0, identity"})
    assert packed.content == plain.content == content
    assert packed.num_bytes_downloaded < len(content) / 3 < plain.num_bytes_downloaded
    assert packed.headers["content-type"] == plain.headers["content-type"]
    assert "max-age" in packed.headers["cache-control"]
    unchanged = {"If-None-Match": packed.headers["etag"]}
    assert [service.http.get(each, headers=unchanged).status_code for each in (path, "/static/app.js")] == [304, 200]


def test_the_links_of_kubernetes_are_passed_over(behind, monkeypatch):
    assert "no setting" not in behind.log
    monkeypatch.setenv("IRSLINK_PORT", "tcp://127.0.0.1:80")
    assert Settings().port == 8000


@pytest.mark.parametrize(
    "wrong",
    [
        {"port": "eighty"},
        {"root_path": "https://example.org/irslink"},
        {"root_path": "/a/../b"},
        {"cors_origins": "example.org"},
        {"cors_origins": "https://example.org/page"},
    ],
)
def test_a_wrong_setting_stops_the_start(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        Settings(**wrong)


def test_a_prefix_must_differ_from_the_routes():
    settings = Settings(root_path="/v1")
    with pytest.raises(ValueError, match="IRSLINK_ROOT_PATH"):
        create_app(settings, Runtime(settings))
