"""An orbit given as states, interpolated within each segment and in that segment's own frame."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irslink.arrays import Array, Motion, norm
from irslink.errors import InputError, Notice
from irslink.orbits.frames import GM_M3_PER_S2, earth_fixed
from irslink.orbits.timescale import utc_text
from irslink.orbits.trajectory import Orbit, Span, search_step_s

_NEAREST_M, _FARTHEST_M = 6.3e6, 2e9
_FASTEST_M_PER_S = 2e5
_SLACK_S = 2e-6
_WARN_ERROR_M = 10.0


@dataclass(frozen=True)
class Segment:
    frame: str
    time_s: Array
    position_m: Array
    velocity_m_per_s: Array | None
    #: The part that its maker vouches for.
    usable_s: Span = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        if len(self.time_s) < 2:
            raise ValueError("a segment needs at least two states")
        steps_s = np.diff(self.time_s)
        if (steps_s < 1e-4).any():
            raise ValueError(f"times must increase, but don't at {utc_text(self.time_s[1:][steps_s < 1e-4][0])}")
        # Clipped first: the square of a wild number would overflow.
        radius_m = norm(np.clip(self.position_m, -1e30, 1e30))
        wrong = ~((radius_m >= _NEAREST_M) & (radius_m <= _FARTHEST_M))
        if wrong.any():
            raise ValueError(
                f"the state at {utc_text(self.time_s[wrong][0])} is {radius_m[wrong][0] / 1e3:.6g} km from the "
                "Earth's centre, which is no Earth orbit. Check the distance unit"
            )
        if self.span_s[0] >= self.span_s[1]:
            raise ValueError("the segment's usable times lie outside its states")
        if self.velocity_m_per_s is not None:
            self._check_velocities(self.velocity_m_per_s, steps_s, radius_m)

    def _check_velocities(self, velocity: Array, steps_s: Array, radius_m: Array) -> None:
        """Catches km/s among metres, and inertial velocities in an Earth-fixed frame."""
        if not (np.abs(velocity) < _FASTEST_M_PER_S).all():
            raise ValueError("a velocity is beyond any Earth orbit. Check its unit")
        chord = np.diff(self.position_m, axis=0) / steps_s[:, None]
        # The trapezoid rule is off by step²/12 times the jerk, about v·GM/r³ on any orbit.
        lowest_m = np.minimum(radius_m[1:], radius_m[:-1])
        turn2 = (np.sqrt(GM_M3_PER_S2 / lowest_m**3) + 1e-4) ** 2 * steps_s**2
        allowed = 20 + 2 / steps_s + turn2 * np.maximum(norm(chord), np.sqrt(GM_M3_PER_S2 / lowest_m)) / 2
        mismatch = norm((velocity[1:] + velocity[:-1]) / 2 - chord)
        if (mismatch > allowed).mean() > 0.5:
            raise ValueError(
                f"the velocities differ from the change of the positions by {np.median(mismatch):.0f} m/s. "
                "Check their unit and frame"
            )

    @property
    def span_s(self) -> Span:
        return max(float(self.time_s[0]), self.usable_s[0]), min(float(self.time_s[-1]), self.usable_s[1])

    @cached_property
    def _width(self) -> int:
        """States behind one polynomial: degree 7, or 11 for sparse states with velocities."""
        hermite = 4 if np.median(np.diff(self.time_s)) <= 300 else 6
        return min(8 if self.velocity_m_per_s is None else hermite, len(self.time_s))

    def _newton(self, time_s: Array) -> tuple[Array, Array]:
        """Divided differences of shape (terms, samples, 3), and each sample's time from their nodes."""
        intervals, which = np.unique(self.time_s[1:-1].searchsorted(time_s, "right"), return_inverse=True)
        index = (
            np.clip(intervals + 1 - self._width // 2, 0, len(self.time_s) - self._width)
            + np.arange(self._width)[:, None]
        )
        # Nearest first, so that the last term tells how much the farthest state still matters.
        nearest = np.argsort(np.abs(index - intervals - 0.4), axis=0)
        index = np.repeat(np.take_along_axis(index, nearest, axis=0), 1 if self.velocity_m_per_s is None else 2, axis=0)
        nodes_s, table = self.time_s[index], self.position_m[index]
        for order in range(1, len(index)):
            gaps_s = nodes_s[order:] - nodes_s[:-order]
            table[order:] = (table[order:] - table[order - 1 : -1]) / np.where(gaps_s == 0, 1, gaps_s)[..., None]
            if order == 1 and self.velocity_m_per_s is not None:
                table[1::2] = self.velocity_m_per_s[index[1::2]]
        return table[:, which], time_s - nodes_s[:, which]

    def states(self, time_s: Array) -> Motion:
        terms, offsets_s = self._newton(time_s)
        position, velocity, acceleration = terms[-1], np.zeros_like(terms[0]), np.zeros_like(terms[0])
        for term, offset_s in zip(terms[-2::-1], offsets_s[-2::-1, :, None], strict=True):
            acceleration = acceleration * offset_s + 2 * velocity
            velocity = velocity * offset_s + position
            position = position * offset_s + term
        return earth_fixed(self.frame, time_s, Motion(position, velocity, acceleration))

    def error_m(self, time_s: Array) -> Array:
        """The remainder for a circular orbit at this height, or the last term where that is larger."""
        terms, offsets_s = self._newton(time_s)
        radius_m, count = norm(terms[0]), len(terms)
        turns = np.abs(offsets_s) * np.sqrt(GM_M3_PER_S2 / radius_m**3)
        error_m: Array = radius_m * turns.prod(axis=0) / math.factorial(count)
        if count >= 6:
            error_m = np.maximum(error_m, norm(terms[-1]) * np.abs(offsets_s[:-1].prod(axis=0)))
        return error_m


class Ephemeris(Orbit):
    """Where segments overlap, the later one in the file holds."""

    def __init__(self, segments: list[Segment], name: str | None = None) -> None:
        self.segments, self.name = segments, name
        self.inertial = any(segment.frame != "ITRF" for segment in segments)
        self._spans: list[Span] = []
        for first_s, last_s in sorted(segment.span_s for segment in segments):
            if self._spans and first_s <= self._spans[-1][1] + _SLACK_S:
                self._spans[-1] = (self._spans[-1][0], max(last_s, self._spans[-1][1]))
            else:
                self._spans.append((first_s, last_s))
        self.epoch_s, self.end_s = self._spans[0][0], self._spans[-1][1]

    @cached_property
    def search_step_s(self) -> float:
        # Half the usual step, as the states need not follow a Kepler orbit.
        return search_step_s(min(float(norm(segment.position_m).min()) for segment in self.segments), 0) // 2

    def _by_segment(self, time_s: Array) -> list[tuple[Segment, Array]]:
        owner = np.full(len(time_s), -1)
        for number, segment in enumerate(self.segments):
            owner[(time_s >= segment.span_s[0] - _SLACK_S) & (time_s <= segment.span_s[1] + _SLACK_S)] = number
        if (owner < 0).any():
            raise InputError("time", self.gap(float(time_s[owner < 0][0])).message)
        return [(self.segments[number], np.flatnonzero(owner == number)) for number in np.unique(owner)]

    def states(self, time_s: Array) -> Motion:
        motion = Motion(*(np.empty((len(time_s), 3)) for _ in Motion._fields))
        for segment, index in self._by_segment(time_s):
            for whole, part in zip(motion, segment.states(time_s[index]), strict=True):
                whole[index] = part
        return motion

    def spans(self, start_s: float, stop_s: float) -> list[Span]:
        return [
            (min(max(first_s, start_s), last_s), max(min(last_s, stop_s), first_s))
            for first_s, last_s in self._spans
            if first_s <= stop_s + _SLACK_S and last_s >= start_s - _SLACK_S
        ]

    def gap(self, time_s: float) -> Notice:
        covered = ", ".join(f"{utc_text(first_s)} to {utc_text(last_s)}" for first_s, last_s in self._spans[:3])
        more = " and more" if len(self._spans) > 3 else ""
        message = (
            f"The states of {self.label} cover {covered}{more}, but not {utc_text(time_s)}. Nothing is extrapolated."
        )
        return Notice("no_orbit_data", message)

    def position_error_m(self, time_s: Array) -> float:
        return max(float(segment.error_m(time_s[index]).max()) for segment, index in self._by_segment(time_s))

    def notices(self, time_s: Array) -> list[Notice]:
        notices = []
        if (error_m := self.position_error_m(time_s)) > _WARN_ERROR_M:
            message = (
                f"The states of {self.label} are too far apart to interpolate well: positions may be off by "
                f"{error_m / 1e3:.2g} km. Export them at shorter steps; 60 s suits a low orbit."
            )
            notices.append(Notice("sparse_ephemeris", message))
        spans = sorted(segment.span_s for segment in self.segments)
        if any(later[0] < earlier[1] - _SLACK_S for earlier, later in itertools.pairwise(spans)):
            message = f"Segments of {self.label} overlap. Where they do, the later one in the file is used."
            notices.append(Notice("overlapping_segments", message))
        return notices
