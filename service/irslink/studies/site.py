"""The geometry as the model sees it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from irslink.arrays import Array
from irslink.budget.link_warnings import about_case
from irslink.formats import csv_form
from irslink.formats.readable import Block, Row, cell
from irslink.notices import collected
from irslink.physics.surface import direction
from irslink.plan import Plan, in_one_piece
from irslink.scenario.case import Case
from irslink.scenario.reading import read_site
from irslink.schema import answers
from irslink.schema.answers import (
    ScenarioResult,
    Series,
    described,
)
from irslink.schema.limits import Limits
from irslink.schema.parameters import JsonParameters
from irslink.schema.scenario import Scenario
from irslink.site.horizon import Horizon
from irslink.site.skyline import Skyline
from irslink.study import Study

_BLOCK_S, _BLOCK_BYTES = 3e-5, 600
_AZIMUTHS_DEG = np.arange(0.0, 360.5, 0.5)
_BESIDE_DEG = 1e-6


@dataclass(frozen=True, kw_only=True)
class SiteBlock:
    """A building, or a part of one."""

    footprint_m: Annotated[answers.Grid, described("[[east, north], …], anticlockwise and not closed.")]
    holes_m: Annotated[list[answers.Grid], described("Its courtyards.")]
    height_m: Annotated[float, described("Of its flat roof.")]
    height_assumed: Annotated[bool, described("Whether its file gives neither a height nor levels.")]
    name: Annotated[str, described("From its file, or its place in the list.")]


@dataclass(frozen=True, kw_only=True)
class SiteSurface:
    """The surface at its true size. One with no place has only that."""

    columns: Annotated[int, described("Elements in a row.")]
    rows: Annotated[int, described("Elements in a column.")]
    width_m: Annotated[float, described("Of the whole elements.")]
    height_m: Annotated[float, described("Of the whole elements.")]
    position_m: Annotated[Series | None, described("Its centre.")] = None
    corners_m: Annotated[answers.Grid | None, described("Clockwise from the top left, seen from the front.")] = None
    seen_percent: Annotated[float | None, described("How much of it the terminal sees.")] = None
    skyline: Annotated[answers.Grid | None, described("From its centre, as terminal_skyline.")] = None


@dataclass(frozen=True, kw_only=True)
class Site(ScenarioResult):
    """The buildings, the terminal and the surface, in metres east, north and up from the site."""

    blocks: Annotated[list[SiteBlock], described("After repairs.")]
    terminal_m: Annotated[Series, described("The terminal's place.")]
    terminal_skyline: Annotated[
        answers.Grid, described("[[azimuth_deg, elevation_deg], …] of buildings and horizon, from 0° to 360°.")
    ]
    open_sky_percent: Annotated[float, described("Of the sky above the minimum elevation, by solid angle.")]
    surface: Annotated[SiteSurface | None, described("If there is one.")] = None


def _plan(scenario: Scenario, _: JsonParameters, limits: Limits) -> Plan[Site]:
    case, surface = read_site(scenario, limits), scenario.geometry.surface
    count = len(case.link.street.buildings) if case.link.street else 0
    limits.check("max_answer_bytes", count * _BLOCK_BYTES, "geometry.buildings", "bytes", "Send fewer buildings.")
    return in_one_piece(partial(_site, case, not (surface and surface.missing())), count * _BLOCK_S)


def _site(case: Case, placed: bool) -> Site:
    link, street = case.link, case.link.street
    skyline_deg = _skyline_deg(street.skyline if street else None, link.terminal_horizon)
    lowest_deg = max(case.times.min_elevation_deg, 0)
    above = 1 - np.sin(np.radians(np.maximum(skyline_deg[:, 1], lowest_deg)))
    blocks = [
        SiteBlock(
            footprint_m=each.outer_m.round(3),
            holes_m=[hole_m.round(3) for hole_m in each.holes_m],
            height_m=each.height_m,
            height_assumed=each.assumed,
            name=each.name,
        )
        for each in (street.buildings.blocks() if street else ())
    ]
    return Site(
        scenario_hash=case.scenario_hash,
        warnings=collected(about_case(case if placed else case.with_surface(None), radio=False)),
        blocks=blocks,
        terminal_m=link.terminal_m,
        terminal_skyline=skyline_deg.round(4),
        open_sky_percent=round(
            float(np.trapezoid(above, skyline_deg[:, 0])) / 3.6 / (1 - math.sin(math.radians(lowest_deg))), 4
        ),
        surface=_surface(case, placed) if link.surface else None,
    )


def _surface(case: Case, placed: bool) -> SiteSurface:
    link, surface = case.link, case.surface
    found = SiteSurface(
        columns=surface.columns, rows=surface.rows, width_m=surface.size_m[0], height_m=surface.size_m[1]
    )
    if not placed:
        return found
    corners = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) / 2
    return replace(
        found,
        position_m=surface.center_m,
        corners_m=surface.center_m + corners * surface.size_m @ surface.axes[:2],
        seen_percent=100 * link.seen_share,
        skyline=_skyline_deg(link.surface_skyline, link.surface_horizon).round(4),
    )


def _skyline_deg(roofs: Skyline | None, horizon: Horizon | None) -> Array:
    """The higher of the two, and at least 0°. An upright edge has a row for each side."""
    knots: list[Any] = [
        _AZIMUTHS_DEG,
        roofs.outline_deg()[:, 0] if roofs else [],
        horizon.azimuth_deg if horizon else [],
    ]
    azimuth_deg = np.unique(np.concatenate(knots).round(7)).repeat(2)
    level = direction(azimuth_deg + np.resize([-_BESIDE_DEG, _BESIDE_DEG], len(azimuth_deg)), 0.0)
    height_deg = -np.min(
        [np.zeros(len(level)), *(each.clearance_deg(level) for each in (roofs, horizon) if each)], axis=0
    )
    rows = np.column_stack([azimuth_deg, np.minimum(height_deg, 90) + 0.0])[1:-1]
    distinct: Array = rows[np.r_[True, np.abs(np.diff(rows, axis=0)).max(axis=1) > 1e-3]]
    return distinct


def _table(result: Site, scenario: Scenario) -> Iterator[Block]:
    rows: list[Row] = [
        ("Buildings", str(len(result.blocks)), ""),
        ("With an assumed height", str(sum(each.height_assumed for each in result.blocks)), ""),
        ("Open sky above the minimum elevation", cell(result.open_sky_percent, 1, 1), "%"),
    ]
    skylines = {"terminal": result.terminal_skyline}
    if surface := result.surface:
        rows.append(("Surface", f"{surface.width_m:.2f} x {surface.height_m:.2f}", "m"))
        rows.append(("Elements", f"{surface.columns} x {surface.rows}", ""))
        rows.append(("Seen from the terminal", cell(surface.seen_percent, 1, 0), "%"))
        skylines |= {} if surface.skyline is None else {"surface": surface.skyline}
    yield "Site", ("", "", ""), rows
    rows = [(str(at), *(cell(np.interp(at, *each.T), 1, 1) for each in skylines.values())) for at in range(0, 360, 30)]
    yield "Skyline in degrees", ("azimuth", *skylines), rows


STUDY = Study(
    name="site",
    summary="The buildings, the skylines and the surface, as the model sees them",
    parameters=JsonParameters,
    answer=Site,
    plan=_plan,
    table=_table,
    writers={
        "csv": lambda result: csv_form.of_columns(
            dict(zip(("azimuth_deg", "elevation_deg"), result.terminal_skyline.T, strict=True))
        )
    },
    examples=("street",),
)
