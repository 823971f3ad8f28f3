"""Summaries that can be added up, so that a pass may be computed in parts."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from irslink.arrays import Array
from irslink.budget.samples import Samples, Signals
from irslink.schema.quantities import TOTALS, UNSUMMARISED


class Range(NamedTuple):
    """NaN if there is no value, which fails every comparison."""

    least: float
    mean: float
    greatest: float


def statistics(columns: Iterable[Array | None], lengths: list[int]) -> Array:
    """For each run of samples, rows of the least, the greatest, the sum and the count of the values but NaN."""
    starts, columns = np.cumsum(lengths) - lengths, list(columns)
    table = np.tile(np.array([np.nan, np.nan, 0, 0])[:, None], (len(lengths), 1, len(columns)))
    for index, given in enumerate(columns):
        if given is None:
            continue
        values, found = given.astype(float, copy=False), table[:, :, index]
        found[:, 0], found[:, 1] = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        if (missing := np.isnan(values)).any():
            found[:, 2] = np.add.reduceat(np.where(missing, 0, values), starts)
            found[:, 3] = lengths - np.add.reduceat(missing, starts, dtype=int)
        else:
            found[:, 2], found[:, 3] = np.add.reduceat(values, starts), lengths
    # JSON would turn an infinity into the null that means "no power".
    if np.isinf(table[:, :2]).any():
        raise FloatingPointError("a quantity is not finite")
    return table


def merged(tables: Sequence[Array]) -> Array:
    least, greatest, sums, counts = np.stack(tables, axis=1)
    return np.stack([np.fmin.reduce(least), np.fmax.reduce(greatest), sums.sum(0), counts.sum(0)])


def ranges(table: Array) -> Iterable[tuple[float, float, float]]:
    least, greatest, total, count = table
    # Rounding can put the mean of equal values just outside them.
    mean = np.minimum(np.maximum(total / np.maximum(count, 1), least), greatest)
    return zip(least.tolist(), mean.tolist(), greatest.tolist(), strict=True)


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
        found, summary = dict(zip(self.names, ranges(self.table), strict=True)), dict[str, Any]()
        for name, values in found.items():
            if name not in UNSUMMARISED:
                least, mean, greatest = (None, None, None) if math.isnan(values[0]) else values
                summary[name] = {"min": least, "mean": mean, "max": greatest}
        if not continuous:
            return summary | {"duration_s": found["time_s"][2] - found["time_s"][0]}
        totals = list(zip(TOTALS, self.totals.tolist(), strict=True))
        return summary | dict(totals if "capacity_bps" in summary else totals[:3])


def summaries(samples: Samples, lengths: list[int]) -> list[Summary]:
    """One for each run of samples."""
    reported, stops = samples.reported.present(), np.cumsum(lengths)
    names, starts, tables = tuple(reported), stops - lengths, statistics(reported.values(), lengths)
    intervals = np.pad(_interval_totals(samples.signals), ((0, 0), (0, 1)))
    cosines = np.append(_turn_cosines(samples.signals), 1)
    intervals[:, stops - 1], cosines[stops - 1] = 0, 1
    totals, turns = np.add.reduceat(intervals, starts, axis=1).T, np.minimum.reduceat(cosines, starts).tolist()
    ends = np.column_stack([starts, stops - 1])
    edges = np.stack([signal[ends] for signal in samples.signals], axis=1)
    return [Summary(names, *parts) for parts in zip(tables, totals, turns, edges, strict=True)]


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
