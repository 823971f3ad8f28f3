"""Many passes at once: finding them, and summarising each."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array, spread_indices
from irslink.budget import samples
from irslink.budget.sample_warnings import Findings, about_spacing
from irslink.budget.summaries import Summary, summaries
from irslink.errors import InputError
from irslink.notices import Notice, Warn
from irslink.orbits.passes import Pass, find_passes
from irslink.orbits.stamps import DAY_S
from irslink.orbits.timescale import utc_text
from irslink.orbits.trajectory import Span, Trajectory
from irslink.plan import Plan, split
from irslink.scenario.case import Case, Visit

_SEARCH_S, _SEARCH_POINT_S, _PASS_S = 8e-4, 2e-6, 3e-4
_PASS_BYTES = 2500
_PROBES, _BATCH_SAMPLES = 4, 16_384


class Survey(NamedTuple):
    case: Case
    visits: list[Visit]
    #: From the search.
    notices: list[Notice]

    def cost_s(self) -> float:
        """Of summarising every visit."""
        if not self.visits:
            return 0.0
        some = [self.visits[i] for i in spread_indices(len(self.visits), _PROBES)]
        sample_s = samples.cost_s(self.case, [(visit.track, visit.spread_s(5)) for visit in some])
        return sum(_PASS_S + visit.times.size * sample_s for visit in self.visits)


class Summarised(NamedTuple):
    #: One a visit.
    summaries: list[Summary]
    findings: Findings | None

    def notices(self, case: Case) -> list[Notice]:
        return self.findings.notices(case) + about_spacing(self.summaries * case.continuous) if self.findings else []


def search(case: Case) -> Plan[Survey]:
    """Every pass in the window. The cost of their summaries is judged from a day of a few tracks."""
    (start_s, stop_s), count = case.times.window_s, len(case.tracks)
    probed, probe_s = spread_indices(count, _PROBES).tolist(), (start_s, min(stop_s, start_s + DAY_S))
    visits, days = _find(case, probe_s, probed)[0], (stop_s - start_s) / (probe_s[1] - start_s)
    scale = count / len(probed) * days
    _check_count(case, len(visits) * scale / 2)
    cost_s = count * (_SEARCH_S + len(case.track.search_grid_s(*probe_s)) * days * _SEARCH_POINT_S)
    pieces, later_s = [range(count)[part] for part in split(count, cost_s)], Survey(case, visits, []).cost_s() * scale
    return Plan(partial(_find, case, case.times.window_s), pieces, partial(_found, case), cost_s, later_s)


def _check_count(case: Case, passes: float) -> None:
    cure = "Take a shorter window or fewer satellites."
    case.limits.check("max_answer_bytes", passes * _PASS_BYTES, "time", "bytes", cure)


def _find(case: Case, window_s: Span, indices: range | list[int]) -> tuple[list[Visit], list[Notice]]:
    visits, notices = [], []
    for index in indices:
        track = case.tracks[index]
        try:
            passes = find_passes(track, case.link.terminal_m, *window_s, case.times.min_elevation_deg)
        except InputError as error:
            # SGP4 can fail at a perigee between the instants at which its reach was tested.
            notices.append(Warn.decayed(error.message))
            continue
        steered = [part for each in passes for part in _steered(case, track, each, notices)]
        visits += [Visit(index, case.grid(each.rise_s, each.set_s), each) for each in steered]
        notices += _about_window(track, window_s, bool(passes))
    return visits, notices


def _steered(case: Case, track: Trajectory, found: Pass, notices: list[Notice]) -> list[Pass]:
    """The parts of a pass whose phases are made for instants at which the orbit is known."""
    lead_s, whole = case.link.control.lead_s, (found.rise_s, found.set_s)
    spans = track.believed_spans(*whole, lead_s)
    if spans == [whole] or track.orbit is None:
        return [found]
    terminal_m, mask_deg = case.link.terminal_m, case.times.min_elevation_deg
    parts = [part for span in spans for part in find_passes(track, terminal_m, *span, mask_deg)]
    message = (
        f"The pass of {track.orbit.label} from {utc_text(found.rise_s)} is {'cut short' if parts else 'left out'}. "
        f"With update_interval_s and timing_error_s, phases are made for {lead_s:+g} s from a sample, and the orbit "
        "is not known that far."
    )
    notices.append(Warn.no_orbit_data(message))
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


def _found(case: Case, parts: list[tuple[list[Visit], list[Notice]]]) -> Survey:
    visits = [visit for part in parts for visit in part[0]]
    _check_count(case, len(visits))
    return Survey(case, visits, [notice for part in parts for notice in part[1]])


#: A visit's number, the visit, and some of its samples.
_Share = tuple[int, Visit, slice]
_Part = tuple[list[tuple[int, Summary]], Findings]


def summarise(survey: Survey) -> Plan[Summarised]:
    cost_s, stops = survey.cost_s(), np.cumsum([visit.times.size for visit in survey.visits], dtype=int)
    pieces = []
    for part in split(int(stops[-1]), cost_s) if survey.visits else []:
        shares = []
        for number in range(stops.searchsorted(part.start, "right"), stops.searchsorted(part.stop) + 1):
            visit = survey.visits[number]
            first = int(stops[number]) - visit.times.size
            shares.append((number, visit, slice(max(part.start - first, 0), min(part.stop - first, visit.times.size))))
        pieces.append(shares)
    return Plan(partial(_part, survey.case), pieces, _summed, cost_s)


def _batches(shares: list[_Share]) -> Iterator[list[tuple[int, int, Array]]]:
    """Visits' numbers, tracks and times. Passes go through the model together, as each call has a fixed cost."""
    batch, room = list[tuple[int, int, Array]](), _BATCH_SAMPLES
    for number, visit, part in shares:
        time_s = visit.times_s(part)
        for some_s in np.array_split(time_s, math.ceil(len(time_s) / _BATCH_SAMPLES)):
            if len(some_s) > room:
                yield batch
                batch, room = [], _BATCH_SAMPLES
            batch.append((number, visit.track, some_s))
            room -= len(some_s)
    yield batch


def _part(case: Case, shares: list[_Share]) -> _Part:
    numbered, findings = list[tuple[int, Summary]](), []
    for batch in _batches(shares):
        by_track = groupby(batch, key=lambda each: each[1])
        stretches = [(track, np.concatenate([each[2] for each in group])) for track, group in by_track]
        found = samples.evaluate(case, stretches)
        numbered += zip([each[0] for each in batch], summaries(found, [len(each[2]) for each in batch]), strict=True)
        findings.append(Findings.of(case, stretches, found))
    return numbered, Findings.total(findings)


def _summed(parts: list[_Part]) -> Summarised:
    by_visit = groupby((pair for part in parts for pair in part[0]), key=lambda pair: pair[0])
    summed = [Summary.total([pair[1] for pair in group], adjoining=True) for _, group in by_visit]
    return Summarised(summed, Findings.total(part[1] for part in parts) if parts else None)
