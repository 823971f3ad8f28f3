"""The wheel, and the pins."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

from tests.harness import ROOT, Service
from tests.scenarios import PAPER


def test_the_wheel_serves_from_any_folder(tmp_path, monkeypatch):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    # Compiling the kernels again would take most of this test. numba checks the copies against the wheel's source.
    for kernel in (ROOT / "service").rglob("*.nb[ci]"):
        copy = tmp_path / "site" / kernel.relative_to(ROOT / "service")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, copy)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    start = "import irslink.cli.main as m; print(m.__file__, flush=True); m.main()"
    with Service(tmp_path / "elsewhere", command=[sys.executable, "-c", start]) as service:
        assert service.log.startswith(str(tmp_path / "site"))
        assert round(service.ok("link-budget", PAPER).json()["summary"]["improvement_db"]["max"], 2) == 5.98
        assert {
            service.http.get(path).status_code for path in ("/", "/static/app.js", "/static/iss.json", "/openapi.json")
        } == {200}


def test_every_dependency_has_a_plain_pin():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pinned = {
        re.fullmatch(r"([\w-]+)==[\w.]+", line)[1] for line in (ROOT / "requirements.txt").read_text().splitlines()
    }
    wanted = [
        *project["dependencies"],
        *(each for extra in project["optional-dependencies"].values() for each in extra),
    ]
    assert {re.match(r"[\w-]+", each)[0] for each in wanted} <= pinned
