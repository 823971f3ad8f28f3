"""Many passes at once: summarising each pass that a survey found."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array, runs
from irslink.budget import samples
from irslink.budget.sample_warnings import Findings, about_spacing
from irslink.budget.summaries import Summaries, summaries
from irslink.budget.survey import Survey, search
from irslink.notices import Notice
from irslink.plan import Plan, split
from irslink.scenario.case import Case, Grid, Visit

__all__ = ["Summarised", "Survey", "search", "summarise"]
_BATCH_SAMPLES = 16_384


class Summarised(NamedTuple):
    #: One a visit.
    summaries: Summaries
    findings: Findings | None

    def notices(self, case: Case) -> list[Notice]:
        if not self.findings:
            return []
        coarsest = self.summaries[int(self.summaries.turn_cosines.argmin())]
        return self.findings.notices(case) + about_spacing([coarsest] * case.continuous)


class _Samples(NamedTuple):
    """The instants of some visits. Samples are numbered through all the visits of a survey."""

    tracks: Array
    #: The number of each visit's first sample, and one past the last visit's last.
    bounds: Array
    #: Rows of `Grid`, and by their places the visits that list their instants.
    grids: Array
    listed: dict[int, Array]
    #: The samples that are meant.
    part: slice

    @staticmethod
    def of(visits: list[Visit]) -> "_Samples":
        listed = {n: visit.times for n, visit in enumerate(visits) if not isinstance(visit.times, Grid)}
        grids = [(0, 0, 0, len(listed[n])) if n in listed else visit.times for n, visit in enumerate(visits)]
        table = np.fromiter(chain.from_iterable(grids), float).reshape(-1, 4)
        bounds = np.append(0, table[:, 3].astype(int).cumsum())
        return _Samples(np.array([visit.track for visit in visits]), bounds, table, listed, slice(0, int(bounds[-1])))

    def cut(self, part: slice) -> "_Samples":
        first, stop = int(self.bounds.searchsorted(part.start, "right")) - 1, int(self.bounds.searchsorted(part.stop))
        listed = {n - first: time_s for n, time_s in self.listed.items() if first <= n < stop}
        return _Samples(self.tracks[first:stop], self.bounds[first : stop + 1], self.grids[first:stop], listed, part)

    def batches(self) -> "Iterator[_Samples]":
        """Passes go through the model together, as each call has a fixed cost. Only a long one is cut."""
        start = self.part.start
        while start < self.part.stop:
            stop = min(start + _BATCH_SAMPLES, self.part.stop)
            whole = int(self.bounds[self.bounds.searchsorted(stop, "right") - 1])
            stop = whole if start < whole and stop < self.part.stop else stop
            yield self.cut(slice(start, stop))
            start = stop

    def stretches(self) -> tuple[list[samples.Stretch], list[int]]:
        """The instants by track, and how many each visit has."""
        ends = self.bounds.clip(self.part.start, self.part.stop)
        lengths, (first_s, last_s, step_s, _) = np.diff(ends), self.grids.T
        index = np.arange(self.part.start, self.part.stop) - self.bounds[:-1].repeat(lengths)
        time_s, places = first_s.repeat(lengths) + index * step_s.repeat(lengths), ends - self.part.start
        ended = ends[1:] == self.bounds[1:]
        time_s[places[1:][ended] - 1] = last_s[ended]
        for n, listed_s in self.listed.items():
            time_s[places[n] : places[n + 1]] = listed_s[index[places[n] : places[n + 1]]]
        at = places.tolist()
        return [(track, time_s[at[run.start] : at[run.stop]]) for track, run in runs(self.tracks)], lengths.tolist()


#: Whether the first summary goes on from the part before, the summaries, and the findings.
_Part = tuple[bool, Summaries, Findings]


def summarise(survey: Survey) -> Plan[Summarised]:
    cost_s, whole = survey.cost_s(), _Samples.of(survey.visits)
    pieces = [whole.cut(part) for part in split(whole.part.stop, cost_s)] if survey.visits else []
    return Plan(partial(_part, survey.case), pieces, _summed, cost_s)


def _part(case: Case, piece: _Samples) -> _Part:
    return _joined([_batch(case, batch) for batch in piece.batches()])


def _batch(case: Case, batch: _Samples) -> _Part:
    stretches, lengths = batch.stretches()
    found = samples.evaluate(case, stretches)
    return batch.part.start > batch.bounds[0], summaries(found, lengths), Findings.of(case, stretches, found)


def _joined(parts: list[_Part]) -> _Part:
    goes_on, each, findings = zip(*parts, strict=True)
    return goes_on[0], Summaries.join(each, goes_on), Findings.total(findings)


def _summed(parts: list[_Part]) -> Summarised:
    return Summarised(*_joined(parts)[1:]) if parts else Summarised(Summaries.none(), None)
