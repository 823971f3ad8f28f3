"""Summaries that can be added up, so that a pass may be computed in parts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from irslink.arrays import Array, runs
from irslink.budget.samples import Samples, Signals
from irslink.jit import jit
from irslink.schema.quantities import TOTALS, UNSUMMARISED

_NO_VALUES = np.empty(0)


class Range(NamedTuple):
    """NaN if there is no value, which fails every comparison."""

    least: float
    mean: float
    greatest: float


def statistics(columns: Iterable[Array | None], lengths: list[int]) -> Array:
    """For each run of samples, rows of the least, the greatest, the sum and the count of the values but NaN."""
    stops, columns = np.cumsum(lengths), list(columns)
    table = np.empty((len(lengths), 4, len(columns)))
    for index, given in enumerate(columns):
        values = _NO_VALUES if given is None else np.ascontiguousarray(given, float)
        _reduce(values, stops, table, index)
    # JSON would turn an infinity into the null that means "no power".
    if np.isinf(table[:, :2]).any():
        raise FloatingPointError("a quantity is not finite")
    return table


@jit
def _reduce(values: Array, stops: Array, table: Array, column: int) -> None:
    """One pass gives all four."""
    start = 0
    for run in range(len(stops)):
        part = values[start : stops[run]]
        least, greatest, total, count = np.inf, -np.inf, 0.0, 0
        for value in part:
            least = value if value < least else least
            greatest = value if value > greatest else greatest
            total += value if value == value else 0.0
            count += value == value
        table[run, 0, column], table[run, 1, column] = (least, greatest) if count else (np.nan, np.nan)
        table[run, 2, column], table[run, 3, column], start = total, count, stops[run]


def merged(tables: Sequence[Array]) -> Array:
    least, greatest, sums, counts = np.stack(tables, axis=1)
    return np.stack([np.fmin.reduce(least), np.fmax.reduce(greatest), sums.sum(0), counts.sum(0)])


def _ranges(tables: Array) -> Array:
    """The least, the mean and the greatest, in place of the four rows."""
    least, greatest, total, count = np.moveaxis(tables, -2, 0)
    # Rounding can put the mean of equal values just outside them.
    return np.stack([least, np.minimum(np.maximum(total / np.maximum(count, 1), least), greatest), greatest])


def ranges(table: Array) -> Iterable[tuple[float, float, float]]:
    return zip(*_ranges(table).tolist(), strict=True)


class Summary(NamedTuple):
    #: The reported quantities, and their `statistics`.
    names: tuple[str, ...]
    table: Array
    #: In the order of TOTALS.
    totals: Array
    #: Of the largest turn of the direct path between two samples.
    turn_cosine: float
    #: The signals at the first and the last sample, of shape (signals, 2).
    edges: Array

    @staticmethod
    def total(parts: "list[Summary]", *, adjoining: bool) -> "Summary":
        """`adjoining` parts of one pass have an interval between them, which separate passes lack."""
        if len(parts) == 1:
            return parts[0]
        totals, edges = np.sum([part.totals for part in parts], 0), np.hstack([part.edges for part in parts])
        turn_cosine = min(part.turn_cosine for part in parts)
        if adjoining:
            totals += _interval_totals(Signals(*edges))[:, 1::2].sum(axis=1)
            turn_cosine = min(turn_cosine, _turn_cosines(Signals(*edges))[1::2].min())
        return Summary(parts[0].names, merged([part.table for part in parts]), totals, turn_cosine, edges[:, [0, -1]])

    def answer(self, *, continuous: bool = True) -> dict[str, Any]:
        """Single instants, which are not `continuous`, have no contact time between them."""
        (summary,) = _answers(self.names, self.table[None], self.totals[None])
        if continuous:
            return summary
        first_s, last_s = self.table[:2, self.names.index("time_s")].tolist()
        return {name: each for name, each in summary.items() if name not in TOTALS} | {"duration_s": last_s - first_s}


def _answers(names: tuple[str, ...], tables: Array, totals: Array) -> list[dict[str, Any]]:
    kept = [index for index, name in enumerate(names) if name not in UNSUMMARISED]
    keys = [names[index] for index in kept] + list(TOTALS)[: None if "capacity_bps" in names else 3]
    found, columns = _ranges(tables[:, :, kept]).transpose(2, 0, 1), []
    missing = np.isnan(found[:, 0])
    for values, absent, any_absent in zip(found, missing, np.any(missing, axis=1), strict=True):
        if any_absent:
            values = values.astype(object)
            values[:, absent] = None
        least, mean, greatest = values.tolist()
        columns.append([{"min": a, "mean": b, "max": c} for a, b, c in zip(least, mean, greatest, strict=True)])
    return list(map(dict, map(zip, repeat(keys), zip(*columns, *totals.T.tolist(), strict=True))))


@dataclass(frozen=True)
class Summaries:
    """Many summaries, as rows of arrays."""

    names: tuple[str, ...]
    tables: Array
    totals: Array
    turn_cosines: Array
    #: Of all the samples together: only the first run and the last can adjoin others.
    edges: Array

    @staticmethod
    def join(parts: "list[Summaries]") -> "Summaries":
        tables, totals, turn_cosines = map(
            np.concatenate, zip(*(part.rows(slice(None)) for part in parts), strict=True)
        )
        edges = np.column_stack([parts[0].edges[:, 0], parts[-1].edges[:, 1]])
        return Summaries(parts[0].names, tables, totals, turn_cosines, edges)

    def rows(self, index: slice) -> tuple[Array, Array, Array]:
        return self.tables[index], self.totals[index], self.turn_cosines[index]

    def __len__(self) -> int:
        return len(self.tables)

    def __getitem__(self, n: int) -> Summary:
        return Summary(self.names, self.tables[n], self.totals[n], float(self.turn_cosines[n]), self.edges)


def mended(parts: Sequence[Summaries], goes_on: Sequence[bool]) -> list[Summaries]:
    """Where a part `goes_on` with the pass of the part before, its first summary is added to that one's last."""
    kept = [parts[0]]
    for part, adjoining in zip(parts[1:], goes_on[1:], strict=True):
        if not adjoining:
            kept.append(part)
            continue
        last = kept[-1]
        total = Summary.total([last[-1], part[0]], adjoining=True)
        last.tables[-1], last.totals[-1], last.turn_cosines[-1] = total.table, total.totals, total.turn_cosine
        last.edges[:] = total.edges
        if len(part) > 1:
            kept.append(Summaries(part.names, *part.rows(slice(1, None)), part.edges))
    return kept


