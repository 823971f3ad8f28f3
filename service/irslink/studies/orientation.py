"""The azimuth and tilt that give the most improvement over a scenario's passes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal

import numpy as np

from irslink.budget.link_warnings import about_case
from irslink.budget.many_passes import Summarised, Survey, search, summarise
from irslink.budget.summaries import Summary
from irslink.errors import InputError
from irslink.formats import csv_form
from irslink.formats.readable import Block, Row, cell, summary_totals
from irslink.notices import Notice, Warn, collected
from irslink.physics.orientation import GRID_AZIMUTH_DEG, GRID_TILT_DEG, Best, best_orientation
from irslink.plan import Plan, in_one_piece, together
from irslink.scenario.case import Case
from irslink.scenario.reading import read_pass, read_window
from irslink.schema import answers
from irslink.schema.answers import (
    RadioResult,
    Series,
    described,
)
from irslink.schema.base import about
from irslink.schema.limits import Limits
from irslink.schema.parameters import JsonParameters
from irslink.schema.scenario import Scenario
from irslink.study import Study

_SEARCH_SAMPLES, _LEAST_A_PASS, _SEARCH_S = 20_000, 9, 0.1
# An improvement this small is rounding, not a surface that is lit.
_NOTHING_DB = 1e-12
_SEARCH_DOUBT_DB, _CONTACT_DOUBT_S = 0.05, 0.1
Objective = Literal["worst", "mean"]


class OrientationParameters(JsonParameters):
    objective: Objective = about("Which improvement, in dB, is made greatest.", "worst")


@dataclass(frozen=True, kw_only=True)
class OrientationGrid:
    """The objective at every 5°."""

    azimuth_deg: Annotated[Series, described("The grid's columns.")]
    tilt_deg: Annotated[Series, described("The grid's rows.")]
    improvement_db: Annotated[answers.Grid, described("[tilt][azimuth].")]


@dataclass(frozen=True, kw_only=True)
class Orientation(RadioResult):
    """The best way to turn the surface."""

    objective: Annotated[Objective, described("What was made greatest.")]
    azimuth_deg: Annotated[float, described("Of the best normal.")]
    tilt_deg: Annotated[float, described("Of the best normal.")]
    improvement_db: Annotated[float, described("The objective there, over the samples at which both paths are clear.")]
    summary: Annotated[answers.Summary, described("The link at the best orientation.")]
    summary_as_given: Annotated[answers.Summary, described("The link at the scenario's own orientation.")]
    grid: Annotated[OrientationGrid, described("The search behind the answer.")]


def _plan(scenario: Scenario, parameters: OrientationParameters, limits: Limits) -> Plan[Orientation]:
    many = scenario.time.stop is not None and not scenario.follows_waypoints
    case = (read_window if many else read_pass)(scenario, limits)
    if case.surface and not case.link.control.tracks:
        message = "Fixed phases suit one direction only, so no orientation is best for a pass. Use pareto."
        raise InputError("control.strategy", message)
    if not many:
        return _search(parameters.objective, Survey(case, [case.visit()], []))
    found = search(case)
    return replace(found, later_s=2 * found.later_s + _SEARCH_S).then(partial(_search, parameters.objective))


def _search(objective: Objective, survey: Survey) -> Plan[Orientation]:
    if not survey.visits:
        cause = "".join(f" {notice.message}" for notice in (survey.case.notices + survey.notices)[:1])
        raise InputError("time", f"There is no pass in this window. Widen it, or lower min_elevation_deg.{cause}")
    found = in_one_piece(partial(_best, objective, survey), _SEARCH_S, 2 * survey.cost_s())
    return found.then(partial(_compare, objective, survey))


def _best(objective: Objective, survey: Survey) -> tuple[Best, list[Notice]]:
    case, link = survey.case, survey.case.link
    # Each pass keeps its ends, where the worst case usually is, and its weight in the mean.
    keep = min(_SEARCH_SAMPLES / sum(visit.times.size for visit in survey.visits), 1)
    stretches = [
        (visit.track, visit.spread_s(max(math.ceil(visit.times.size * keep), _LEAST_A_PASS))) for visit in survey.visits
    ]
    motion = case.motions(stretches)
    paths = link.paths(motion.position_m)
    clear = paths.direct_clear & paths.surface_clear & (paths.direct > 0)
    if not clear.any():
        message = "The two paths are never clear at once, so there is no improvement over the direct one to raise."
        raise InputError("time", message)
    notices = []
    if not clear.all():
        message = "Samples at which a path is blocked have no improvement to raise, and are left out of the objective."
        notices.append(Warn.blocked_samples_left_out(message))
    believed = case.motions(stretches, link.control.lead_s).take(clear) if link.control.lead_s else None
    ask = partial(best_orientation, link, case.surface, motion.take(clear), believed)
    best = ask(objective == "worst")
    if objective == "worst" and best.improvement_db <= _NOTHING_DB:
        best = ask(False)._replace(grid_db=best.grid_db, improvement_db=best.improvement_db)
        message = (
            "No orientation helps at every sample, so the worst case can't tell them apart. This is the "
            "orientation with the best mean."
        )
        notices.append(Warn.worst_case_flat(message))
    return best, notices


def _compare(objective: Objective, survey: Survey, found: tuple[Best, list[Notice]]) -> Plan[Orientation]:
    """The full model has the last word, at the best orientation and at the given one."""
    (best, notices), case = found, survey.case
    surface = replace(case.surface, azimuth_deg=round(best.azimuth_deg, 3) % 360, tilt_deg=round(best.tilt_deg, 3))
    turned = Survey(case.with_surface(surface), survey.visits, survey.notices + notices)
    both = together([summarise(turned), summarise(survey)])
    return both.then(partial(_finish, objective, case, turned, best))


def _finish(objective: Objective, given: Case, turned: Survey, best: Best, both: list[Summarised]) -> Orientation:
    ranges = [each.findings.checks.clear_improvement_db for each in both if each.findings]
    score_db, given_db = (each.least if objective == "worst" else each.mean for each in ranges)
    case, there, doubts = turned.case, both[0], []
    if abs(off_db := best.improvement_db - score_db) > _SEARCH_DOUBT_DB:
        message = (
            f"The search simplifies the control's faults, and is {off_db:+.2f} dB off the full model at its best. The "
            "summaries are exact, but the grid is not, and a better orientation may exist."
        )
        doubts.append(Warn.search_approximate(message))
    if given_db > max(score_db, _NOTHING_DB):
        case, there, score_db = given, both[1], given_db
    summary, summary_as_given = (
        Summary.total(each.summaries, adjoining=False).answer(continuous=case.continuous) for each in (there, both[1])
    )
    if (lost_s := summary_as_given.get("contact_s", 0) - summary.get("contact_s", 0)) > _CONTACT_DOUBT_S:
        message = f"This orientation is the best for gain, but gives {lost_s:.1f} s less contact than the given one."
        doubts.append(Warn.contact_reduced(message))
    return Orientation(
        scenario_hash=case.scenario_hash,
        warnings=collected(about_case(case) + turned.notices + there.notices(case) + doubts),
        atmosphere_models=case.atmosphere_models,
        objective=objective,
        azimuth_deg=case.surface.azimuth_deg % 360,
        tilt_deg=case.surface.tilt_deg,
        improvement_db=score_db,
        summary=summary,
        summary_as_given=summary_as_given,
        grid=OrientationGrid(azimuth_deg=GRID_AZIMUTH_DEG, tilt_deg=GRID_TILT_DEG, improvement_db=best.grid_db),
    )


def _csv(result: Orientation) -> bytes:
    azimuth_deg, tilt_deg = np.meshgrid(result.grid.azimuth_deg, result.grid.tilt_deg)
    grid = {"azimuth_deg": azimuth_deg, "tilt_deg": tilt_deg, "improvement_db": result.grid.improvement_db}
    return csv_form.of_columns({name: values.ravel() for name, values in grid.items()})


def _table(result: Orientation, scenario: Scenario) -> Iterator[Block]:
    given, summaries = scenario.geometry.surface, (result.summary, result.summary_as_given)
    assert given is not None
    rows: list[Row] = [
        ("Azimuth", cell(result.azimuth_deg, 1, 1), cell(given.azimuth_deg, 1, 1), "deg"),
        ("Tilt", cell(result.tilt_deg, 1, 1), cell(given.tilt_deg, 1, 1), "deg"),
        *(
            (
                f"Improvement, {word}",
                *(cell(each["improvement_db"][key], 1, 3) for each in summaries),
                "dB",
            )
            for word, key in (("worst", "min"), ("mean", "mean"), ("best", "max"))
        ),
    ]
    yield (
        f"Orientation for the best {result.objective} improvement",
        ("", "best", "as given", "unit"),
        rows + summary_totals(*summaries),
    )


STUDY = Study(
    name="orientation",
    command="orient",
    summary="The best azimuth and tilt",
    parameters=OrientationParameters,
    answer=Orientation,
    plan=_plan,
    table=_table,
    writers={"csv": _csv},
    examples=("paper", "iss"),
)
