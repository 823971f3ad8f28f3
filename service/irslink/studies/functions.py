"""The studies as plain functions, run in this process. `irslink.Client` has the same names."""

import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from irslink.arrays import Array
from irslink.schema import answers
from irslink.schema.limits import Limits
from irslink.schema.parameters import At, PhaseMapParameters
from irslink.schema.parsing import ScenarioLike, as_body, parse_scenario, validated
from irslink.schema.studies import STUDIES
from irslink.studies import plan_study, propagation
from irslink.studies.plan import run


def _study(name: str, body: bytes, **query: Any) -> Any:
    return run(plan_study(name, body, validated(STUDIES[name].parameters, query), Limits()))


def link_budget(scenario: ScenarioLike) -> answers.LinkBudget:
    """Power, Doppler and delay spread for each sample, with a summary."""
    result: answers.LinkBudget = _study("link-budget", as_body(scenario))
    return result


def phase_map(scenario: ScenarioLike, *, at: At = None) -> answers.PhaseMap:
    """The elements' phases at an instant, by default the peak."""
    result: answers.PhaseMap = _study("phase-map", as_body(scenario), at=at, format="npy")
    return result


def passes(scenario: ScenarioLike) -> answers.Passes:
    """Every pass of every satellite in the window, each with its link summary."""
    result: answers.Passes = _study("passes", as_body(scenario))
    return result


def orientation(scenario: ScenarioLike, *, objective: Literal["worst", "mean"] = "worst") -> answers.Orientation:
    """The azimuth and tilt that give the most improvement over the scenario's passes."""
    result: answers.Orientation = _study("orientation", as_body(scenario), objective=objective)
    return result


def channel(
    scenario: ScenarioLike, *, at: At = None, span_hz: float | None = None, points: int | None = None
) -> answers.Channel:
    """The frequency response and the power-delay profile at an instant, by default the peak."""
    result: answers.Channel = _study("channel", as_body(scenario), at=at, span_hz=span_hz, points=points)
    return result


def phase_schedule(scenario: ScenarioLike, *, tolerance_rad: float = 1e-3) -> answers.PhaseSchedule:
    """A pass's phases as a fixed map and six numbers a frame."""
    result: answers.PhaseSchedule = _study("phase-schedule", as_body(scenario), tolerance_rad=tolerance_rad)
    return result


def read_orbit(file: bytes | str | Path) -> answers.OrbitFile:
    """The contents of a TLE, OMM, OEM or STK file as a scenario's `orbit`, with its satellites."""
    result: answers.OrbitFile = _study("orbits", as_body(file))
    return result


def propagate(scenario: ScenarioLike, signal: ArrayLike, *, sample_rate_hz: float, at: At = None) -> Array:
    """A complex baseband signal as it arrives, from the instant `at` (by default the peak) on.

    The direct path's delay and carrier phase at that instant are taken out, and their change is kept. The
    gains are the channel's: no transmit power, other loss or noise. Keep the signal within ±0.44 of the
    sample rate. The scenario's warnings are raised as Python warnings.
    """
    limits, instant = Limits(), validated(PhaseMapParameters, {"at": at}).at
    parsed = parse_scenario(as_body(scenario), limits)
    received, notices = propagation.propagate(parsed, np.asarray(signal), sample_rate_hz, instant, limits)
    for notice in notices:
        warnings.warn(f"{notice.code}: {notice.message}", stacklevel=2)
    return received
