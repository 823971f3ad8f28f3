"""The offset that is added to every wanted phase before it is rounded to few states. Equation (25).

The elements are sorted by their wanted phase once. An offset only moves the borders between the states, so
each offset's sum is a few differences of one running sum.
"""

import numpy as np

from irslink.arrays import Array, Motion
from irslink.physics import elementwise
from irslink.physics.control import Control
from irslink.physics.link import Link
from irslink.physics.rays import TILE_VALUES

_OFFSETS = 360
# A change of the offset is a jump of the received phase, which is not worth less than 0.02 dB.
_WORTH_A_JUMP = 10 ** (0.02 / 20)
# With this many even levels no offset gains over 0.05 dB.
_ENOUGH_LEVELS = 32


def searched(link: Link, receiver_m: Array) -> Array:
    """Where the offset is chosen: on request, or with no straight direct path to align with."""
    control = link.control
    if not (control.tracks and control.state_count > 1 and control.levels < _ENOUGH_LEVELS):
        return np.zeros(len(receiver_m), bool)
    paths = link.paths(receiver_m)
    chosen: Array = ~paths.direct_clear | (paths.direct == 0) | (control.common_phase == "best")
    return chosen


def offsets_cycles(link: Link, motion: Motion) -> Array:
    """For each state of the receiver, as the controller believes it."""
    offsets, wanted = np.zeros(len(motion.position_m)), searched(link, motion.position_m)
    if link.surface is None or not wanted.any():
        return offsets
    paths, rays = link.paths(motion.position_m), link.rays(link.surface, motion)
    index, (borders, reflections) = np.flatnonzero(wanted & paths.lit(rays)), _sectors(link.control)
    if not len(borders):
        return offsets
    steps, within = np.divmod(np.round(borders * _OFFSETS, 5), 1)
    cuts, cut = np.unique(np.r_[0, np.round(within, 5)], return_inverse=True)
    # Nearest to 0 first, so that it wins a tie.
    tried = np.array(sorted(range(-_OFFSETS // 2, _OFFSETS // 2), key=abs))
    turns, first_bin = np.divmod((steps.astype(int) - tried[:, None]) * len(cuts) + cut[1:], _OFFSETS * len(cuts))
    jumps = np.roll(reflections, 1) - reflections
    for some in np.array_split(index, 1 + len(index) * first_bin.size // TILE_VALUES):
        bins = elementwise.bin_elements(rays.take(some), _OFFSETS, cuts).reshape(len(some), _OFFSETS * len(cuts))
        running = np.cumsum(bins, axis=1)
        sums = (running - bins)[:, first_bin] @ jumps + running[:, -1:] * (turns @ jumps + reflections[-1])
        level = np.abs(sums) if link.control.locked else np.abs(sums + paths.direct[some, None])
        level[:, 0] *= _WORTH_A_JUMP
        offsets[some] = tried[np.argmax(level >= level.max(axis=1, keepdims=True) * (1 - 1e-5), axis=1)] / _OFFSETS
    return offsets


def _sectors(control: Control) -> tuple[Array, Array]:
    """The wanted phases, ascending in cycles, from which equation (10) takes another state, and its a·exp(−jφ)."""
    cycles, amplitudes = control.state_table().astype(float).T
    wanted = (np.arange(4096)[:, None] + 0.5) / 4096
    states = (amplitudes * np.exp(2j * np.pi * cycles))[(amplitudes * np.cos(2 * np.pi * (wanted - cycles))).argmax(1)]
    change = states - np.roll(states, 1)
    borders = (np.angle(change[change != 0]) / (2 * np.pi) - 0.25) % 1
    order = np.argsort(borders)
    return borders[order], states[change != 0][order].conj()
