"""Scenario in, result out. Each study is a module whose `plan` says what work it takes."""

import importlib
from typing import Any

from irslink.schema.limits import Limits
from irslink.schema.parameters import Parameters
from irslink.schema.parsing import parse_scenario
from irslink.schema.studies import STUDIES
from irslink.studies.plan import Plan

__all__ = ["STUDIES", "plan_study"]


def plan_study(name: str, body: bytes, parameters: Parameters, limits: Limits) -> Plan[Any]:
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    subject = parse_scenario(body, limits) if STUDIES[name].takes_scenario else body
    plan: Plan[Any] = module.plan(subject, parameters, limits)
    return plan
