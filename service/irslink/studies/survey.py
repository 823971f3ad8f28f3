"""Many passes at once: finding them, and summarising each. The passes and the orientation build on it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array, spread_indices
from irslink.errors import InputError, Notice
from irslink.orbits.passes import Pass, find_passes
from irslink.orbits.stamps import DAY_S
from irslink.orbits.timescale import utc_text
from irslink.orbits.trajectory import Span, Trajectory
from irslink.schema.limits import Limits
from irslink.schema.scenario import Time
from irslink.studies import cautions, columns
from irslink.studies.cautions import Source
from irslink.studies.plan import Plan, split
from irslink.studies.sampling import Grid, grid
from irslink.studies.setup import Setup
from irslink.studies.tally import Tally, tallies

_SEARCH_S, _SEARCH_POINT_S, _PASS_S = 8e-4, 2e-6, 3e-4
_PASS_BYTES = 2500
_PROBES, _BATCH_SAMPLES = 4, 16_384


class Visit(NamedTuple):
    """Samples on one of a survey's tracks."""

    track: int
    times: Grid | Array
    found: Pass | None = None

    def times_s(self, part: slice = slice(None)) -> Array:
        return self.times.times_s(part) if isinstance(self.times, Grid) else self.times[part]

    def spread_s(self, most: int) -> Array:
        if isinstance(self.times, Grid) and self.times.size > most:
            return np.linspace(self.times.first_s, self.times.last_s, most)
        return self.times_s()[spread_indices(self.times.size, most)]


@dataclass(frozen=True)
class Survey:
    setup: Setup
    tracks: list[Trajectory]
    visits: list[Visit]
    notices: list[Notice]

    def cost_s(self) -> float:
        """Of summarising every visit."""
        if not self.visits:
            return 0.0
        some = [self.visits[i] for i in spread_indices(len(self.visits), _PROBES)]
        sample_s = columns.cost_s(self.setup, [(self.tracks[visit.track], visit.spread_s(5)) for visit in some])
        return sum(_PASS_S + visit.times.size * sample_s for visit in self.visits)


class Summaries(NamedTuple):
    #: One a visit.
    tallies: list[Tally]
    notices: list[Notice]


def search(
    setup: Setup, tracks: list[Trajectory], notices: list[Notice], window_s: Span, time: Time, limits: Limits
) -> Plan[Survey]:
    """Every pass in the window. The cost of their summaries is judged from a day of a few tracks."""
    empty, length_s = Survey(setup, tracks, [], notices), window_s[1] - window_s[0]
    probed, probe_s = spread_indices(len(tracks), _PROBES).tolist(), min(length_s, DAY_S)
    visits = _find(empty, (window_s[0], window_s[0] + probe_s), time, limits, probed)[0]
    scale = len(tracks) / len(probed) * length_s / probe_s
    _check_count(len(visits) * scale / 2, limits)
    points = len(tracks[0].search_grid_s(window_s[0], window_s[0] + probe_s)) * length_s / probe_s
    cost_s = len(tracks) * (_SEARCH_S + points * _SEARCH_POINT_S)
    pieces = [range(len(tracks))[part] for part in split(len(tracks), cost_s)]
    later_s = replace(empty, visits=visits).cost_s() * scale
    return Plan(partial(_find, empty, window_s, time, limits), pieces, partial(_found, empty, limits), cost_s, later_s)


def _check_count(passes: float, limits: Limits) -> None:
    limits.check(
        "max_answer_bytes",
        passes * _PASS_BYTES,
        "time",
        "bytes",
        "Take a shorter window or fewer satellites.",
    )


def _find(
    survey: Survey, window_s: Span, time: Time, limits: Limits, indices: range | list[int]
) -> tuple[list[Visit], list[Notice]]:
    visits, notices = [], []
    for index in indices:
        track = survey.tracks[index]
        try:
            passes = find_passes(track, survey.setup.link.terminal_m, *window_s, time.min_elevation_deg)
        except InputError as error:
            # SGP4 can fail at a perigee between the instants at which its reach was tested.
            notices.append(Notice("decayed", error.message))
            continue
        steered = [part for each in passes for part in _steered(survey.setup, track, each, time, notices)]
        visits += [Visit(index, grid(time, each.rise_s, each.set_s, limits), each) for each in steered]
        notices += _about_window(track, window_s, bool(passes))
    return visits, notices


