"""Every pass of every satellite in a window, each with its link summary."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from irslink.budget.link_warnings import about_case
from irslink.budget.many_passes import Summarised, Survey, search, summarise
from irslink.errors import InputError
from irslink.formats import csv_form
from irslink.formats.readable import Block, Row, assumed, cell
from irslink.notices import collected
from irslink.orbits.timescale import utc_texts
from irslink.plan import Plan
from irslink.scenario.reading import read_window
from irslink.schema import answers
from irslink.schema.answers import RadioResult, Satellite, described
from irslink.schema.limits import Limits
from irslink.schema.parameters import TableParameters
from irslink.schema.scenario import Scenario
from irslink.study import Study

_BARE_HEADS = "satellite,catalog_number,rise_utc,peak_utc,set_utc,peak_elevation_deg,clipped_start,clipped_stop"


@dataclass(frozen=True, kw_only=True)
class Pass:
    """One stay above the minimum elevation."""

    satellite: Annotated[Satellite, described("Whose pass it is.")]
    rise_utc: Annotated[str | None, described("Its start, for a dated orbit.")] = None
    peak_utc: Annotated[str | None, described("Its highest point.")] = None
    set_utc: Annotated[str | None, described("Its end.")] = None
    rise_s: Annotated[float | None, described("Its start, for a circular orbit.")] = None
    peak_s: Annotated[float | None, described("Its highest point, for a circular orbit.")] = None
    set_s: Annotated[float | None, described("Its end, for a circular orbit.")] = None
    peak_elevation_deg: Annotated[float, described("The highest elevation within the window.")]
    clipped_start: Annotated[bool, described("Whether it was under way when the window or the data began.")]
    clipped_stop: Annotated[bool, described("Whether it was under way when they ended.")]
    summary: Annotated[answers.Summary, described("The link over the pass.")]


@dataclass(frozen=True, kw_only=True)
class Passes(RadioResult):
    """The passes of every satellite in a window."""

    passes: Annotated[list[Pass], described("By rise time.")]


def _plan(scenario: Scenario, _: TableParameters, limits: Limits) -> Plan[Passes]:
    if scenario.follows_waypoints:
        raise InputError("orbit.type", "Waypoints have no passes. Ask /v1/link-budget for the track's summary.")
    return search(read_window(scenario, limits)).then(_summarise)


def _summarise(survey: Survey) -> Plan[Passes]:
    return summarise(survey).then(partial(_finish, survey))


def _finish(survey: Survey, summarised: Summarised) -> Passes:
    case = survey.case
    passes, instants_s = [], np.array([visit.found[:3] for visit in survey.visits if visit.found]).ravel()
    dates = iter(utc_texts(instants_s) if case.track.dated else [])
    for visit, summary in zip(survey.visits, summarised.summaries, strict=True):
        found, orbit = visit.found, case.tracks[visit.track].orbit
        assert found is not None
        times: dict[str, Any] = {"rise_s": found.rise_s, "peak_s": found.peak_s, "set_s": found.set_s}
        if orbit:
            times = {name: next(dates) for name in ("rise_utc", "peak_utc", "set_utc")}
        entry = Pass(
            satellite=Satellite(
                name=orbit.name if orbit else None, catalog_number=orbit.catalog_number if orbit else None
            ),
            **times,
            peak_elevation_deg=found.peak_elevation_deg,
            clipped_start=found.clipped_start,
            clipped_stop=found.clipped_stop,
            summary=summary.answer(),
        )
        passes.append((found.rise_s, entry))
    return Passes(
        scenario_hash=case.scenario_hash,
        warnings=collected(about_case(case) + survey.notices + summarised.notices(case)),
        atmosphere_models=case.atmosphere_models,
        passes=[entry for _, entry in sorted(passes, key=lambda pair: pair[0])],
    )


def _csv(result: Passes) -> bytes:
    rows = [
        {"satellite": each.satellite.name, "catalog_number": each.satellite.catalog_number}
        | {
            name: value
            for name, value in vars(each).items()
            if name not in ("satellite", "summary") and value is not None
        }
        | each.summary
        for each in result.passes
    ]
    return csv_form.records(rows, _BARE_HEADS.split(","))


def _table(result: Passes, scenario: Scenario) -> Iterator[Block]:
    heads = ["satellite", "rise", "length s", "peak deg", "mean gain dB", "contact s", "no surface s"]
    with_snr = bool(result.passes) and "snr_db" in result.passes[0].summary
    rows: list[Row] = []
    for each in result.passes:
        summary, clipped = each.summary, "*" * (each.clipped_start or each.clipped_stop)
        row = [
            each.satellite.name or str(each.satellite.catalog_number or "-"),
            f"{each.rise_utc[:19]}Z" if each.rise_utc else f"{each.rise_s:.1f} s",
            clipped + cell(summary["duration_s"], 1, 0),
            cell(each.peak_elevation_deg, 1, 1),
            cell(summary["improvement_db"]["mean"]),
            *(cell(summary[name], 1, 0) for name in ("contact_s", "contact_without_surface_s")),
        ]
        if with_snr:
            volumes = (cell(summary[f"data_volume{part}_bits"], 1e6, 1) for part in ("", "_without_surface"))
            row += [cell(summary["snr_db"]["max"], 1, 1), *volumes]
        rows.append(row)
    note = " (* is cut by the window)" * any(each.clipped_start or each.clipped_stop for each in result.passes)
    yield (
        f"{len(rows)} pass{'es' * (len(rows) != 1)}{note}",
        heads + ["best SNR dB", "Mbit", "no surface Mbit"] * with_snr,
        rows,
    )
    yield from assumed(scenario)


STUDY = Study(
    name="passes",
    summary="Every pass in a window, with its link summary",
    parameters=TableParameters,
    answer=Passes,
    plan=_plan,
    table=_table,
    writers={"csv": _csv},
    examples=("iss",),
)
