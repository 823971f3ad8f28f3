"""Summaries that can be added up, so that a pass may be computed in parts."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from irslink.arrays import Array
from irslink.schema.quantities import QUANTITIES, TOTALS, UNSUMMARISED
from irslink.studies.columns import Columns

_SUMMARISED = [name for name in QUANTITIES if name not in UNSUMMARISED]
#: What the totals are integrated from. A missing margin always holds, and a missing capacity is none.
_SIGNALS = (
    "_time_s",
    "_direct_open_deg",
    "_surface_open_deg",
    "margin_db",
    "_direct_margin_db",
    "capacity_bps",
    "_direct_capacity_bps",
)


@dataclass(frozen=True)
class Tally:
    names: tuple[str, ...]
    #: Rows of the least, the greatest, the sum and the count of each column's values that are not NaN.
    statistics: Array
    #: In the order of TOTALS.
    totals: Array
    #: The signals at the first and the last sample, of shape (signals, 2).
    edges: Array

    @staticmethod
    def total(parts: "list[Tally]", *, adjoining: bool) -> "Tally":
        """`adjoining` parts of one pass have an interval between them, which separate passes lack."""
        if len(parts) == 1:
            return parts[0]
        least, greatest, sums, counts = np.stack([part.statistics for part in parts], axis=1)
        statistics = np.stack([np.fmin.reduce(least), np.fmax.reduce(greatest), sums.sum(0), counts.sum(0)])
        totals, edges = np.sum([part.totals for part in parts], 0), np.hstack([part.edges for part in parts])
        if adjoining:
            totals += _interval_totals(edges)[:, 1::2].sum(axis=1)
        return Tally(parts[0].names, statistics, totals, edges[:, [0, -1]])

    @cached_property
    def _by_name(self) -> dict[str, tuple[float, float, float]]:
        return self._ranges()

    def _ranges(self) -> dict[str, tuple[float, float, float]]:
        least, greatest, total, count = self.statistics
        # Rounding can put the mean of equal values just outside them.
        mean = np.minimum(np.maximum(total / np.maximum(count, 1), least), greatest)
        return dict(zip(self.names, zip(least.tolist(), mean.tolist(), greatest.tolist(), strict=True), strict=True))

    def least(self, name: str) -> float:
        """NaN if the column has no value, which fails every comparison."""
        return self._by_name[name][0] if name in self._by_name else math.nan

    def greatest(self, name: str) -> float:
        return self._by_name[name][2] if name in self._by_name else math.nan

    def mean(self, name: str) -> float:
        return self._by_name[name][1] if name in self._by_name else math.nan

    def summary(self, *, continuous: bool = True) -> dict[str, Any]:
        """Single instants, which are not `continuous`, have no contact time between them."""
        # Not cached: a catalogue has many thousands of these.
        summary, ranges = dict[str, Any](), self._ranges()
        for name in _SUMMARISED:
            if found := ranges.get(name):
                least, mean, greatest = (None, None, None) if math.isnan(found[0]) else found
                summary[name] = {"min": least, "mean": mean, "max": greatest}
        if not continuous:
            return summary | {"duration_s": self.greatest("_time_s") - self.least("_time_s")}
        totals = list(zip(TOTALS, self.totals.tolist(), strict=True))
        return summary | dict(totals if "capacity_bps" in summary else totals[:3])


def tallies(columns: Columns, lengths: list[int]) -> list[Tally]:
    """One for each run of samples."""
    stops = np.cumsum(lengths)
    starts = stops - lengths
    statistics = np.empty((len(lengths), 4, len(columns)))
    for index, (name, values) in enumerate(columns.items()):
        values = values.astype(float, copy=False)
        missing = np.isnan(values)
        found = statistics[:, :, index]
        found[:, 0], found[:, 1] = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        if missing.any():
            found[:, 2] = np.add.reduceat(np.where(missing, 0, values), starts)
            found[:, 3] = lengths - np.add.reduceat(missing, starts, dtype=int)
        else:
            found[:, 2], found[:, 3] = np.add.reduceat(values, starts), lengths
        # JSON would turn an infinity into the null that means "no power".
        if np.isinf(found[:, :2]).any():
            raise FloatingPointError(f"{name} is not finite")
    signals = np.stack([columns.get(name, np.zeros(stops[-1])) for name in _SIGNALS])
    intervals = np.pad(_interval_totals(signals), ((0, 0), (0, 1)))
    intervals[:, stops - 1] = 0
    totals, edges = (
        np.add.reduceat(intervals, starts, axis=1).T,
        signals[:, np.column_stack([starts, stops - 1])],
    )
    return [Tally(tuple(columns), statistics[i], totals[i], edges[:, i]) for i in range(len(lengths))]


def _interval_totals(signals: Array) -> Array:
    """Each interval's share of the totals. Signals are straight between samples, which places a link's loss."""
    time_s, direct_deg, surface_deg, margin_db, direct_margin_db, capacity_bps, direct_capacity_bps = signals
    step_s = np.diff(time_s)
    both = _contact(np.maximum(direct_deg, surface_deg), margin_db, capacity_bps)
    _hand_over(both, direct_deg, surface_deg, margin_db, capacity_bps)
    alone = _contact(direct_deg, direct_margin_db, direct_capacity_bps)
    return np.stack([step_s, step_s * both[0], step_s * alone[0], step_s * both[1], step_s * alone[1]])


def _contact(open_deg: Array, margin_db: Array, capacity_bps: Array) -> tuple[Array, Array]:
    """The share of each interval in contact, and that times the mean capacity within it."""
    first, last = _positive_part(open_deg[:-1], open_deg[1:])
    if margin_db.any():
        closing = _positive_part(*_carried_on(margin_db, np.isnan(margin_db)))
        first, last = np.maximum(first, closing[0]), np.minimum(last, closing[1])
    share = np.maximum(last - first, 0)
    if not capacity_bps.any():
        return share, np.zeros_like(share)
    before, after = _carried_on(np.nan_to_num(capacity_bps), ~(capacity_bps > 0))
    return share, share * (before + (after - before) * (first + last) / 2)


def _hand_over(
    contact: tuple[Array, Array], direct_deg: Array, surface_deg: Array, margin_db: Array, capacity_bps: Array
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
    contact[0][cut], contact[1][cut] = shares.sum(axis=0), (shares * np.nan_to_num(capacity_bps[sides])).sum(axis=0)


def _carried_on(values: Array, dark: Array) -> tuple[Array, Array]:
    """Each interval's two ends. An end with no power takes the other's value, which held until the cut."""
    return np.where(dark[:-1], values[1:], values[:-1]), np.where(dark[1:], values[:-1], values[1:])


def _positive_part(before: Array, after: Array) -> tuple[Array, Array]:
    """From where to where in each interval, as shares of it, a straight line is not negative."""
    starts_up, ends_up = before >= 0, after >= 0
    crossing = np.divide(before, before - after, out=np.zeros(len(before)), where=starts_up != ends_up)
    return np.where(starts_up, 0, crossing), np.where(ends_up, 1, crossing)