def _steered(setup: Setup, track: Trajectory, found: Pass, time: Time, notices: list[Notice]) -> list[Pass]:
    """The parts of a pass whose phases are made for instants at which the orbit is known."""
    lead_s, whole = setup.link.control.lead_s, (found.rise_s, found.set_s)
    spans = track.believed_spans(*whole, lead_s)
    if spans == [whole] or track.orbit is None:
        return [found]
    terminal_m, mask_deg = setup.link.terminal_m, time.min_elevation_deg
    parts = [part for span in spans for part in find_passes(track, terminal_m, *span, mask_deg)]
    message = (
        f"The pass of {track.orbit.label} from {utc_text(found.rise_s)} is {'cut short' if parts else 'left out'}. "
        f"With update_interval_s and timing_error_s, phases are made for {lead_s:+g} s from a sample, and the orbit "
        "is not known that far."
    )
    notices.append(Notice("no_orbit_data", message))
    return parts


def _about_window(track: Trajectory, window_s: Span, seen: bool) -> list[Notice]:
    if track.orbit is None:
        return []
    spans = track.spans(*window_s)
    edges_s = [window_s[0], *(edge_s for span in spans for edge_s in span), window_s[1]]
    gaps = [
        (first_s, last_s)
        for first_s, last_s in zip(edges_s[::2], edges_s[1::2], strict=True)
        if last_s - first_s > 1e-3
    ]
    notices = (
        [track.orbit.gap(gaps[0][0] if gaps[0][0] == window_s[0] else min(gaps[0][0] + 1, sum(gaps[0]) / 2))]
        if gaps
        else []
    )
    # "No pass" is an answer too, and may rest on stale elements or sparse states.
    if spans and not seen:
        notices += track.notices(np.linspace(*spans[0], 48))
    return notices


def _found(survey: Survey, limits: Limits, parts: list[tuple[list[Visit], list[Notice]]]) -> Survey:
    visits = [visit for part in parts for visit in part[0]]
    _check_count(len(visits), limits)
    return replace(survey, visits=visits, notices=survey.notices + [notice for part in parts for notice in part[1]])


#: A visit's number, the visit, and some of its samples.
_Share = tuple[int, Visit, slice]
_Tallied = tuple[list[tuple[int, Tally]], list[tuple[int, Source]]]


def summarise(survey: Survey) -> Plan[Summaries]:
    cost_s, stops = survey.cost_s(), np.cumsum([visit.times.size for visit in survey.visits], dtype=int)
    pieces = []
    for part in split(int(stops[-1]), cost_s) if survey.visits else []:
        shares = []
        for number in range(stops.searchsorted(part.start, "right"), stops.searchsorted(part.stop) + 1):
            visit = survey.visits[number]
            first = int(stops[number]) - visit.times.size
            shares.append((number, visit, slice(max(part.start - first, 0), min(part.stop - first, visit.times.size))))
        pieces.append(shares)
    work = partial(_tally, survey.setup, survey.tracks)
    return Plan(work, pieces, partial(_summed, survey.setup), cost_s)


def _tally(setup: Setup, tracks: list[Trajectory], shares: list[_Share]) -> _Tallied:
    """Passes go through the model in batches, as each call has a fixed cost of many samples."""
    batches: list[list[tuple[int, int, Array]]] = [[]]
    room = _BATCH_SAMPLES
    for number, visit, part in shares:
        time_s = visit.times_s(part)
        for some_s in np.array_split(time_s, math.ceil(len(time_s) / _BATCH_SAMPLES)):
            if len(some_s) > room:
                batches.append([])
                room = _BATCH_SAMPLES
            batches[-1].append((number, visit.track, some_s))
            room -= len(some_s)
    found: _Tallied = ([], [])
    for batch in batches:
        indices = list(dict.fromkeys(track for _, track, _ in batch))
        stretches = [(tracks[i], np.concatenate([times for _, track, times in batch if track == i])) for i in indices]
        parts = tallies(columns.evaluate(setup, stretches), [len(times) for _, _, times in batch])
        found[0].extend((number, part) for (number, _, _), part in zip(batch, parts, strict=True))
        found[1].extend((index, Source.of(*stretch)) for index, stretch in zip(indices, stretches, strict=True))
    return found


def _summed(setup: Setup, parts: list[_Tallied]) -> Summaries:
    by_visit, by_track = dict[int, list[Tally]](), dict[int, list[Source]]()
    for tallied, sources in parts:
        for number, tally in tallied:
            by_visit.setdefault(number, []).append(tally)
        for index, source in sources:
            by_track.setdefault(index, []).append(source)
    if not by_visit:
        return Summaries([], [])
    summed = [Tally.total(each, adjoining=True) for each in by_visit.values()]
    worst = [Source.worst(each) for each in by_track.values()]
    error_m = max(source.position_error_m for source in worst)
    notices = cautions.about_samples(setup, Tally.total(summed, adjoining=False), error_m)
    return Summaries(summed, notices + [notice for source in worst for notice in source.notices])