def answers_at(parts: list[Summaries], index: Array) -> list[dict[str, Any]]:
    """Of some summaries, which are numbered through all the parts."""
    starts = np.cumsum([0, *map(len, parts)])
    tables, totals = np.empty((len(index), *parts[0].tables.shape[1:])), np.empty((len(index), len(TOTALS)))
    order = index.argsort()
    for number, run in runs(starts.searchsorted(index[order], "right") - 1):
        places, part = order[run], parts[number]
        rows = index[places] - starts[number]
        tables[places], totals[places] = part.tables[rows], part.totals[rows]
    return _answers(parts[0].names, tables, totals)


def summaries(samples: Samples, lengths: list[int]) -> Summaries:
    """One for each run of samples."""
    reported, stops = samples.reported.present(), np.cumsum(lengths)
    names, starts, tables = tuple(reported), stops - lengths, statistics(reported.values(), lengths)
    intervals = np.pad(_interval_totals(samples.signals), ((0, 0), (0, 1)))
    cosines = np.append(_turn_cosines(samples.signals), 1)
    intervals[:, stops - 1], cosines[stops - 1] = 0, 1
    totals, turns = np.add.reduceat(intervals, starts, axis=1).T, np.minimum.reduceat(cosines, starts)
    return Summaries(names, tables, totals, turns, np.array([(signal[0], signal[-1]) for signal in samples.signals]))


def _turn_cosines(signals: Signals) -> Array:
    return np.asarray(sum(part[:-1] * part[1:] for part in (signals.east, signals.north, signals.up)))


def _interval_totals(signals: Signals) -> Array:
    """Each interval's share of the totals. Signals are straight between samples, which places a link's loss."""
    step_s, direct_deg, surface_deg = np.diff(signals.time_s), signals.direct_open_deg, signals.surface_open_deg
    both = _contact(np.maximum(direct_deg, surface_deg), signals.margin_db, signals.rate_bps)
    _hand_over(both, direct_deg, surface_deg, signals.margin_db, signals.rate_bps)
    alone = _contact(direct_deg, signals.direct_margin_db, signals.direct_rate_bps)
    return np.stack([step_s, step_s * both[0], step_s * alone[0], step_s * both[1], step_s * alone[1]])


def _contact(open_deg: Array, margin_db: Array, rate_bps: Array) -> tuple[Array, Array]:
    """The share of each interval in contact, and that times the mean rate within it."""
    first, last = _positive_part(open_deg[:-1], open_deg[1:])
    if margin_db.any():
        closing = _positive_part(*_carried_on(margin_db, np.isnan(margin_db)))
        first, last = np.maximum(first, closing[0]), np.minimum(last, closing[1])
    share = np.maximum(last - first, 0)
    if not rate_bps.any():
        return share, np.zeros_like(share)
    before, after = _carried_on(np.nan_to_num(rate_bps), ~(rate_bps > 0))
    return share, share * (before + (after - before) * (first + last) / 2)


def _hand_over(
    contact: tuple[Array, Array], direct_deg: Array, surface_deg: Array, margin_db: Array, rate_bps: Array
) -> None:
    """Mend the intervals in which the surface takes over from the direct path: the signals jump at that cut."""
    up = direct_deg >= 0
    cut = np.flatnonzero(up[:-1] != up[1:])
    cut = cut[surface_deg[cut + up[cut]] >= 0]
    if not len(cut):
        return
    direct, surface = (_positive_part(each[cut], each[cut + 1]) for each in (direct_deg, surface_deg))
    shared = np.maximum(np.minimum(direct[1], surface[1]) - np.maximum(direct[0], surface[0]), 0)
    # Each side of the cut keeps the values of its own sample.
    sides = np.stack([cut + ~up[cut], cut + up[cut]])
    shares = np.stack([direct[1] - direct[0], surface[1] - surface[0] - shared]) * (margin_db[sides] >= 0)
    contact[0][cut], contact[1][cut] = shares.sum(axis=0), (shares * np.nan_to_num(rate_bps[sides])).sum(axis=0)


def _carried_on(values: Array, dark: Array) -> tuple[Array, Array]:
    """Each interval's two ends. An end with no power takes the other's value, which held until the cut."""
    return np.where(dark[:-1], values[1:], values[:-1]), np.where(dark[1:], values[:-1], values[1:])


def _positive_part(before: Array, after: Array) -> tuple[Array, Array]:
    """From where to where in each interval, as shares of it, a straight line is not negative."""
    starts_up, ends_up = before >= 0, after >= 0
    crossing = np.divide(before, before - after, out=np.zeros(len(before)), where=starts_up != ends_up)
    return np.where(starts_up, 0, crossing), np.where(ends_up, 1, crossing)
