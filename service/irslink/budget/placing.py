"""The search for a surface's place: every mount roughly, the best ones closely, and the winners by the full model."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from irslink.arrays import Array, norm, spread_indices
from irslink.budget import coverage
from irslink.budget.many_passes import Survey
from irslink.budget.rough_service import Objective, Outlook, Sky
from irslink.budget.service_samples import Served
from irslink.notices import Notice, Warn
from irslink.physics.surface import Surface
from irslink.plan import Plan, split, together
from irslink.scenario.case import Case
from irslink.schema.answers import Service
from irslink.site import mounts

Mount = Literal["roof_edge", "wall", "point", "given"]
APART_M = 5.0
#: The spacing grows with this power of the number of spots: along an edge, or over a wall.
_SPACING_POWERS: dict[Literal["roof_edge", "wall"], float] = {"roof_edge": 1, "wall": 0.5}
_DOUBT = 0.08
_ROUGH_SAMPLES, _CLOSE_SAMPLES = 2500, 16_000
_FINEST_SPACING_M, _TABLE_AZIMUTHS, _NEARBY = 1.5, 360, 10
#: Seconds for each sample of the sky, at one place.
_ROUGH_S, _CLOSE_S = 3e-7, 1.2e-6


class Spot(NamedTuple):
    center_m: Array
    mount: Mount
    #: NaN where the surface may face any way.
    wall_azimuth_deg: float = math.nan


class Guess(NamedTuple):
    score: float
    surface: Surface
    mount: Mount


class Verdict(NamedTuple):
    """What the full model says of one surface."""

    guess: Guess
    with_surface: Service
    without_surface: Service
    #: The objective, and the mean margin or gain, which breaks a tie.
    rank: tuple[float, float]
    notices: list[Notice]


class Found(NamedTuple):
    #: The best first.
    verdicts: list[Verdict]
    spots: list[Spot]
    #: Each spot's rough score.
    scores: Array


@dataclass(frozen=True)
class Search:
    survey: Survey
    objective: Objective
    mount: Literal["any", "roof_edge", "wall"]
    reach_m: float
    #: These replace the roof edges and the walls.
    points_m: Array | None
    places: int
    #: Of each kind of mount, in the rough round.
    most_spots: int = 700

    @property
    def seeds(self) -> int:
        return 2 * self.places + 4

    def resized(self, surface: Surface) -> "Search":
        return replace(self, survey=self.survey._replace(case=self.survey.case.with_surface(surface)))

    def cost_s(self, judged_s: float) -> float:
        """Of the whole search, given that of judging one surface."""
        close_s = self.seeds * _NEARBY * _CLOSE_SAMPLES * _CLOSE_S
        return 2 * self.most_spots * _ROUGH_SAMPLES * _ROUGH_S + close_s + (self.places + 1) * judged_s

    def spots(self, spacing_m: float, near: Spot | None = None) -> list[Spot]:
        link, surface, spots = self.survey.case.link, self.survey.case.surface, list[Spot]()
        if self.points_m is not None:
            spots = [] if near else [Spot(point_m, "point") for point_m in self.points_m]
        elif link.street:
            width_m, height_m = surface.size_m
            ways: dict[Mount, Any] = {"roof_edge": mounts.roof_edges, "wall": mounts.walls}
            for kind, find in ways.items():
                if self.mount in ("any", kind) and (near is None or near.mount == kind):
                    around = {"near_m": near.center_m, "within_m": 3 * spacing_m} if near else {}
                    found = find(
                        link.street.buildings,
                        link.terminal_m,
                        width_m=width_m,
                        height_m=height_m,
                        reach_m=self.reach_m,
                        spacing_m=spacing_m,
                        **around,
                    )
                    angles_deg = found.azimuth_deg if kind == "wall" else np.full(len(found.azimuth_deg), np.nan)
                    spots += [
                        Spot(center_m, kind, angle)
                        for center_m, angle in zip(found.position_m.round(3), angles_deg.tolist(), strict=True)
                    ]
        # Whichever way the surface faces, it must not touch the terminal.
        return [spot for spot in spots if norm(spot.center_m - link.terminal_m) > surface.radius_m + link.wavelength_m]

    def rough_spots(self) -> tuple[list[Spot], float]:
        """As dense as their number allows, and the spacing that gives that."""
        spacing_m = max(_FINEST_SPACING_M, self.reach_m / 100)
        spots = self.spots(spacing_m)
        if self.points_m is not None:
            return spots, spacing_m
        kept = []
        for kind, power in _SPACING_POWERS.items():
            some = [spot for spot in spots if spot.mount == kind]
            if len(some) > self.most_spots:
                # The nearest, which matter most, stay dense.
                near = self.most_spots // 4
                wider = replace(self, mount=kind).spots(spacing_m * (len(some) / (self.most_spots - near)) ** power)
                far = [spot for spot in wider if self._away_m(spot) > self._away_m(some[near])]
                some = some[:near] + [far[i] for i in spread_indices(len(far), self.most_spots)]
            kept += some
        return kept, spacing_m

    def _away_m(self, spot: Spot) -> float:
        return float(norm(spot.center_m - self.survey.case.link.terminal_m))


def place(search: Search, later_s: float = 0.0) -> Plan[Found]:
    """`later_s` is the cost of what the caller does next."""
    (spots, spacing_m), sky = search.rough_spots(), Sky.of(search.survey, search.objective, _ROUGH_SAMPLES)
    cost_s = len(spots) * max(len(sky.level_per_gain), _ROUGH_SAMPLES) * _ROUGH_S
    rest_s = replace(search, most_spots=0).cost_s(coverage.cost_s(search.survey)) + later_s
    pieces, closer = (
        [spots[part] for part in split(len(spots), cost_s)],
        partial(_closer, search, spots, spacing_m, later_s),
    )
    return Plan(partial(_rough, _without_tracks(search.survey.case), sky), pieces, closer, cost_s, rest_s)


def best_turn(survey: Survey, objective: Objective) -> tuple[Guess, Outlook]:
    """For the surface where it is."""
    outlook = Outlook.of(survey.case, Sky.of(survey, objective, _CLOSE_SAMPLES), survey.case.surface.center_m)
    return Guess(*outlook.best(math.nan), "given"), outlook


def judge(survey: Survey, objective: Objective, guesses: list[Guess], later_s: float = 0.0) -> Plan[list[Verdict]]:
    """Each as /v1/coverage would."""
    plans = []
    for guess in guesses:
        case = survey.case.with_surface(guess.surface)
        plans.append(
            coverage.serve(survey._replace(case=case)).then(partial(_verdict, _without_tracks(case), objective, guess))
        )
    return replace(together(plans), later_s=later_s)


def apart(centers_m: list[Array], most: int, least_m: float = APART_M) -> list[int]:
    """The first few that keep their distance from those before them."""
    kept: list[int] = []
    for index, center_m in enumerate(centers_m):
        if len(kept) < most and all(norm(center_m - centers_m[other]) >= least_m for other in kept):
            kept.append(index)
    return kept


def ranked(verdicts: list[Verdict], most: int) -> list[Verdict]:
    ordered = sorted(verdicts, key=lambda each: each.rank, reverse=True)
    return [ordered[i] for i in apart([each.guess.surface.center_m for each in ordered], most)]


def about_search(verdict: Verdict) -> list[Notice]:
    guessed, found = verdict.guess.score, verdict.rank[0]
    message = (
        f"The search simplifies the surface and its control. It expected {guessed:.4g} at its best, where the full "
        f"model gives {found:.4g}. The figures given are exact, but the rough scores are not, and better may exist."
    )
    return [Warn.search_approximate(message)] * (abs(guessed - found) > _DOUBT * max(guessed, found))


def _without_tracks(case: Case) -> Case:
    """For steps that need none, so that a catalogue is not sent along."""
    return replace(case, tracks=case.tracks[:1])


def _rough(case: Case, sky: Sky, spots: list[Spot]) -> list[float]:
    link, scores = case.link, []
    skylines_deg: Any = [None] * len(spots)
    if link.street and link.earth_blocks and spots:
        centers_m, floor_deg = np.array([spot.center_m for spot in spots]), case.times.min_elevation_deg - 1
        skylines_deg = mounts.sky_tables_deg(link.street.buildings, centers_m, _TABLE_AZIMUTHS, floor_deg)
    for spot, skyline_deg in zip(spots, skylines_deg, strict=True):
        outlook, free = Outlook.of(case, sky, spot.center_m, skyline_deg), math.isnan(spot.wall_azimuth_deg)
        angles_deg = outlook.facing_normals_deg(18) if free else (np.array([spot.wall_azimuth_deg]), np.zeros(1))
        # Roof edges and walls are in the terminal's sight, but a given point may not be.
        scores.append(float(outlook.scores(*angles_deg, hidden=spot.mount == "point").max()))
    return scores


def _closer(
    search: Search, spots: list[Spot], spacing_m: float, later_s: float, parts: list[list[float]]
) -> Plan[Found]:
    scores = np.array([score for part in parts for score in part])
    ordered = [spots[i] for i in np.argsort(-scores, kind="stable")]
    seeds = [
        ordered[i]
        for i in apart(
            [spot.center_m for spot in ordered], search.seeds, 0.6 * APART_M if search.points_m is None else 0
        )
    ]
    groups = []
    for seed in seeds:
        nearby = sorted(search.spots(spacing_m / 2, seed), key=lambda spot: float(norm(spot.center_m - seed.center_m)))
        groups += [seed, *(nearby[i] for i in spread_indices(len(nearby), _NEARBY)[1:])]
    # Far enough apart to be the places themselves, should the best all lie together.
    groups += [ordered[i] for i in apart([spot.center_m for spot in ordered], search.places + 1)]
    sky = Sky.of(search.survey, search.objective, _CLOSE_SAMPLES)
    cost_s, judged_s = (
        len(groups) * len(sky.level_per_gain) * _CLOSE_S,
        (search.places + 1) * coverage.cost_s(search.survey),
    )
    work, finish = (
        partial(_close, _without_tracks(search.survey.case), sky),
        partial(_judged, search, spots, scores, later_s),
    )
    return Plan(work, [groups[part] for part in split(len(groups), cost_s)], finish, cost_s, judged_s + later_s)


def _close(case: Case, sky: Sky, spots: list[Spot]) -> list[Guess]:
    return [Guess(*Outlook.of(case, sky, spot.center_m).best(spot.wall_azimuth_deg), spot.mount) for spot in spots]


def _judged(search: Search, spots: list[Spot], scores: Array, later_s: float, parts: list[list[Guess]]) -> Plan[Found]:
    guesses = sorted((guess for part in parts for guess in part), key=lambda guess: -guess.score)
    best = [guesses[i] for i in apart([guess.surface.center_m for guess in guesses], search.places + 1)]
    return judge(search.survey, search.objective, best, later_s).then(partial(_found, search.places, spots, scores))


def _found(places: int, spots: list[Spot], scores: Array, verdicts: list[Verdict]) -> Found:
    return Found(ranked(verdicts, places), spots, scores)


def _verdict(case: Case, objective: Objective, guess: Guess, served: Served) -> Verdict:
    there, alone = (coverage.service(case, side) for side in (served.with_surface, served.without_surface))
    value = there.availability_percent if objective == "availability" else there.data_volume_bits or 0.0
    # Rounded, so that the same contact added up in another order is a tie.
    rank = float(f"{value:.10g}"), coverage.mean_level_db(served.with_surface)
    return Verdict(guess, there, alone, rank, served.notices(case))
