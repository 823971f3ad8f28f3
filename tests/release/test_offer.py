"""All that the release offered is still there. Additions pass; removals and narrowing fail."""

import importlib
import re
from pathlib import Path

import irslink
import pytest

from tests.harness import ROOT, run_command
from tests.release import offer, recorded
from tests.release.schemas import Comparison

OLD = recorded("offer")


def lost(old, new):
    return {
        name: (was, new.get(name, "gone"))
        for name, was in old.items()
        if name not in new or (any(offer.lost_calls(was, new[name])) if isinstance(was, dict) else was != new[name])
    }


def test_routes_parameters_headers_and_fields():
    assert sorted(set(Comparison(OLD["openapi"], offer.openapi()).of_routes())) == []


def test_the_routes_outside_the_schema(service):
    assert {service.http.get(path).status_code for path in ("/", "/docs", "/openapi.json")} == {200}


def test_python_names_and_signatures():
    assert lost(OLD["signatures"], offer.signatures()) == {}


def test_the_attributes_of_results_and_errors(service):
    assert lost(OLD["results"], offer.results(irslink)) == {}
    with irslink.Client(service.url) as client:
        assert lost(OLD["results"], offer.results(client)) == {}
    assert lost(OLD["errors"], offer.errors()) == {}


def test_commands_and_flags():
    new = offer.commands()
    for name, flags in OLD["commands"].items():
        for flag, takes in flags.items():
            assert set(takes) <= set(new[name][flag]), (name, flag)
    assert set(OLD["examples"]) <= set(run_command("example").split())


def test_settings_and_their_defaults():
    new = offer.settings()
    assert list(Comparison(OLD["settings"], new).of_values("settings", OLD["settings"], new, sent=True)) == []


def test_warning_codes():
    source = "".join(path.read_text() for path in Path(irslink.__file__).parent.rglob("*.py"))
    assert set(OLD["warnings"]) - set(re.findall(r"\w+", source.lower())) == set()
    assert set(OLD["warnings"]) - set(re.findall(r"`(\w+)`", (ROOT / "docs/warnings.md").read_text())) == set()


def test_metrics(service):
    assert set(OLD["metrics"]) - set(offer.metrics(service)) == set()


def test_the_module_that_dask_workers_preload():
    assert callable(importlib.import_module("irslink.runtime.dask_preload").dask_setup)


@pytest.mark.parametrize(
    ("old", "new", "sent", "fault"),
    [
        ({"type": "number", "maximum": 9}, {"type": "number", "maximum": 8}, True, "tighter maximum"),
        ({"type": "string"}, {"type": "string", "minLength": 1}, True, "tighter minLength"),
        ({"enum": ["a", "b"]}, {"enum": ["a", "c"]}, True, "can't be b"),
        ({"type": "number"}, {"type": "integer"}, True, "can't be number"),
        ({"default": 1}, {"default": 2}, True, "another default"),
        ({"properties": {"a": {}}}, {"properties": {"b": {}}}, True, "a is gone"),
        ({}, {"required": ["a"]}, True, "a is required"),
        ({"required": ["a"]}, {}, False, "a is optional"),
        ({"type": "number"}, {"type": ["number", "null"]}, False, "may also be"),
        ({"type": "integer", "maximum": 8}, {"type": ["number", "null"], "maximum": 9}, True, None),
        ({"required": ["a"], "default": {"a": 1}}, {"properties": {"b": {}}, "default": {"a": 1, "b": 2}}, True, None),
    ],
)
def test_the_comparison_tells_narrowing_from_widening(old, new, sent, fault):
    found = list(Comparison({}, {}).of_values("x", old, new, sent))
    assert [fault in each for each in found] == ([True] if fault else [])
